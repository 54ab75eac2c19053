package call

import "time"

const (
	// stepsPerCheck steps of work go between two readings of the clock.
	stepsPerCheck = 64
	// bytesPerStep take about as long to copy as a step takes.
	bytesPerStep = 512
	// chunkBytes of a long string are worked on between two yields.
	chunkBytes = 64 << 10
	// A command becomes a job once it has run for inlineTime, or if it expects more than inlineSteps.
	inlineTime  = 250 * time.Microsecond
	inlineSteps = 4096
	// PieceBytes of a long reply are sent at a time.
	PieceBytes = 256 << 10
	// A reply of up to inlineBytes is written whole.
	inlineBytes = 2 * PieceBytes
	// forcedPauses is how many steps of a command pause under AlwaysYield.
	forcedPauses = 32
)

// Restart is the panic with which a command asks to be run again, from its start, as a job.
type Restart struct{}

// A Job runs a long command in slices.
type Job interface {
	// Checkpoint pauses if the slice is over, or if a piece of the reply has yet to leave. With force it always does.
	Checkpoint(force bool)
	// Await pauses until work, which runs on another goroutine, has returned.
	Await(work func())
}

// Progress is the state of a command between its steps.
type Progress struct {
	// Job is nil unless the command runs as one.
	Job Job
	// ReplyStart is where the command's reply begins in the Writer.
	ReplyStart int
	// Changes is what the data's count of changes would be without this command's.
	Changes int64
	// Logged says that the handler has chosen what to log.
	Logged bool

	changing  bool
	streaming bool
	credit    int
	checks    int
	began     time.Duration
	measure   *measurement
}

// Yield marks the end of a small step of work, such as one item. Other clients' commands may run during it.
//
// A command that turns out long, and has changed nothing yet, is run again from its start as a job, and a job that
// only reads may be abandoned. Both unwind the handler by a panic. A job holds its keys, so they stay as they are,
// and their entries and cursors stay good. But the store may be compacted, so a slice of a value dies here.
func (c *Call) Yield() { c.Spend(1) }

// Step is Yield for the walks that stop at an error. It returns the reply's.
func (c *Call) Step() error {
	c.Spend(1)
	return c.Reply.Err()
}

// Spend is Yield after so many steps' worth of work.
func (c *Call) Spend(steps int) {
	c.credit -= steps
	if c.credit < 0 {
		c.check()
	}
}

// SpendBytes is Yield after work on so many bytes.
func (c *Call) SpendBytes(n int) { c.Spend(1 + n/bytesPerStep) }

// Expect says that about so many steps follow. If they are many, the command becomes a job at once.
func (c *Call) Expect(steps int) {
	if (steps > inlineSteps || c.AlwaysYield && steps > 1) && c.mayRestart() {
		panic(Restart{})
	}
}

// ExpectBytes is Expect for work on so many bytes.
func (c *Call) ExpectBytes(n int) {
	if (n > inlineBytes || c.AlwaysYield && n > 1) && c.mayRestart() {
		panic(Restart{})
	}
}

// BeginChange is Expect for a command that is about to change a value in place, and may yield before it has said so
// with DB.Changed. From here on it runs to its end, and what it reserves stays its own while it yields.
func (c *Call) BeginChange(steps int) {
	c.Expect(steps)
	c.changing = true
}

// BeginChangeFor is BeginChange for a command that adds or removes each of these arguments.
func (c *Call) BeginChangeFor(items [][]byte) {
	steps := len(items)
	if steps > 2 && steps <= inlineSteps {
		steps += TotalBytes(items) / bytesPerStep
	}
	c.BeginChange(steps)
}

// InChunks works through n bytes a chunk at a time, and yields between two. It stops early if work returns false.
func (c *Call) InChunks(n int, work func(from, to int) (more bool)) {
	for from := 0; from < n && work(from, min(n, from+chunkBytes)); from += chunkBytes {
		c.SpendBytes(min(n-from, chunkBytes))
	}
}

// HasChanged reports whether the command has begun to change data.
func (c *Call) HasChanged() bool { return c.changing || c.HasEffects() }

// HasEffects reports whether the command has announced or logged a change. If one without any is refused, it can be
// run again.
func (c *Call) HasEffects() bool { return c.Logged || c.DB.Data().Changes != c.Changes }

func (c *Call) mayRestart() bool { return c.Job == nil && (c.CanWait() || c.Alone) && !c.HasChanged() }

func (c *Call) check() {
	c.checks++
	c.credit = stepsPerCheck
	force := c.AlwaysYield && c.checks <= forcedPauses
	if force {
		c.credit = 0
	}
	switch {
	case c.Job != nil:
		if c.measure != nil {
			c.dropIfLong(force)
		}
		c.Job.Checkpoint(force)
	case !c.mayRestart():
	case force || c.Reply.Len()-c.ReplyStart > inlineBytes:
		panic(Restart{})
	case c.began == 0:
		c.began = c.Clock.Stopwatch()
	case c.Clock.Stopwatch()-c.began > inlineTime:
		panic(Restart{})
	}
}

// Await runs work that may wait, such as for another server, while other clients are served. It runs on another
// goroutine, and must not touch the data. In a transaction or script everyone waits for it.
func (c *Call) Await(work func()) {
	c.AsJob()
	if c.Job == nil {
		work()
		return
	}
	c.Job.Await(work)
}

// AsJob makes the command a job now, if it can be one. What it does afterwards is then done only once.
func (c *Call) AsJob() {
	if c.mayRestart() {
		panic(Restart{})
	}
}

// Charge counts steps of work without yielding, for a loop that still needs its slices.
func (c *Call) Charge(steps int) { c.credit -= steps }

// Room returns an empty slice with room for n items, such as one for each argument. Clearing a large one takes many
// slices' time, so that is done while others are served.
func Room[T any](c *Call, n int) []T {
	const itemsAtOnce = 1 << 15
	if n <= itemsAtOnce {
		return make([]T, 0, n)
	}
	room := make(chan []T, 1)
	c.Await(func() { room <- make([]T, 0, n) })
	return <-room
}
