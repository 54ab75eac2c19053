package strings

import (
	"cmp"
	"slices"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/store/scratch"
	"ebb/keyspace/internal/value/lcs"
)

type lcsOptions struct {
	length, indexes, withMatchLen bool
	minMatchLen                   int64
}

func parseLCSOptions(c *call.Call) (o lcsOptions, err error) {
	for i := 3; i < len(c.Args) && err == nil; i++ {
		switch {
		case c.Is(i, "len"):
			o.length = true
		case c.Is(i, "idx"):
			o.indexes = true
		case c.Is(i, "withmatchlen"):
			o.withMatchLen = true
		case c.Is(i, "minmatchlen") && i+1 < len(c.Args):
			i++
			o.minMatchLen, err = c.Int(i)
		default:
			err = call.ErrSyntax
		}
	}
	if err == nil && o.length && o.indexes {
		err = call.Errorf("If you want both the length and indexes, please just use IDX.")
	}
	return o, err
}

// LCS key1 key2 [LEN] [IDX] [MINMATCHLEN min-match-len] [WITHMATCHLEN]
func lcsCommand(c *call.Call) error {
	first, firstErr := c.DB.Read(c.Arg(1), store.String)
	second, secondErr := c.DB.Read(c.Arg(2), store.String)
	if firstErr != nil || secondErr != nil {
		return call.Errorf("The specified keys must contain string values")
	}
	o, err := parseLCSOptions(c)
	if err != nil {
		return err
	}
	w := &lcsWorkspace{call: c, a: first, b: second}
	a, b := w.Strings()
	if !lcs.Feasible(len(a), len(b)) {
		return call.Errorf("Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len")
	}
	w.words, err = scratch.Make[uint64](c.DB.Scratch(), lcs.ScratchWords(a, b, !o.length), c.Yield)
	if err != nil {
		return err
	}
	if o.length {
		length, err := lcs.FindLength(w)
		return cmp.Or(err, c.Reply.Int(length))
	}
	matches, length, err := lcs.FindMatches(w)
	if err != nil {
		return err
	}
	if o.indexes {
		return replyLCSIndexes(c, matches, length, o)
	}
	common := make([]byte, 0, length)
	for _, m := range slices.Backward(matches) {
		common = append(common, first.Bytes()[m.A:m.A+m.Len]...)
	}
	return c.Reply.Bulk(common)
}

func replyLCSIndexes(c *call.Call, matches []lcs.Match, length int, o lcsOptions) error {
	matches = slices.DeleteFunc(matches, func(m lcs.Match) bool { return int64(m.Len) < o.minMatchLen })
	c.Reply.Map(2)
	c.Reply.BulkString("matches")
	c.Reply.Array(len(matches))
	for _, m := range matches {
		if o.withMatchLen {
			c.Reply.Array(3)
		} else {
			c.Reply.Array(2)
		}
		for _, start := range [...]int{m.A, m.B} {
			c.Reply.Array(2)
			c.Reply.Int(start)
			c.Reply.Int(start + m.Len - 1)
		}
		if o.withMatchLen {
			c.Reply.Int(m.Len)
		}
	}
	c.Reply.BulkString("len")
	return c.Reply.Int(length)
}

// An lcsWorkspace is two strings, either of which may be missing, and scratch space.
type lcsWorkspace struct {
	call  *call.Call
	a, b  *store.Entry
	words []uint64
}

func (w *lcsWorkspace) Strings() (a, b []byte) { return call.StringBytes(w.a), call.StringBytes(w.b) }

func (w *lcsWorkspace) Scratch() []uint64 { return w.words }

func (w *lcsWorkspace) Pause() error {
	const stepsPerPause = 16
	w.call.Spend(stepsPerPause)
	return nil
}
