package strings

import (
	"slices"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/value/lcs"
)

type lcsOptions struct {
	length, indexes, withMatchLen bool
	minMatchLen                   int64
}

func parseLcsOptions(c *call.Call) (o lcsOptions, err error) {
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
	a, _, errA := c.DB.String(c.Arg(1))
	b, _, errB := c.DB.String(c.Arg(2))
	if errA != nil || errB != nil {
		return call.Errorf("The specified keys must contain string values")
	}
	o, err := parseLcsOptions(c)
	switch {
	case err != nil:
		return err
	case !lcs.Feasible(len(a), len(b)):
		return call.Errorf("Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len")
	case o.length:
		return c.Reply.Int(lcs.Length(a, b))
	}
	matches, length := lcs.Matches(a, b)
	if o.indexes {
		return replyLCSIndexes(c, matches, length, o)
	}
	common := make([]byte, 0, length)
	for _, m := range slices.Backward(matches) {
		common = append(common, a[m.A:m.A+m.Len]...)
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
