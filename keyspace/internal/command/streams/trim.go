package streams

import (
	"strings"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/stream"
	"ebb/resp"
)

// trimOptions is the options of XADD and XTRIM.
type trimOptions struct {
	stream.Trim
	trims, hasLimit bool
	noMkStream      bool
	references      references
}

// parseTrimOptions parses the options after the key, and returns the position of the first argument that is none.
func parseTrimOptions(c *call.Call, adds bool) (o trimOptions, next int, err error) {
	for next = 2; next < len(c.Args) && err == nil; next++ {
		switch more := next+1 < len(c.Args); {
		case more && (c.Is(next, "maxlen") || c.Is(next, "minid")):
			next, err = o.parseThreshold(c, next)
		case more && c.Is(next, "limit"):
			next++
			o.Limit, err = trimCount(c, next, "LIMIT")
			o.hasLimit = true
		case o.references == unspecified && parseReferences(c.Arg(next)) != unspecified:
			o.references = parseReferences(c.Arg(next))
		case adds && (c.Is(next, "idmp") || c.Is(next, "idmpauto")):
			err = call.Unsupported("XADD "+strings.ToUpper(string(c.Arg(next))), "idempotent producers")
		case adds && c.Is(next, "nomkstream"):
			o.noMkStream = true
		default:
			return o, next, nil
		}
	}
	return o, next, err
}

func trimCount(c *call.Call, i int, name string) (int, error) {
	n, err := c.Int(i)
	if n < 0 {
		return 0, call.Errorf("The %s argument must be >= 0.", name)
	}
	return int(n), err
}

// parseThreshold parses the MAXLEN or MINID at argument i, and returns the position of its last argument.
func (o *trimOptions) parseThreshold(c *call.Call, i int) (last int, err error) {
	if o.trims {
		return i, call.Errorf("syntax error, MAXLEN and MINID options at the same time are not compatible")
	}
	o.trims, o.ByID, last = true, c.Is(i, "minid"), i+1
	if last+1 < len(c.Args) && (c.Is(last, "~") || c.Is(last, "=")) {
		o.Approximate, last = c.Is(last, "~"), last+1
	}
	if o.ByID {
		o.MinID, err = streamID(c, last)
	} else {
		o.MaxLen, err = trimCount(c, last, "MAXLEN")
	}
	return last, err
}

// settleLimit checks LIMIT against the other options, and gives it its default.
func (o *trimOptions) settleLimit(c *call.Call) error {
	const defaultNodes, defaultNodeEntries, maxNodeEntries = 100, 100, 10000
	switch entries := c.Limits.Stream.Entries; {
	case o.Limit > 0 && !o.trims:
		return call.Errorf("syntax error, LIMIT cannot be used without specifying a trimming strategy")
	case c.DB.Data().KeepDue:
		o.Limit = 0 // a log is being replayed, and Redis leaves LIMIT in the record of a trim that it has made exact
	case o.hasLimit && !o.Approximate:
		return call.Errorf("syntax error, LIMIT cannot be used without the special ~ option")
	case o.hasLimit || !o.Approximate:
	case entries == 0:
		o.Limit = defaultNodes * defaultNodeEntries
	default:
		o.Limit = defaultNodes * min(entries, maxNodeEntries)
	}
	return nil
}

// exactTrim returns the arguments that repeat a trim whatever the size of nodes.
func exactTrim(s *stream.Stream) resp.Command {
	return resp.Command{[]byte("MAXLEN"), []byte("="), call.Decimal(int64(s.Len()))}
}

// XTRIM key MAXLEN|MINID [=|~] threshold [LIMIT count]
func xtrim(c *call.Call) error {
	o, next, err := parseTrimOptions(c, false)
	switch {
	case err != nil:
	case next < len(c.Args):
		err = call.ErrSyntax
	case !o.trims && o.Limit == 0:
		err = call.Errorf("syntax error, XTRIM must be called with a trimming strategy")
	default:
		err = o.settleLimit(c)
	}
	if err != nil {
		return err
	}
	e, err := c.DB.Write(c.Arg(1), store.Stream)
	if err != nil {
		return err
	}
	if e == nil {
		return c.Reply.Int(0)
	}
	c.BeginChange(o.steps(stream.Of(e), 0))
	n := o.apply(c, stream.Of(e))
	if n > 0 {
		c.DB.Changed(e, db.EventStream, "xtrim")
	}
	return c.Reply.Int(n)
}

