package streams

import (
	"math"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/value/stream"
	"ebb/resp"
)

// A release is the arguments of XNACK.
type release struct {
	ids           []stream.ID
	silent, force bool
	deliveries    int64 // negative to keep the count, or with silent to lower it
}

func parseRelease(c *call.Call) (r release, err error) {
	r.deliveries, r.silent = -1, c.Is(3, "silent")
	if c.Is(3, "fatal") {
		r.deliveries = math.MaxInt64
	} else if !r.silent && !c.Is(3, "fail") {
		return r, call.Errorf("mode must be SILENT, FAIL, or FATAL")
	}
	for i := 4; i < len(c.Args) && err == nil; i++ {
		switch hasValue := i+1 < len(c.Args); {
		case c.Is(i, "force"):
			r.force = true
		case c.Is(i, "retrycount") && hasValue:
			i++
			r.deliveries, err = c.Int(i)
			if r.deliveries < 0 {
				err = call.Errorf("Invalid RETRYCOUNT value, must be >= 0")
			}
		case c.Is(i, "ids") && hasValue:
			r.ids, err = parseCountedIDs(c, i+1)
			i += 1 + len(r.ids)
		default:
			err = call.Errorf("Unrecognized XNACK option '%s'", call.Clip(c.Arg(i), maxQuotedName))
		}
	}
	if err == nil && r.ids == nil {
		err = call.Errorf("syntax error, expected IDS keyword")
	}
	return r, err
}

func parseCountedIDs(c *call.Call, i int) ([]stream.ID, error) {
	n, err := c.IntIn(i, 1, math.MaxInt64, resp.Error("ERR numids must be a positive integer"))
	if err != nil {
		return nil, err
	}
	if n >= int64(len(c.Args)-i) {
		return nil, call.Errorf("number of IDs doesn't match numids")
	}
	return parseIDs(c, c.Args[i+1:][:n])
}

// XNACK key group SILENT|FAIL|FATAL IDS numids id [id ...] [RETRYCOUNT count] [FORCE]
func xnack(c *call.Call) error {
	g, err := existingGroup(c)
	if err != nil {
		return err
	}
	r, err := parseRelease(c)
	if err != nil {
		return err
	}
	added, released := 0, 0
	if r.force {
		added = len(r.ids)
	}
	c.BeginChange(len(r.ids))
	if err := c.DB.Reserve(g.ReleaseGrowth(len(r.ids), added)); err != nil {
		return err
	}
	for _, id := range r.ids {
		c.Yield()
		p, pending := g.Pending(id)
		if !pending && (!r.force || !g.stream.Has(id)) {
			continue
		}
		if r.deliveries >= 0 {
			p.Deliveries = uint64(r.deliveries)
		} else if r.silent && p.Deliveries > 0 {
			p.Deliveries--
		}
		g.Assign(stream.Pending{ID: id, Deliveries: p.Deliveries})
		released++
	}
	if released > 0 {
		endDeliveries(c, g)
	}
	return c.Reply.Int(released)
}
