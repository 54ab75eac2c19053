package command

import (
	"strconv"
	"strings"

	"ebb/keyspace/internal/glob"
	"ebb/keyspace/internal/store"
)

func scanCommands() []Spec {
	return []Spec{
		{"keys", 2, ReadOnly, noKeys, keysCommand, "pattern", "Returns all keys that match a pattern."},
		{"scan", -2, ReadOnly, noKeys, scan, "cursor [MATCH pattern] [COUNT count] [TYPE type]", "Walks the keys in steps."},
	}
}

// KEYS pattern
func keysCommand(c *Call) error {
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

// scanOptions is the arguments of SCAN, HSCAN, SSCAN and ZSCAN.
type scanOptions struct {
	cursor   uint64
	count    int64
	pattern  []byte // nil for all
	typeName []byte // nil for all
}

// scanCursor parses argument i as a cursor.
func (c *Call) scanCursor(i int) (uint64, error) {
	text, negative := strings.CutPrefix(string(c.Arg(i)), "-")
	cursor, err := strconv.ParseUint(strings.TrimPrefix(text, "+"), 10, 64)
	if err != nil && len(c.Arg(i)) > 0 {
		return 0, errorf("invalid cursor")
	}
	if negative {
		cursor = -cursor
	}
	return cursor, nil
}

// scanOptions parses the cursor at argument i and the options after it. Only SCAN, whose cursor comes first, takes TYPE.
func (c *Call) scanOptions(i int) (o scanOptions, err error) {
	o.cursor, err = c.scanCursor(i)
	if err != nil {
		return o, err
	}
	o.count = 10
	for at := i + 1; at < len(c.Args); at += 2 {
		switch {
		case at+1 == len(c.Args):
			return o, errSyntax
		case c.Is(at, "count"):
			o.count, err = c.Int(at + 1)
			if err != nil {
				return o, err
			}
			if o.count < 1 {
				return o, errSyntax
			}
		case c.Is(at, "match"):
			o.pattern = c.Arg(at + 1)
		case c.Is(at, "type") && i == 1:
			o.typeName = c.Arg(at + 1)
		default:
			return o, errSyntax
		}
	}
	return o, nil
}

func (o *scanOptions) matches(name []byte) bool {
	return o.pattern == nil || glob.Match(o.pattern, name)
}

// replyScan runs the steps of a scan and frames its reply. A step goes on from a cursor, writes the replies
// for the items that match, and returns the next cursor, how many items it saw and how many replies it wrote.
func (c *Call) replyScan(o scanOptions, step func(cursor uint64) (next uint64, seen, written int)) error {
	start, total, cursor := c.Reply.Len(), 0, o.cursor
	for left := o.count; left > 0; {
		next, seen, written := step(cursor)
		cursor, total, left = next, total+written, left-int64(max(1, seen))
		if cursor == 0 {
			break
		}
	}
	return c.Reply.Wrap(start, func(n int) error {
		var digits [20]byte
		c.Reply.Array(2)
		c.Reply.Bulk(strconv.AppendUint(digits[:0], cursor, 10))
		return c.Reply.Array(n)
	}, total)
}

// SCAN cursor [MATCH pattern] [COUNT count] [TYPE type]
func scan(c *Call) error {
	o, err := c.scanOptions(1)
	if err != nil {
		return err
	}
	return c.replyScan(o, func(cursor uint64) (next uint64, seen, written int) {
		next = c.DB.Scan(cursor, func(key []byte, typ store.Type) {
			seen++
			if o.matches(key) && (o.typeName == nil || strings.EqualFold(string(o.typeName), typ.String())) {
				c.Reply.Bulk(key)
				written++
			}
		})
		return next, seen, written
	})
}
