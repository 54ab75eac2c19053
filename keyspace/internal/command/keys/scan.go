package keys

import (
	"strings"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/glob"
	"ebb/keyspace/internal/store"
)

// KEYS pattern
func keysCommand(c *call.Call) error {
	c.Expect(c.DB.Len())
	listing := c.DB.List(func(key []byte) bool { return glob.Match(c.Args[1], key) })
	return c.Counted(c.Reply.Array, func() (n int, _ error) {
		listing.Walk(func(key []byte) {
			c.Reply.Bulk(key)
			n++
		}, func(bytes int) { c.SpendBytes(8 * bytes) }) // each key is a cache miss
		return n, c.Reply.Err()
	})
}

// SCAN cursor [MATCH pattern] [COUNT count] [TYPE type]
func scan(c *call.Call) error {
	o, err := c.ParseScan(1, db.Any)
	if err != nil {
		return err
	}
	return c.ReplyKeyScan(o, func(cursor uint64) (next uint64, seen, written int) {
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
