package sort

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/hash"
	"ebb/keyspace/internal/value/list"
	"ebb/keyspace/internal/value/set"
	"ebb/keyspace/internal/value/zset"
	"ebb/resp"
)

func sortKeys(found []call.KeyArg, args resp.Command) []call.KeyArg {
	found = sourceKey(found, args)
	sources := len(found)
	eachOption(args, func(option []byte, at int) {
		if call.IsWord(option, "store") {
			found = append(found[:sources], call.KeyArg{At: at, Use: call.OW | call.Update})
		}
	})
	return found
}

// A sortPattern leads from an element to a string, or with "->" to a field of a hash.
type sortPattern struct {
	prefix, suffix []byte // of the key, around the element
	field          []byte // nil for a string
	varies         bool   // it has a star, without which it leads nowhere
	itself         bool   // it is "#"
}

func parseSortPattern(text []byte) sortPattern {
	p := sortPattern{itself: string(text) == "#"}
	p.prefix, p.suffix, p.varies = bytes.Cut(text, []byte("*"))
	if suffix, field, _ := bytes.Cut(p.suffix, []byte("->")); len(field) > 0 {
		p.suffix, p.field = suffix, field
	}
	return p
}

// A sorter is one run of SORT.
type sorter struct {
	*call.Call
	by            *sortPattern
	gets          []sortPattern
	offset, count int64
	destination   int // the argument that names it, or 0
	unsorted      bool
	alpha         bool
	descending    bool
	key           []byte // room for the keys that patterns lead to
}

type sortElement struct {
	text     []byte
	weight   []byte // under ALPHA; nil if BY leads nowhere
	score    float64
	position int // in a list or sorted set
}

func (s *sorter) parse() (err error) {
	s.count = -1
	for i := 2; i < len(s.Args) && err == nil; i++ {
		switch left := len(s.Args) - i - 1; {
		case s.Is(i, "asc"), s.Is(i, "desc"):
			s.descending = s.Is(i, "desc")
		case s.Is(i, "alpha"):
			s.alpha = true
		case s.Is(i, "limit") && left >= 2:
			s.offset, s.count, err = s.TwoInts(i + 1)
			i += 2
		case s.Is(i, "store") && left >= 1 && s.Spec.Is(call.Write):
			i++
			s.destination = i
		case s.Is(i, "by") && left >= 1:
			i++
			s.by = new(parseSortPattern(s.Arg(i)))
			s.unsorted = s.unsorted || !s.by.varies
		case s.Is(i, "get") && left >= 1:
			i++
			s.gets = append(s.gets, parseSortPattern(s.Arg(i)))
		default:
			err = call.ErrSyntax
		}
	}
	if s.gets == nil {
		s.gets = []sortPattern{{itself: true}}
	}
	return err
}

// SORT key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC|DESC] [ALPHA] [STORE destination]
func sortCommand(c *call.Call) error {
	s := sorter{Call: c}
	if err := s.parse(); err != nil {
		return err
	}
	source, _ := c.DB.Read(c.Arg(1), db.Any)
	elements, err := s.arrange(source)
	if err != nil {
		return err
	}
	if s.destination != 0 {
		return s.store(elements)
	}
	return s.reply(elements)
}

// window returns the first and the number of the elements that LIMIT leaves of so many.
func (s *sorter) window(length int) (first, n int) {
	first = int(min(max(s.offset, 0), int64(length)))
	if s.count < 0 {
		return first, length - first
	}
	return first, int(min(s.count, int64(length-first)))
}

// arrange returns the elements of the result, in order.
func (s *sorter) arrange(source *store.Entry) ([]sortElement, error) {
	var (
		elements []sortElement
		texts    = []byte{}
	)
	add := func(text []byte, position int) {
		texts = append(texts, text...)
		elements = append(elements, sortElement{text: texts[len(texts)-len(text):], position: position})
	}
	switch {
	case source == nil:
		return nil, nil
	case source.Type() == store.Set:
		// A set's own order differs from run to run, which would show in a script, or when the log is replayed.
		if s.unsorted && (s.destination != 0 || s.InScript()) {
			s.unsorted, s.alpha, s.by = false, true, nil
		}
		for member := range set.Of(source).All {
			add(member, 0)
		}
	case source.Type() == store.List || source.Type() == store.ZSet:
		s.walk(source, add)
		if s.unsorted {
			return elements, nil
		}
	default:
		return nil, db.ErrWrongType
	}
	if !s.unsorted {
		if err := s.weigh(elements); err != nil {
			return nil, err
		}
		slices.SortFunc(elements, s.compare)
	}
	first, n := s.window(len(elements))
	return elements[first:][:n], nil
}

