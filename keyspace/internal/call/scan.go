package call

import (
	"strconv"
	"strings"

	"ebb/keyspace/internal/glob"
	"ebb/keyspace/internal/store"
)

// ScanOptions is the arguments of SCAN, HSCAN, SSCAN and ZSCAN.
type ScanOptions struct {
	cursor   uint64
	count    int64
	pattern  []byte // nil for all
	TypeName []byte // nil for all
}

// scanCursor parses argument i as a cursor.
func (c *Call) scanCursor(i int) (uint64, error) {
	text, negative := strings.CutPrefix(string(c.Arg(i)), "-")
	cursor, err := strconv.ParseUint(strings.TrimPrefix(text, "+"), 10, 64)
	if err != nil && len(c.Arg(i)) > 0 {
		return 0, Errorf("invalid cursor")
	}
	if negative {
		cursor = -cursor
	}
	return cursor, nil
}

// ParseScan parses the cursor at argument i and the options after it. Only SCAN, whose cursor comes first, takes TYPE.
func (c *Call) ParseScan(i int) (o ScanOptions, err error) {
	o.cursor, err = c.scanCursor(i)
	if err != nil {
		return o, err
	}
	o.count = 10
	for at := i + 1; at < len(c.Args); at += 2 {
		switch {
		case at+1 == len(c.Args):
			return o, ErrSyntax
		case c.Is(at, "count"):
			o.count, err = c.Int(at + 1)
			if err != nil {
				return o, err
			}
			if o.count < 1 {
				return o, ErrSyntax
			}
		case c.Is(at, "match"):
			o.pattern = c.Arg(at + 1)
		case c.Is(at, "type") && i == 1:
			o.TypeName = c.Arg(at + 1)
		default:
			return o, ErrSyntax
		}
	}
	return o, nil
}

func (o *ScanOptions) Matches(name []byte) bool {
	return o.pattern == nil || glob.Match(o.pattern, name)
}

// OpenScan reads the key and options of HSCAN, SSCAN or ZSCAN. Like Redis, it checks the options only if the key exists.
func (c *Call) OpenScan(typ store.Type) (e *store.Entry, o ScanOptions, err error) {
	_, err = c.scanCursor(2)
	if err != nil {
		return nil, o, err
	}
	e, err = c.DB.Read(c.Arg(1), typ)
	if e != nil {
		o, err = c.ParseScan(2)
	}
	return e, o, err
}

// ReplyScan runs the steps of a scan and frames its reply. A step goes on from a cursor, writes the replies
// for the items that match, and returns the next cursor, how many items it saw and how many replies it wrote.
func (c *Call) ReplyScan(o ScanOptions, step func(cursor uint64) (next uint64, seen, written int)) error {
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
