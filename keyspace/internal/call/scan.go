package call

import (
	"math"
	"strconv"
	"strings"

	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/glob"
	"ebb/keyspace/internal/store"
)

// ScanOptions is the arguments of SCAN, HSCAN, SSCAN and ZSCAN.
type ScanOptions struct {
	cursor   uint64
	count    int64
	pattern  []byte // nil for all
	TypeName []byte // nil for all
	NoValues bool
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

// ParseScan parses the cursor at argument i and the options after it, for a scan of a collection's items or, with
// db.Any, of the keys.
func (c *Call) ParseScan(i int, of store.Type) (o ScanOptions, err error) {
	o.cursor, err = c.scanCursor(i)
	o.count = 10
	for at := i + 1; at < len(c.Args) && err == nil; at++ {
		switch hasValue := at+1 < len(c.Args); {
		case c.Is(at, "novalues") && of == store.Hash:
			o.NoValues = true
		case c.Is(at, "count") && hasValue:
			at++
			o.count, err = c.Int(at)
			if err == nil && o.count < 1 {
				err = ErrSyntax
			}
		case c.Is(at, "match") && hasValue:
			at++
			o.pattern = c.Arg(at)
		case c.Is(at, "type") && hasValue && of == db.Any:
			at++
			o.TypeName = c.Arg(at)
		default:
			err = ErrSyntax
		}
	}
	return o, err
}

// Matches reports whether MATCH lets a name through.
func (o *ScanOptions) Matches(name []byte) bool {
	return o.pattern == nil || glob.Match(o.pattern, name)
}

// OpenScan reads the key and the options of HSCAN, SSCAN or ZSCAN. Like Redis, it checks the options only if the key
// exists.
func (c *Call) OpenScan(typ store.Type) (e *store.Entry, o ScanOptions, err error) {
	_, err = c.scanCursor(2)
	if err != nil {
		return nil, o, err
	}
	e, err = c.DB.Read(c.Arg(1), typ)
	if e != nil {
		o, err = c.ParseScan(2, typ)
	}
	return e, o, err
}

// A ScanStep goes on from a cursor, and writes the replies for the items that match. It returns the next cursor, how
// many items it saw and how many replies it wrote.
type ScanStep func(cursor uint64) (next uint64, seen, written int)

// ReplyScan runs the steps of a scan of a collection, and frames its reply.
func (c *Call) ReplyScan(o ScanOptions, step ScanStep) error {
	var next uint64
	return c.Counted(func(n int) error { return c.beginScanReply(next, n) }, func() (written int, _ error) {
		next, written = c.runScan(o, step, math.MaxInt)
		return written, c.Reply.Err()
	})
}

// maxKeyScanBytes ends a scan of the keys before its COUNT. They change meanwhile, so its reply cannot be measured
// first and then streamed.
const maxKeyScanBytes = 2 << 20

// ReplyKeyScan is ReplyScan for the keys of a database.
func (c *Call) ReplyKeyScan(o ScanOptions, step ScanStep) error {
	start := c.Reply.Len()
	next, written := c.runScan(o, step, start+maxKeyScanBytes)
	return c.Reply.Wrap(start, func(n int) error { return c.beginScanReply(next, n) }, written)
}

func (c *Call) runScan(o ScanOptions, step ScanStep, replyLimit int) (cursor uint64, total int) {
	cursor = o.cursor
	for left := o.count; left > 0 && c.Reply.Len() < replyLimit && c.Reply.Err() == nil; {
		before := c.Reply.Len()
		next, seen, written := step(cursor)
		cursor, total, left = next, total+written, left-int64(max(1, seen))
		if cursor == 0 {
			break
		}
		c.Spend(1 + seen + max(0, c.Reply.Len()-before)/bytesPerStep)
	}
	return cursor, total
}

func (c *Call) beginScanReply(cursor uint64, n int) error {
	var digits [20]byte
	c.Reply.Array(2)
	c.Reply.Bulk(strconv.AppendUint(digits[:0], cursor, 10))
	return c.Reply.Array(n)
}
