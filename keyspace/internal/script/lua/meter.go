package lua

import (
	"fmt"
	"math/bits"
)

// stride is the number of steps between two ticks. A step takes about as long as an instruction.
const stride = 4096

// Limits bound one run.
type Limits struct {
	// Memory is how many bytes the run's values may take. 0 is no limit.
	Memory int64
	// Kept is how many bytes of them were there before it began.
	Kept int
	// Ticker, if not nil, is called every few microseconds.
	Ticker Ticker
	// Transient promises that no value made in the run will be used after it, so that their memory can be used again.
	Transient bool
}

// A Ticker can end a run, with an error that Lua code cannot catch.
type Ticker interface{ Tick() error }

// The meter counts a run's steps and bytes. Go frees the garbage unseen, so used only grows until it passes
// threshold. A census then counts what can still be reached.
type meter struct {
	limits    Limits
	steps     int // left until the next tick
	used      int
	threshold int
	held      int // by Go code, where no census can see it
	allocated int // in all, by this run
}

// unlimited still refuses what no machine can allocate.
const unlimited = 1 << 40

func (m *meter) start(limits Limits) {
	if limits.Memory == 0 {
		limits.Memory = unlimited
	}
	// A library whose variables fill the limit can still be called, to empty them.
	const leastRoom = 4 << 10
	m.limits, m.steps, m.used, m.held, m.allocated = limits, stride, limits.Kept, 0, 0
	m.threshold = max(int(limits.Memory), limits.Kept+leastRoom)
}

// Step counts work that takes about as long as n instructions.
func (m *Machine) Step(n int) {
	m.steps -= n
	if m.steps < 0 {
		m.tick()
	}
}

func (m *Machine) tick() {
	m.steps = stride
	if m.limits.Ticker == nil {
		return
	}
	if err := m.limits.Ticker.Tick(); err != nil {
		Abort(err.Error())
	}
}

// Charge announces that n bytes will be allocated, and ends the run if they do not fit.
// Values count only while the stack leads to them, so Go code keeps what it is building there.
func (m *Machine) Charge(n int) {
	m.used += n
	m.allocated += n
	m.steps -= 2 + n>>5
	if m.used > m.threshold || m.steps < 0 {
		m.review(n)
	}
}

func (m *Machine) refund(n int) { m.used -= n }

// Hold is Charge for memory that is not in values. It counts until Release, or until an error is caught.
func (m *Machine) Hold(n int) {
	m.Charge(n)
	m.held += n
}

// Release gives back what was held.
func (m *Machine) Release(n int) {
	m.held -= n
	m.used -= n
}

func (m *Machine) review(wanted int) {
	m.Step(0)
	if m.used <= m.threshold {
		return
	}
	limit := int(m.limits.Memory)
	if wanted <= limit {
		m.Collect()
		m.used += wanted
	}
	if m.used > limit {
		Abort(fmt.Sprintf("ERR Script used more than script-max-memory (%d bytes)", limit))
	}
	// Without some slack, a run that is near its limit would take a census at every allocation.
	m.threshold = max(limit, m.used+m.used/8)
}

// Used returns how many bytes the run's values take, with the garbage made since the last census.
func (m *Machine) Used() int { return m.used }

// Allocated returns how many bytes the last run asked for in all.
func (m *Machine) Allocated() int { return m.allocated }

// HeapSize returns about how many bytes Go takes for an allocation of n: its size classes are an eighth apart.
func HeapSize(n int) int {
	unit := min(max(8, 1<<bits.Len(uint(n))>>4), 8<<10)
	return (n + unit - 1) &^ (unit - 1)
}
