package admin

import (
	"math"
	"slices"

	"ebb/keyspace/internal/call"
)

// SLOWLOG GET [count]
func (m Monitoring) slowlogGet(c *call.Call) (err error) {
	count, entries := int64(10), m.Stats.Slowlog
	if len(c.Args) > 3 {
		return c.ErrSubcommandSyntax()
	}
	if len(c.Args) == 3 {
		count, err = c.IntIn(2, -1, math.MaxInt64, call.Errorf("count should be greater than or equal to -1"))
		if err != nil {
			return err
		}
	}
	if count >= 0 {
		entries = entries[max(0, int64(len(entries))-count):]
	}
	c.Reply.Array(len(entries))
	for _, e := range slices.Backward(entries) {
		c.Reply.Array(6)
		c.Reply.Int64(e.ID)
		c.Reply.Int64(e.Unix)
		c.Reply.Int64(e.Took.Microseconds())
		call.WriteStrings(c.Reply, c.Reply.Array, e.Args)
		c.Reply.BulkString(e.Address)
		c.Reply.BulkString(e.Name)
	}
	return nil
}

// SLOWLOG LEN
func (m Monitoring) slowlogLen(c *call.Call) error { return c.Reply.Int(len(m.Stats.Slowlog)) }

// SLOWLOG RESET
func (m Monitoring) slowlogReset(c *call.Call) error {
	m.Stats.Slowlog = nil
	return c.Reply.OK()
}
