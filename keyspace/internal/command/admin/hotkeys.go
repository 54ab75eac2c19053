package admin

import (
	"bytes"
	"math"
	"slices"
	"time"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/slot"
	"ebb/keyspace/internal/stats"
	"ebb/resp"
)

// HotKeys has the commands that find the busiest keys.
type HotKeys struct{ Stats *stats.Stats }

// Commands returns them.
func (h HotKeys) Commands() []call.Spec {
	const flags = call.Admin | call.NoScript
	return []call.Spec{{
		Name: "hotkeys", Arity: -2,
		Summary: "Finds the keys that take the most time or network bytes.",
	}, {
		Name: "hotkeys|start", Arity: -2, Run: h.start, Flags: flags, Tips: call.SpecialRequest,
		Syntax:  "METRICS count [CPU] [NET] [COUNT k] [DURATION seconds] [SAMPLE ratio] [SLOTS count slot [slot ...]]",
		Summary: "Begins tracking.",
	}, {
		Name: "hotkeys|stop", Arity: 2, Run: h.stop, Flags: flags, Tips: call.SpecialRequest,
		Summary: "Ends the tracking, and keeps its results.",
	}, {
		Name: "hotkeys|get", Arity: 2, Run: h.get, Flags: flags,
		Tips:    call.RandomOutput | call.SpecialRequest | call.SpecialResponse,
		Summary: "Returns the results.",
	}, {
		Name: "hotkeys|reset", Arity: 2, Run: h.reset, Flags: flags, Tips: call.SpecialRequest,
		Summary: "Frees the results.",
	}}
}

func (h HotKeys) tracking(c *call.Call) bool {
	h.Stats.HotKeys.StopIfDue(c.Clock.Elapsed())
	return h.Stats.HotKeys.Tracking()
}

func (h HotKeys) start(c *call.Call) error {
	if h.tracking(c) {
		return call.Errorf("hotkey tracking session already in progress")
	}
	o, err := parseHotKeyOptions(c)
	if err != nil {
		return err
	}
	h.Stats.HotKeys = stats.NewHotKeys(o, c.Clock)
	return c.Reply.OK()
}

// parseMetrics returns the position of the argument after them.
func parseMetrics(c *call.Call, o *stats.HotKeyOptions) (next int, err error) {
	if !c.Is(2, "metrics") || len(c.Args) < 4 {
		return 0, call.Errorf("METRICS parameter is required")
	}
	n, err := c.IntIn(3, 1, 2, resp.Error("ERR METRICS count must be > 0 and <= 2"))
	next = 4 + int(n)
	if err == nil && next > len(c.Args) {
		err = call.Errorf("METRICS count does not match number of metric types provided")
	}
	for i := 4; i < next && err == nil; i++ {
		switch {
		case c.Is(i, "cpu") && !o.Time:
			o.Time = true
		case c.Is(i, "net") && !o.Bytes:
			o.Bytes = true
		case c.Is(i, "cpu") || c.Is(i, "net"):
			err = call.Errorf("METRICS %s defined more than once!", bytes.ToUpper(c.Arg(i)))
		default:
			err = call.Errorf("METRICS no valid metrics passed. Supported: CPU|NET")
		}
	}
	return next, err
}

func parseHotKeyOptions(c *call.Call) (o stats.HotKeyOptions, err error) {
	o = stats.HotKeyOptions{Count: 10, SampleRatio: 1}
	i, err := parseMetrics(c, &o)
	for ; i < len(c.Args) && err == nil; i += 2 {
		var n int64
		switch {
		case i+1 == len(c.Args):
			err = call.ErrSyntax
		case c.Is(i, "count"):
			n, err = c.IntIn(i+1, 1, 64, resp.Error("ERR COUNT must be between 1 and 64"))
			o.Count = int(n)
		case c.Is(i, "duration"):
			n, err = c.IntIn(i+1, 1, 1_000_000, resp.Error("ERR DURATION must be between 1 and 1000000"))
			o.Duration = time.Duration(n) * time.Second
		case c.Is(i, "sample"):
			o.SampleRatio, err = c.IntIn(i+1, 1, math.MaxInt32, resp.Error("ERR SAMPLE ratio must be positive"))
		case c.Is(i, "slots"):
			o.Slots, err = parseSlots(c, i+1)
			i += len(o.Slots)
		default:
			err = call.ErrSyntax
		}
	}
	return o, err
}