// walk visits a list or a sorted set. If its own order stands, it visits only the elements of the result.
func (s *sorter) walk(source *store.Entry, visit func(text []byte, position int)) {
	var length int
	if source.Type() == store.List {
		length = list.Of(source).Len()
	} else {
		length = zset.Of(source).Len()
	}
	first, n, reverse := 0, length, s.unsorted && s.descending
	if s.unsorted {
		first, n = s.window(length)
	}
	gap, rank := first, first
	if reverse {
		gap, rank = length-first, length-first-1
	}
	switch {
	case n == 0:
	case source.Type() == store.List:
		cursor := list.Of(source).Seek(gap)
		for i := range n {
			visit(cursor.Leave(endOf(reverse)), i)
		}
	default:
		cursor := zset.Of(source).From(rank, reverse)
		for i := range n {
			member, _ := cursor.Next()
			visit(member, i)
		}
	}
}

// follow returns what a pattern leads to from an element, or nil.
func (s *sorter) follow(p *sortPattern, element []byte) []byte {
	if p.itself {
		return element
	}
	if !p.varies {
		return nil
	}
	s.key = append(append(append(s.key[:0], p.prefix...), element...), p.suffix...)
	if p.field == nil {
		value, _, _ := s.DB.String(s.key)
		return value
	}
	e, _ := s.DB.Read(s.key, store.Hash)
	value, _ := hash.Of(e).Get(p.field)
	return value
}

func (s *sorter) weigh(elements []sortElement) error {
	for i := range elements {
		e := &elements[i]
		e.weight = e.text
		if s.by != nil {
			e.weight = s.follow(s.by, e.text)
		}
		// Redis reads a weight as C's strtod does: up to a zero byte, after any white space, and nothing as 0.
		if text := call.Clip(e.weight, len(e.weight)); !s.alpha && len(text) > 0 {
			var ok bool
			e.score, ok = call.ParseFloat(bytes.TrimLeft(text, " \t\n\v\f\r"))
			if !ok {
				return call.Errorf("One or more scores can't be converted into double")
			}
		}
	}
	return nil
}

func (s *sorter) compare(a, b sortElement) int {
	order := cmp.Compare(a.score, b.score)
	switch {
	case !s.alpha:
	case a.weight == nil && b.weight != nil:
		order = -1
	case a.weight != nil && b.weight == nil:
		order = 1
	default:
		order = bytes.Compare(a.weight, b.weight)
		if order == 0 && a.position != b.position {
			return a.position - b.position
		}
	}
	if order == 0 {
		order = bytes.Compare(a.text, b.text)
	}
	if s.descending {
		return -order
	}
	return order
}

func (s *sorter) reply(elements []sortElement) error {
	err := s.Reply.Array(len(elements) * len(s.gets))
	for _, e := range elements {
		for i := 0; i < len(s.gets) && err == nil; i++ {
			if value := s.follow(&s.gets[i], e.text); value != nil {
				err = s.Reply.Bulk(value)
			} else {
				err = s.Reply.Null()
			}
		}
	}
	return err
}

// maxSortedBytes bounds a stored result where maxmemory does not, since GET can make it any multiple of the data.
const maxSortedBytes = 4 << 30

func (s *sorter) store(elements []sortElement) error {
	const limit = maxSortedBytes
	draft := s.DB.Draft(store.List)
	result := list.Of(draft)
	for _, e := range elements {
		for i := range s.gets {
			result.Push(list.Back, s.follow(&s.gets[i], e.text), s.Limits.List)
			if int64(draft.Size()) > limit {
				return db.ErrOOM
			}
		}
	}
	return s.StoreResult(s.Arg(s.destination), draft, result.Len(), db.EventList, "sortstore")
}

func sourceKey(found []call.KeyArg, _ resp.Command) []call.KeyArg {
	return append(found, call.KeyArg{At: 1, Use: call.RO | call.Access})
}

// eachOption visits the options that have a value, with the place of that value.
func eachOption(args resp.Command, visit func(option []byte, at int)) {
	for i := 2; i < len(args)-1; i++ {
		switch option := args[i]; {
		case call.IsWord(option, "limit"):
			i += 2
		case call.IsWord(option, "by"), call.IsWord(option, "get"), call.IsWord(option, "store"):
			i++
			visit(option, i)
		}
	}
}

func sortPatterns(args resp.Command) (patterns []call.Pattern) {
	eachOption(args, func(option []byte, at int) {
		if p := parseSortPattern(args[at]); p.varies && !call.IsWord(option, "store") {
			keys := db.Pattern{Prefix: p.prefix, Suffix: p.suffix}
			patterns = append(patterns, call.Pattern{Pattern: keys, Option: strings.ToUpper(string(option))})
		}
	})
	return patterns
}

func endOf(back bool) list.End {
	if back {
		return list.Back
	}
	return list.Front
}
