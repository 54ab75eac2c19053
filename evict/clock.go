package evict

import (
	"sort"
	"time"
)

const (
	tickMask   = 1<<30 - 1
	secondMask = 1<<29 - 1

	// A sweep rewrites ticks as seconds at a quarter of their range, and sweeps come as often. That leaves
	// half the range for a sweep to finish in.
	sweepTicks = 1 << 28
	// The narrowest count of seconds, in a node, wraps after 97 days.
	sweepSeconds = 1 << 20

	maxMarks = 2048
)

// A mark says that the ticks after this one fell in this second or later.
type mark struct{ tick, second int64 }

// A calendar converts between ticks and seconds. Old marks are thinned out, so once the server has been busy
// for over half an hour an idle time can be too long by up to 2%.
type calendar struct{ marks []mark }

// note records that a second begins after the tick.
func (c *calendar) note(tick, second int64) {
	if last := len(c.marks) - 1; last > 0 && c.marks[last].tick == tick {
		c.marks[last].second = second
		return
	}
	if len(c.marks) == maxMarks {
		c.thin(second)
	}
	c.marks = append(c.marks, mark{tick, second})
}

func (c *calendar) thin(now int64) {
	kept := c.marks[:1]
	for i := 1; i < len(c.marks); i++ {
		if i == len(c.marks)-1 || (c.marks[i+1].second-kept[len(kept)-1].second)*50 > now-c.marks[i+1].second {
			kept = append(kept, c.marks[i])
		}
	}
	c.marks = kept
}

func (c *calendar) secondOf(tick int64) int64 {
	after := sort.Search(len(c.marks), func(i int) bool { return c.marks[i].tick >= tick })
	return c.marks[max(after-1, 0)].second
}

// tickOf returns the last tick before the second. Before the first mark it counts down a tick a second.
func (c *calendar) tickOf(second int64) int64 {
	after := sort.Search(len(c.marks), func(i int) bool { return c.marks[i].second > second })
	if after == 0 {
		return c.marks[0].tick - (c.marks[0].second - second)
	}
	return c.marks[after-1].tick
}

// A clock is logical: it ticks on each access, so keys touched in the same second still have an order.
type clock struct {
	calendar
	tick    int64
	second  int64
	started int64 // the second in which the policy took over, which stands in for any last access that is unknown
	swept   mark
}

func newClock(now time.Duration) clock {
	start := mark{second: int64(now / time.Second)}
	return clock{calendar: calendar{[]mark{start}}, second: start.second, started: start.second, swept: start}
}

func (c *clock) continueFrom(previous *clock) {
	c.marks = append(c.marks[:0], previous.marks...)
	c.tick, c.swept = previous.tick, previous.swept
	if c.second > previous.second {
		c.note(c.tick, c.second)
	}
}

func (c *clock) set(now time.Duration) {
	if second := int64(now / time.Second); second > c.second {
		c.second = second
		c.note(c.tick, second)
	}
}

func (c *clock) wantsSweep() bool {
	if c.tick-c.swept.tick < sweepTicks && c.second-c.swept.second < sweepSeconds {
		return false
	}
	c.swept = mark{c.tick, c.second}
	return true
}

// stamp ticks, and returns the word of an entry accessed now.
func (c *clock) stamp() uint32 {
	c.tick++
	return tickTag | uint32(c.tick)&tickMask
}

// stampIdle returns the word of an entry last accessed some seconds ago.
func (c *clock) stampIdle(seconds int64) uint32 {
	return secondTag | uint32(c.second-min(seconds, secondMask/2))&secondMask
}

// keep returns a word that says what this one does, and will until the next sweep.
func (c *clock) keep(word uint32) uint32 {
	if word&shortTagMask == tickTag && c.ticksSince(word) < sweepTicks {
		return word
	}
	return c.stampIdle(c.idle(word))
}

func (c *clock) ticksSince(word uint32) int64 { return int64((uint32(c.tick) - word) & tickMask) }

// idle returns the seconds since the access that any word records.
func (c *clock) idle(word uint32) int64 {
	switch {
	case word&shortTagMask == tickTag:
		return c.second - c.secondOf(c.tick-c.ticksSince(word))
	case word&longTagMask == secondTag:
		return int64((uint32(c.second) - word) & secondMask)
	}
	return c.second - c.started
}

// lastTick returns the tick of the access that any word records.
func (c *clock) lastTick(word uint32) int64 {
	if word&shortTagMask == tickTag {
		return c.tick - c.ticksSince(word)
	}
	return c.tickOf(c.second - c.idle(word))
}
