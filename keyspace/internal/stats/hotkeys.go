package stats

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"ebb/expire"
	"ebb/keyspace/internal/slot"
)

// HotKeys finds the keys that take the most time or the most network bytes, for HOTKEYS.
type HotKeys struct {
	HotKeyOptions
	StartedAt time.Time
	// Began and Ended are readings of the clock's Elapsed. Ended is in the future while the tracking goes on.
	Began, Ended time.Duration
	// UserTime and SystemTime are the process's at the start, and after Stop what it used in between.
	UserTime, SystemTime time.Duration
	Stopped              bool

	// The cost of all commands, of those in the chosen slots, and of those among them that were sampled.
	All, Selected, Sampled Cost
	ByTime, ByBytes        *TopKeys // nil if not asked for
}

// HotKeyOptions are the arguments of HOTKEYS START.
type HotKeyOptions struct {
	Time, Bytes bool
	Count       int
	Duration    time.Duration // 0 for no end
	SampleRatio int64
	Slots       []int // in order; nil for all
}

// A Cost is what commands took.
type Cost struct {
	Time  time.Duration
	Bytes int64
}

func (c *Cost) add(other Cost) { *c = Cost{c.Time + other.Time, c.Bytes + other.Bytes} }

// NewHotKeys begins tracking.
func NewHotKeys(o HotKeyOptions, clock *expire.Clock) *HotKeys {
	h := &HotKeys{HotKeyOptions: o, StartedAt: clock.Time(), Began: clock.Elapsed(), Ended: math.MaxInt64}
	h.UserTime, h.SystemTime = ProcessTimes()
	if o.Duration > 0 {
		h.Ended = h.Began + o.Duration
	}
	if o.Time {
		h.ByTime = new(TopKeys)
	}
	if o.Bytes {
		h.ByBytes = new(TopKeys)
	}
	return h
}

// ProcessTimes returns the processor time that the process has used, or zeros if that is unknown.
func ProcessTimes() (user, system time.Duration) {
	var usage unix.Rusage
	if unix.Getrusage(unix.RUSAGE_SELF, &usage) != nil {
		return 0, 0
	}
	return time.Duration(usage.Utime.Nano()), time.Duration(usage.Stime.Nano())
}

// Tracking reports whether commands are being counted. h may be nil.
func (h *HotKeys) Tracking() bool { return h != nil && !h.Stopped }

// Stop ends the tracking, and keeps its results.
func (h *HotKeys) Stop(now time.Duration) {
	user, system := ProcessTimes()
	h.UserTime, h.SystemTime = user-h.UserTime, system-h.SystemTime
	h.Stopped, h.Ended = true, min(h.Ended, now)
}

// StopIfDue stops a tracking whose duration is over. h may be nil.
func (h *HotKeys) StopIfDue(now time.Duration) {
	if h.Tracking() && now >= h.Ended {
		h.Stop(now)
	}
}

// Add shares a command's cost among its keys.
func (h *HotKeys) Add(keys [][]byte, cost Cost) {
	h.All.add(cost)
	if len(keys) == 0 {
		return
	}
	if _, chosen := slices.BinarySearch(h.Slots, slot.Of(keys[0])); h.Slots != nil && !chosen {
		return
	}
	h.Selected.add(cost)
	if rand.Int64N(h.SampleRatio) != 0 {
		return
	}
	h.Sampled.add(cost)
	for _, key := range keys {
		h.ByTime.add(key, int64(cost.Time)/int64(len(keys)))
		h.ByBytes.add(key, cost.Bytes/int64(len(keys)))
	}
}
