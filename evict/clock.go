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

	maxCheckpoints = 2048
)

// A checkpoint says that the ticks after this one fell in this second or later.
type checkpoint struct{ tick, second int64 }

// A timeline converts between ticks and seconds. Old checkpoints are thinned out, so once the server has
// been busy for over half an hour an idle time can be too long by up to 2%.
type timeline struct{ checkpoints []checkpoint }

// startSecond records that a second begins after the tick.
func (t *timeline) startSecond(tick, second int64) {
	if last := len(t.checkpoints) - 1; last > 0 && t.checkpoints[last].tick == tick {
		t.checkpoints[last].second = second
		return
	}
	if len(t.checkpoints) == maxCheckpoints {
		t.thin(second)
	}
	t.checkpoints = append(t.checkpoints, checkpoint{tick, second})
}

// thin drops each checkpoint whose loss makes no idle time over 2% too long.
func (t *timeline) thin(now int64) {
	kept, last := t.checkpoints[:1], len(t.checkpoints)-1
	for i := 1; i < last; i++ {
		next := t.checkpoints[i+1].second
		if gap := next - kept[len(kept)-1].second; gap*50 > now-next {
			kept = append(kept, t.checkpoints[i])
		}
	}
	kept = append(kept, t.checkpoints[last])
	t.checkpoints = kept
}

func (t *timeline) secondOf(tick int64) int64 {
	after := sort.Search(len(t.checkpoints), func(i int) bool { return t.checkpoints[i].tick >= tick })
	return t.checkpoints[max(after-1, 0)].second
}

// tickOf returns the last tick before the second. Before the first checkpoint it counts down a tick a second.
func (t *timeline) tickOf(second int64) int64 {
	after := sort.Search(len(t.checkpoints), func(i int) bool { return t.checkpoints[i].second > second })
	if after == 0 {
		return t.checkpoints[0].tick - (t.checkpoints[0].second - second)
	}
	return t.checkpoints[after-1].tick
}

// A clock is logical: it ticks on each access, so keys touched in the same second still have an order.
type clock struct {
	timeline
	tick    int64
	second  int64
	started int64 // the second in which the policy took over, which stands in for any last access that is unknown
	swept   checkpoint
}

func newClock(now time.Duration) clock {
	start := checkpoint{second: int64(now / time.Second)}
	return clock{
		timeline: timeline{[]checkpoint{start}},
		second:   start.second,
		started:  start.second,
		swept:    start,
	}
}

func (c *clock) continueFrom(previous *clock) {
	c.checkpoints = append(c.checkpoints[:0], previous.checkpoints...)
	c.tick, c.swept = previous.tick, previous.swept
	if c.second > previous.second {
		c.startSecond(c.tick, c.second)
	}
}

func (c *clock) set(now time.Duration) {
	if second := int64(now / time.Second); second > c.second {
		c.second = second
		c.startSecond(c.tick, second)
	}
}

func (c *clock) wantsSweep() bool {
	if c.tick-c.swept.tick < sweepTicks && c.second-c.swept.second < sweepSeconds {
		return false
	}
	c.swept = checkpoint{c.tick, c.second}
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

// keep returns a word with the same meaning that cannot wrap around before the next sweep.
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
