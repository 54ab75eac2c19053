// Package expire keeps time and deadlines.
//
// A deadline is an instant in milliseconds on the [Clock]'s own line, which is monotonic, so a step of the
// wall clock changes no TTL. The line starts out equal to Unix time. One offset converts between the two; it
// is measured again only when the wall clock has stepped, so a converted time converts back exactly.
//
// The [Index] holds one record for each key with a deadline, and always knows the nearest.
package expire

import (
	"math"
	"time"
)

// stepTolerance is how far the wall clock may differ from the offset before that counts as a step.
const stepTolerance = 100 * time.Millisecond

// A Source tells the time. Tests supply their own.
type Source interface {
	// Elapsed returns the monotonic time since some fixed instant.
	Elapsed() time.Duration
	// Wall returns the time of day.
	Wall() time.Time
}

type system struct{ start time.Time }

// System returns the machine's clocks.
func System() Source { return system{time.Now()} }

func (s system) Elapsed() time.Duration { return time.Since(s.start) }
func (system) Wall() time.Time          { return time.Now() }

// A Clock stands still between calls of Advance, so that a command sees one instant.
type Clock struct {
	source  Source
	origin  time.Duration // the line's value when elapsed was 0
	elapsed time.Duration
	now     int64
	offset  int64 // Unix time less the line's, in milliseconds
}

// NewClock returns a clock that reads source.
func NewClock(source Source) *Clock {
	c := &Clock{source: source, origin: time.Duration(source.Wall().UnixNano()) - source.Elapsed()}
	c.Advance()
	return c
}

// Advance moves the clock to the present, and returns Elapsed.
func (c *Clock) Advance() time.Duration {
	c.elapsed = c.source.Elapsed()
	c.now = (c.origin + c.elapsed).Milliseconds()
	return c.elapsed
}

// Elapsed returns the source's monotonic time at the last Advance.
func (c *Clock) Elapsed() time.Duration { return c.elapsed }

// Stopwatch returns the source's monotonic time without moving the clock.
func (c *Clock) Stopwatch() time.Duration { return c.source.Elapsed() }

// Now returns the instant of the last Advance on the line of deadlines.
func (c *Clock) Now() int64 { return c.now }

// Time returns the time of day at the last Advance.
func (c *Clock) Time() time.Time {
	return time.Unix(0, int64(c.origin+c.elapsed)).Add(time.Duration(c.offset) * time.Millisecond)
}

// FollowWall measures the offset again if the wall clock has stepped.
func (c *Clock) FollowWall() {
	before := c.source.Elapsed()
	wall := time.Duration(c.source.Wall().UnixNano())
	if c.source.Elapsed()-before > stepTolerance/10 {
		return // descheduled between the readings, which would look like a step
	}
	measured := wall - (c.origin + before)
	if (measured - time.Duration(c.offset)*time.Millisecond).Abs() > stepTolerance {
		c.offset = measured.Milliseconds()
	}
}

// ToUnix converts a deadline to Unix milliseconds.
func (c *Clock) ToUnix(deadline int64) int64 { return saturatingAdd(deadline, c.offset) }

// FromUnix converts Unix milliseconds to a deadline. It is always positive.
func (c *Clock) FromUnix(ms int64) int64 { return max(1, saturatingAdd(max(ms, 0), -c.offset)) }

func saturatingAdd(a, b int64) int64 {
	if b > 0 && a > math.MaxInt64-b {
		return math.MaxInt64
	}
	return a + b
}