// steps returns about the most work that the trim can take, after so many entries are added.
func (o *trimOptions) steps(s *stream.Stream, added int) int {
	n := s.Len() + added - o.MaxLen
	if o.Limit > 0 && o.references != onlyAcknowledged {
		n = min(n, o.Limit)
	}
	switch {
	case !o.trims || n <= 0 || o.ByID && !s.FirstID().Less(o.MinID):
		return 0
	case o.references > keepReferences:
		return n * max(1, len(s.Groups()))
	case o.ByID:
		n = s.Count(stream.ID{}, o.MinID, min(n, maxCountedEntries), stream.NoPause)
	}
	return n / entriesPerStep
}

const (
	// entriesPerStep are removed in the time of one step, since they go a block at a time.
	entriesPerStep = 8
	// maxCountedEntries are enough to know that a trim is long.
	maxCountedEntries = 100_000
)

// apply trims the stream at the first key, logs that, and returns how many entries it has removed.
func (o *trimOptions) apply(c *call.Call, s *stream.Stream) int {
	if o.references == onlyAcknowledged {
		return o.removeAcknowledged(c, s)
	}
	n := s.Excess(o.Trim, c.Yield)
	if o.references == deleteReferences {
		acknowledgeOldest(c, s, n)
	}
	removeOldest(c, s, n)
	return n
}

func removeOldest(c *call.Call, s *stream.Stream, n int) {
	if n == 0 {
		return
	}
	s.RemoveOldest(n, c.Yield)
	if c.Logging() {
		c.LogAs(append(resp.Command{[]byte("XTRIM"), c.Arg(1)}, exactTrim(s)...)...)
	}
}

// acknowledgeOldest takes the first n entries out of every group's pending ones.
func acknowledgeOldest(c *call.Call, s *stream.Stream, n int) {
	var text [stream.MaxIDText]byte
	for _, g := range s.Groups() {
		records, left := c.Record([]byte("XACK"), c.Arg(1), []byte(g.Name)), n
		for e := range s.Range(stream.ID{}, stream.MaxID, false) {
			if left == 0 || g.PendingLen() == 0 {
				break
			}
			if g.Acknowledge(e.ID) {
				records.Add(e.ID.Append(text[:0]))
			}
			left--
			c.Yield()
		}
		records.Flush()
	}
}

// removeAcknowledged is apply for ACKED. It passes over the entries that some group still needs.
func (o *trimOptions) removeAcknowledged(c *call.Call, s *stream.Stream) (removed int) {
	most, last := s.Len()-o.MaxLen, stream.MaxID
	if o.Limit > 0 {
		most = min(most, o.Limit)
	}
	for _, g := range s.Groups() {
		if g.LastID.Less(last) {
			last = g.LastID
		}
	}
	// Those before the first that is needed go whole blocks at a time.
	for e := range s.Range(stream.ID{}, last, false) {
		if removed >= most || !o.Allows(e.ID) || isReferenced(c, s, e.ID) {
			break
		}
		removed++
	}
	removeOldest(c, s, removed)
	var text [stream.MaxIDText]byte
	records := c.Record([]byte("XDEL"), c.Arg(1))
	defer records.Flush()
	for from := (stream.ID{}); removed < most; removed++ {
		id, found := o.nextAcknowledged(c, s, from, last)
		if !found {
			break
		}
		s.Delete(id)
		records.Add(id.Append(text[:0]))
		from = id
	}
	return removed
}

func (o *trimOptions) nextAcknowledged(c *call.Call, s *stream.Stream, first, last stream.ID) (stream.ID, bool) {
	for e := range s.Range(first, last, false) {
		if !o.Allows(e.ID) {
			break
		}
		if !isReferenced(c, s, e.ID) {
			return e.ID, true
		}
	}
	return stream.ID{}, false
}
