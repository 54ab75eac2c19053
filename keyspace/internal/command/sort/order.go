package sort

import (
	"bytes"
	"cmp"
	"encoding/binary"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/store/scratch"
)

// An ordering is a copy of the elements in scratch space, and their order. Each element is a record:
//
//	| length | text | under BY and ALPHA: 0 if the pattern leads nowhere, or else 1 + length | weight |
type ordering struct {
	*sorter
	records scratch.Slice[byte]
	order   scratch.Slice[scratch.Keyed[int]] // of the records' offsets
	// shared is how many first bytes all weights have in common under ALPHA, or -1 before the first.
	shared int
	first  int // the record of the first weight
}

// sorted returns a walk over the elements that LIMIT leaves, in order.
func (s *sorter) sorted(source *store.Entry, length int) (func(visitor) error, error) {
	space := s.DB.Scratch()
	o := &ordering{sorter: s, records: scratch.New[byte](space), order: scratch.New[scratch.Keyed[int]](space), shared: -1}
	if err := o.order.GrowInSteps(length, s.Yield); err != nil {
		return nil, err
	}
	if err := s.walk(source, 0, length, false, o.add); err != nil {
		return nil, err
	}
	o.sort()
	first, n := s.window(length)
	return func(visit visitor) (err error) {
		for i := first; i < first+n && err == nil; i++ {
			text, _ := o.record(o.order.Items[i].Value)
			err = visit(text)
		}
		return err
	}, nil
}

func (o *ordering) appendText(text []byte, length int) error {
	var header [binary.MaxVarintLen64]byte
	return cmp.Or(o.records.AppendAll(binary.AppendUvarint(header[:0], uint64(length))), o.records.AppendAll(text))
}

func (o *ordering) add(element []byte) (err error) {
	item, weight := scratch.Keyed[int]{Value: len(o.records.Items)}, element
	if err := o.appendText(element, len(element)); err != nil {
		return err
	}
	if o.by != nil {
		weight = o.follow(o.by, element)
	}
	o.Charge(len(element) / 512)
	switch {
	case !o.alpha:
		item.Key, err = numericKey(weight)
	case o.by != nil && weight == nil:
		err = o.appendText(nil, 0)
	case o.by != nil:
		err = o.appendText(weight, 1+len(weight))
	}
	if err == nil && o.alpha && weight != nil {
		o.noteWeight(item.Value, weight)
	}
	return cmp.Or(err, o.order.Append(item))
}

// numericKey reads a weight as C's strtod does for Redis: up to a zero byte, after any white space, and nothing as 0.
func numericKey(weight []byte) (uint64, error) {
	text := call.Clip(weight, len(weight))
	if len(text) == 0 {
		return scratch.FloatKey(0), nil
	}
	score, ok := call.ParseFloat(bytes.TrimLeft(text, " \t\n\v\f\r"))
	if !ok {
		return 0, call.Errorf("One or more scores can't be converted into double")
	}
	return scratch.FloatKey(score), nil
}

func (o *ordering) noteWeight(offset int, weight []byte) {
	if o.shared < 0 {
		o.shared, o.first = len(weight), offset
		return
	}
	_, first := o.record(o.first)
	n := 0
	for n < min(o.shared, len(weight)) && weight[n] == first[n] {
		n++
	}
	o.shared = n
}

// record returns an element and, under ALPHA, its weight, which is nil if BY leads nowhere.
func (o *ordering) record(offset int) (text, weight []byte) {
	rest := o.records.Items[offset:]
	length, width := binary.Uvarint(rest)
	text, rest = rest[width:][:length], rest[width:][length:]
	if !o.alpha || o.by == nil {
		return text, text
	}
	length, width = binary.Uvarint(rest)
	if length == 0 {
		return text, nil
	}
	return text, rest[width:][:length-1]
}

func (o *ordering) sort() {
	for i := range o.order.Items {
		item := &o.order.Items[i]
		if o.alpha {
			_, weight := o.record(item.Value)
			item.Key = scratch.PrefixKey(weight[min(len(weight), max(0, o.shared)):])
		}
		if o.descending {
			item.Key = ^item.Key
		}
		o.Yield()
	}
	scratch.SortKeyed(o.order.Items, o.compare, o.Yield)
}

// compare orders two records whose keys are equal.
func (o *ordering) compare(a, b int) int {
	textA, weightA := o.record(a)
	textB, weightB := o.record(b)
	order := 0
	switch {
	case !o.alpha:
	case weightA == nil && weightB != nil:
		order = -1
	case weightA != nil && weightB == nil:
		order = 1
	default:
		order = bytes.Compare(weightA, weightB)
		if order == 0 && o.stable {
			return a - b
		}
	}
	if order == 0 {
		order = bytes.Compare(textA, textB)
	}
	if o.descending {
		return -order
	}
	return order
}
