package keys

import (
	"strings"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/glob"
	"ebb/keyspace/internal/store"
)

// KEYS pattern
func keysCommand(c *call.Call) error {
	start, n := c.Reply.Len(), 0
	for cursor, first := uint64(0), true; first || cursor != 0; first = false {
		cursor = c.DB.Scan(cursor, func(key []byte, _ store.Type) {
			if glob.Match(c.Arg(1), key) {
				c.Reply.Bulk(key)
				n++
			}
		})
	}
	return c.Reply.Wrap(start, c.Reply.Array, n)
}

// SCAN cursor [MATCH pattern] [COUNT count] [TYPE type]
func scan(c *call.Call) error {
	o, err := c.ParseScan(1)
	if err != nil {
		return err
	}
	return c.ReplyScan(o, func(cursor uint64) (next uint64, seen, written int) {
		next = c.DB.Scan(cursor, func(key []byte, typ store.Type) {
			seen++
			if o.Matches(key) && (o.TypeName == nil || strings.EqualFold(string(o.TypeName), typ.String())) {
				c.Reply.Bulk(key)
				written++
			}
		})
		return next, seen, written
	})
}