// parseSlots parses their number, which is argument i, and the slots.
func parseSlots(c *call.Call, i int) ([]int, error) {
	if !c.Cluster {
		return nil, call.Errorf("SLOTS parameter cannot be used in non-cluster mode")
	}
	n, err := c.IntIn(i, 1, int64(len(c.Args)-i-1), resp.Error("ERR SLOTS count does not match the slots provided"))
	slots := make([]int, n)
	for j := 0; j < len(slots) && err == nil; j++ {
		var number int64
		number, err = c.IntIn(i+1+j, 0, slot.Count-1, resp.Error("ERR Invalid or out of range slot"))
		slots[j] = int(number)
	}
	slices.Sort(slots)
	if err == nil && len(slices.Compact(slices.Clone(slots))) < len(slots) {
		err = call.Errorf("duplicate slot number")
	}
	return slots, err
}

func (h HotKeys) stop(c *call.Call) error {
	if !h.tracking(c) {
		return c.Reply.Null()
	}
	h.Stats.HotKeys.Stop(c.Clock.Elapsed())
	return c.Reply.OK()
}

func (h HotKeys) reset(c *call.Call) error {
	if h.tracking(c) {
		return call.Errorf("hotkey tracking session in progress, stop tracking first")
	}
	h.Stats.HotKeys = nil
	return c.Reply.OK()
}

func (h HotKeys) get(c *call.Call) error {
	if h.Stats.HotKeys == nil {
		return c.Reply.Null()
	}
	active, results := h.tracking(c), *h.Stats.HotKeys
	if active {
		results.Stop(c.Clock.Elapsed()) // of the copy
	}
	c.Reply.Array(1)
	start, fields := c.Reply.Len(), 3
	c.Reply.BulkString("tracking-active")
	c.Reply.Flag(active)
	c.NumberField("sample-ratio", results.SampleRatio)
	c.Reply.BulkString("selected-slots")
	writeSlotRanges(c, results.Slots)
	fields += writeHotKeyTotals(c, &results)
	fields += writeTopKeys(c, "by-cpu-time-us", results.ByTime, results.Count, int64(time.Microsecond))
	fields += writeTopKeys(c, "by-net-bytes", results.ByBytes, results.Count, 1)
	return c.Reply.Wrap(start, c.Reply.Map, fields)
}

func writeSlotRanges(c *call.Call, slots []int) {
	var ranges [][]int
	for i, number := range slots {
		if last := len(ranges) - 1; i > 0 && slots[i-1] == number-1 {
			ranges[last] = []int{ranges[last][0], number}
		} else {
			ranges = append(ranges, []int{number})
		}
	}
	if slots == nil {
		ranges = [][]int{{0, slot.Count - 1}}
	}
	c.Reply.Array(len(ranges))
	for _, ends := range ranges {
		c.Reply.Array(len(ends))
		for _, number := range ends {
			c.Reply.Int(number)
		}
	}
}

// writeHotKeyTotals returns how many fields it wrote.
func writeHotKeyTotals(c *call.Call, h *stats.HotKeys) (fields int) {
	field := func(applies bool, name string, n int64) {
		if applies {
			c.NumberField(name, n)
			fields++
		}
	}
	selected := h.Slots != nil
	sampled := selected && h.SampleRatio > 1
	field(sampled, "sampled-commands-selected-slots-us", h.Sampled.Time.Microseconds())
	field(selected, "all-commands-selected-slots-us", h.Selected.Time.Microseconds())
	field(true, "all-commands-all-slots-us", h.All.Time.Microseconds())
	field(sampled, "net-bytes-sampled-commands-selected-slots", h.Sampled.Bytes)
	field(selected, "net-bytes-all-commands-selected-slots", h.Selected.Bytes)
	field(true, "net-bytes-all-commands-all-slots", h.All.Bytes)
	field(true, "collection-start-time-unix-ms", h.StartedAt.UnixMilli())
	field(true, "collection-duration-ms", (h.Ended - h.Began).Milliseconds())
	field(h.Time, "total-cpu-time-user-ms", h.UserTime.Milliseconds())
	field(h.Time, "total-cpu-time-sys-ms", h.SystemTime.Milliseconds())
	field(h.Bytes, "total-net-bytes", h.Sampled.Bytes)
	return fields
}

// writeTopKeys returns how many fields it wrote.
func writeTopKeys(c *call.Call, name string, top *stats.TopKeys, count int, unit int64) (fields int) {
	if top == nil {
		return 0
	}
	keys := top.Heaviest(count)
	c.Reply.BulkString(name)
	c.Reply.Array(2 * len(keys))
	for _, key := range keys {
		c.NumberField(key.Name, (key.Weight+unit-1)/unit)
	}
	return 1
}
