package vm

import (
	"fmt"
	"runtime"
	"runtime/metrics"
	"time"

	lua "github.com/yuin/gopher-lua"
)

const (
	stride = 1024 // steps between polls

	// One instruction can compare or hash a whole string, so a run that holds a large one is polled more often.
	largeValue  = 1 << 20
	shortStride = 16

	// A run that grows the heap by this much is heavy: what it leaves is worth collecting at once.
	heavyRun = 8 << 20

	// The heap is measured after this many charged bytes, or this many polls.
	bytesPerSample = 256 << 10
	pollsPerSample = 8
)

// Limits bound one run.
type Limits struct {
	// Memory is how far the Go heap may grow, in bytes. 0 is no limit.
	Memory int64
	// Tick, if not nil, is called every few microseconds. An error from it ends the run.
	Tick func() error
}

// The meter measures the heap itself, since gopher-lua's tables grow where no account can follow them.
// Charges only decide when to look, and a short script is never measured at all.
type meter struct {
	limits    Limits
	stride    int
	steps     int // left until the next poll
	unsampled int
	baseline  int64 // the least heap seen in this run; 0 before the first sample
	heavy     bool
	samples   [2]metrics.Sample
}

func (m *meter) start(limits Limits) {
	*m = meter{limits: limits, stride: stride, steps: stride}
}

// Step counts work that takes about as long as n instructions.
func (m *meter) Step(n int) {
	m.steps -= n
	if m.steps < 0 {
		m.poll()
	}
}

// Charge announces that about n bytes will be allocated, and ends the run if they do not fit.
func (m *meter) Charge(n int) {
	if n >= largeValue {
		m.stride = shortStride
	}
	m.unsampled += n
	if m.unsampled >= bytesPerSample {
		m.admit(int64(n))
	}
	m.Step(1 + n>>6)
}

// excuse keeps n bytes that are about to be allocated out of the run's account.
func (m *meter) excuse(n int) {
	if m.baseline != 0 {
		m.baseline += int64(n)
	}
}

func (m *meter) poll() {
	m.steps = m.stride
	if m.limits.Tick != nil {
		if err := m.limits.Tick(); err != nil {
			abort(err.Error())
		}
	}
	m.unsampled += bytesPerSample / pollsPerSample
	if m.unsampled >= bytesPerSample {
		m.admit(0)
	}
}

func (m *meter) admit(n int64) {
	m.unsampled = 0
	limit := m.limits.Memory
	if limit == 0 {
		limit = 1 << 40 // still refuses what no machine can allocate
	}
	if n <= limit {
		// Garbage gets a quarter more, or a run near its limit would collect at every sample.
		size := m.Growth() + n
		m.heavy = m.heavy || size > heavyRun
		if size <= limit+limit/4 {
			return
		}
		runtime.GC()
		if m.Growth()+n <= limit {
			return
		}
	}
	abort(fmt.Sprintf("ERR Script used more than script-max-memory (%d bytes)", limit))
}

// Growth returns how many bytes the heap has grown in this run, garbage included.
func (m *meter) Growth() int64 {
	m.samples[0].Name, m.samples[1].Name = "/memory/classes/heap/objects:bytes", "/memory/classes/heap/stacks:bytes"
	metrics.Read(m.samples[:])
	heap := int64(m.samples[0].Value.Uint64() + m.samples[1].Value.Uint64())
	if m.baseline == 0 || heap < m.baseline {
		m.baseline = heap
	}
	return heap - m.baseline
}

func abort(message string) {
	panic(&Error{Value: Field("err", lua.LString(message)), fatal: true})
}

// Done counts one instruction. gopher-lua asks its context for this channel before each, which makes a
// context.Context the only hook that it has.
func (m *meter) Done() <-chan struct{} {
	m.Step(1)
	return nil
}

// Deadline completes context.Context.
func (*meter) Deadline() (time.Time, bool) { return time.Time{}, false }

// Err completes context.Context.
func (*meter) Err() error { return nil }

// Value completes context.Context.
func (*meter) Value(any) any { return nil }

// A Buffer builds a string under the memory limit.
type Buffer struct {
	machine *Machine
	Bytes   []byte
}

// NewBuffer returns an empty buffer.
func (m *Machine) NewBuffer() Buffer { return Buffer{machine: m} }

// Grow makes room to append n bytes.
func (b *Buffer) Grow(n int) {
	b.machine.Step(1 + n>>6)
	if need := len(b.Bytes) + n; need > cap(b.Bytes) {
		size := max(need, cap(b.Bytes)+cap(b.Bytes)/2, 64)
		b.machine.Charge(size)
		b.Bytes = append(make([]byte, 0, size), b.Bytes...)
	}
}

// Add appends text.
func (b *Buffer) Add(text string) {
	b.Grow(len(text))
	b.Bytes = append(b.Bytes, text...)
}

// AddBytes appends bytes.
func (b *Buffer) AddBytes(bytes ...byte) {
	b.Grow(len(bytes))
	b.Bytes = append(b.Bytes, bytes...)
}

// Value returns the string that was built.
func (b *Buffer) Value() lua.LValue { return b.machine.NewString(b.Bytes) }

// NewString copies bytes into a Lua string.
func (m *Machine) NewString(bytes []byte) lua.LValue {
	m.Charge(len(bytes))
	return lua.LString(bytes)
}
