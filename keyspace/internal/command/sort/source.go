package sort

import (
	"errors"

	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/list"
	"ebb/keyspace/internal/value/set"
	"ebb/keyspace/internal/value/zset"
)

// A visitor is given text that is good until the next yield.
type visitor func(text []byte) error

// lengthOf returns the number of elements in an entry, which may be nil.
func lengthOf(source *store.Entry) (int, error) {
	switch {
	case source == nil:
		return 0, nil
	case source.Type() == store.List:
		return list.Of(source).Len(), nil
	case source.Type() == store.Set:
		return set.Of(source).Len(), nil
	case source.Type() == store.ZSet:
		return zset.Of(source).Len(), nil
	}
	return 0, db.ErrWrongType
}

// walk visits n elements in the source's own order, after it has passed over some. A set has no reverse order.
func (s *sorter) walk(source *store.Entry, skip, n int, reverse bool, visit visitor) (err error) {
	if n == 0 {
		return nil
	}
	var next func() []byte
	switch source.Type() {
	case store.Set:
		return s.walkSet(set.Of(source), skip, n, visit)
	case store.List:
		from := list.Front
		if reverse {
			from, skip = list.Back, list.Of(source).Len()-skip
		}
		cursor := list.Of(source).Seek(skip)
		next = func() []byte { return cursor.Leave(from) }
	default:
		if reverse {
			skip = zset.Of(source).Len() - skip - 1
		}
		cursor := zset.Of(source).From(skip, reverse)
		next = func() []byte {
			member, _ := cursor.Next()
			return member
		}
	}
	for ; n > 0 && err == nil; n-- {
		s.Yield()
		err = visit(next())
	}
	return err
}

var errWalked = errors.New("the walk has come far enough")

func (s *sorter) walkSet(source set.Set, skip, n int, visit visitor) error {
	var digits pack.Digits
	met := 0
	err := source.Walk(s.Step, func(m set.Member) error {
		met++
		switch {
		case met <= skip:
			return nil
		case met > skip+n:
			return errWalked
		}
		return visit(m.Bytes(&digits))
	})
	if errors.Is(err, errWalked) {
		return nil
	}
	return err
}
