package bitmaps

import (
	"bytes"
	"slices"
	"strings"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/bitmap"
)

// An operator is one of BITOP's.
type operator struct {
	bitmap.Operator
	name        string
	needsOthers bool // besides the first source
	recent      bool // Redis before 8.2 lacks it, so its result is logged in place of the command
}

var operators = []operator{
	{Operator: bitmap.OpAnd, name: "and"},
	{Operator: bitmap.OpOr, name: "or"},
	{Operator: bitmap.OpXor, name: "xor"},
	{Operator: bitmap.OpNot, name: "not"},
	{Operator: bitmap.Diff, name: "diff", needsOthers: true, recent: true},
	{Operator: bitmap.Diff1, name: "diff1", needsOthers: true, recent: true},
	{Operator: bitmap.AndOr, name: "andor", needsOthers: true, recent: true},
	{Operator: bitmap.One, name: "one", recent: true},
}

func parseOperator(c *call.Call) (operator, error) {
	i := slices.IndexFunc(operators, func(o operator) bool { return c.Is(1, o.name) })
	if i < 0 {
		return operator{}, call.ErrSyntax
	}
	switch o, sources := operators[i], len(c.Args)-3; {
	case o.Operator == bitmap.OpNot && sources > 1:
		return o, call.Errorf("BITOP NOT must be called with a single source key.")
	case o.needsOthers && sources == 1:
		return o, call.Errorf("BITOP %s must be called with at least two source keys.", strings.ToUpper(o.name))
	default:
		return o, nil
	}
}

// BITOP AND|OR|XOR|NOT|DIFF|DIFF1|ANDOR|ONE destkey key [key ...]
func bitop(c *call.Call) error {
	operator, err := parseOperator(c)
	if err != nil {
		return err
	}
	key, sources, n := c.Arg(2), make([]window, len(c.Args)-3), 0
	for i, source := range c.Args[3:] {
		sources[i].entry, err = c.DB.Read(source, store.String)
		if err != nil {
			return err
		}
		n = max(n, call.StringLength(sources[i].entry))
	}
	c.Reply.Int(n)
	if n == 0 {
		if c.DB.Delete(key) {
			c.LogAs([]byte("DEL"), key)
		}
		return nil
	}
	e, err := combine(c, operator, sources, n)
	if err != nil {
		return err
	}
	c.DB.Changed(e, db.EventString, "set")
	if operator.recent && c.Logging() {
		logInParts(c, e)
	}
	return nil
}

// logInParts logs a new string as a SET of its first part, and an APPEND of each other.
func logInParts(c *call.Call, e *store.Entry) {
	command := []byte("SET")
	c.InChunks(len(e.Bytes()), func(from, to int) bool {
		c.LogAs(command, c.Arg(2), e.Bytes()[from:to])
		command = []byte("APPEND")
		return true
	})
}

// A window is a part of the string of a key, which may be shorter or missing, or else a buffer.
type window struct {
	entry    *store.Entry
	from, to int
	buffer   []byte
}

func (w window) Bytes() []byte {
	all := w.buffer
	if w.entry != nil {
		all = w.entry.Bytes()
	}
	return all[min(w.from, len(all)):min(w.to, len(all))]
}

// combine stores the result, of n bytes, and returns its entry.
func combine(c *call.Call, o operator, sources []window, n int) (*store.Entry, error) {
	c.ExpectBytes(n * len(sources))
	c.BeginChange(0)
	e, err := openDestination(c, n)
	if err != nil {
		return nil, err
	}
	// The destination may be a source too, so each chunk is made apart from it.
	var chunk window
	c.InChunks(n, func(from, to int) bool {
		chunk = window{to: to - from, buffer: slices.Grow(chunk.buffer[:0], to-from)[:to-from]}
		for i := range sources {
			sources[i].from, sources[i].to = from, to
		}
		_ = bitmap.Combine(o.Operator, chunk, sources, func() error { // which fails only if a pause does
			const stepsPerSource = 8
			c.Spend(stepsPerSource)
			return nil
		})
		copy(e.Bytes()[from:], chunk.buffer)
		return true
	})
	return e, nil
}

// openDestination returns a string of n bytes without a deadline. If its key is a source too, it keeps its bits.
func openDestination(c *call.Call, n int) (*store.Entry, error) {
	key := c.Arg(2)
	if !slices.ContainsFunc(c.Args[3:], func(source []byte) bool { return bytes.Equal(source, key) }) {
		return c.DB.Put(key, store.String, n, db.NoDeadline)
	}
	e, err := c.DB.Write(key, store.String)
	if err == nil {
		e, err = c.GrowString(e, key, n)
	}
	if err == nil && e.HasDeadline() {
		c.DB.ClearDeadline(e)
	}
	return e, err
}
