package rdb

import (
	"errors"
	"io"
	"math"
	"strconv"
)

// A Sink receives one value. Slices are good only during the call, and an error ends the reading.
// A sink refuses repeated members and fields itself, with [ErrDuplicate], since it has them at hand.
type Sink interface {
	String(value []byte) error
	// LongString stands in for String when the value is large. Exactly size bytes are then written to the
	// writer that it returns, in parts.
	LongString(size int) (io.Writer, error)

	ListItem(item []byte) error
	SetMember(member []byte) error
	// HashField's deadline is in Unix milliseconds, or 0 for none.
	HashField(field, value []byte, deadline int64) error
	ZSetMember(member []byte, score float64) error

	// A stream is its entries in order, then its state, then its groups.
	StreamEntry(id StreamID, fieldsAndValues [][]byte) error
	StreamState(state StreamState) error
	StreamGroup(group *Group) error

	JSON(text []byte) error
}

// ErrDuplicate is a sink's error for a member or field that it already has.
var ErrDuplicate = errors.New("a member or field appears twice")

// The forms of a node in a list of the second quicklist encoding.
const (
	nodePlain  = 1
	nodePacked = 2
)

// Value hands the value of the key that [Reader.Next] returned to sink. Some releases of Redis saved collections
// without elements; for those the sink is not called.
func (r *Reader) Value(sink Sink) error {
	switch r.version.typeOf(r.encoding) {
	case String:
		r.stringValue(sink)
	case List:
		r.list(sink)
	case Set:
		r.set(sink)
	case Hash:
		r.hash(sink)
	case ZSet:
		r.zset(sink)
	case Stream:
		r.stream(sink)
	case JSON:
		r.module(sink)
	}
	return r.failure(r.record.Key)
}

// ready reports whether what has just been read is sound, and so may be handed to the sink.
func (r *Reader) ready() bool {
	r.elements++
	return r.err == nil
}

func (r *Reader) stringValue(sink Sink) {
	head := r.stringHead(r.byte())
	if head.size <= windowSize {
		if value := r.stringBody(head); r.ready() {
			r.check(sink.String(value))
		}
		return
	}
	dst, err := sink.LongString(int(head.size))
	r.check(err)
	if r.ready() {
		r.copyString(dst, head)
	}
}

func (r *Reader) single(add func([]byte) error) {
	if item := r.string(); r.ready() {
		r.check(add(item))
	}
}

// singles hands each element of a packed container to add.
func (r *Reader) singles(format packing, add func([]byte) error) {
	for p := r.unpack(format); p.more(); {
		if item := p.next().bytes(&r.digits[0]); r.ready() {
			r.check(add(item))
		}
	}
}

func (r *Reader) list(sink Sink) {
	switch r.encoding {
	case encList:
		r.repeat(func() { r.single(sink.ListItem) })
	case encListZiplist:
		r.singles(ziplist, sink.ListItem)
	case encListQuicklist:
		r.repeat(func() { r.singles(ziplist, sink.ListItem) })
	case encListQuicklist2:
		r.repeat(func() {
			switch form := r.length(); form {
			case nodePlain:
				r.single(sink.ListItem)
			case nodePacked:
				r.singles(listpack, sink.ListItem)
			default:
				r.failf("unknown list node form %d", form)
			}
		})
	}
}

func (r *Reader) set(sink Sink) {
	switch r.encoding {
	case encSet:
		r.repeat(func() { r.single(sink.SetMember) })
	case encSetIntset:
		r.singles(intset, sink.SetMember)
	case encSetListpack:
		r.singles(listpack, sink.SetMember)
	}
}

func (r *Reader) zset(sink Sink) {
	add := func(member []byte, score float64) {
		if math.IsNaN(score) {
			r.failf("a score is not a number")
		}
		if r.ready() {
			r.check(sink.ZSetMember(member, score))
		}
	}
	if r.encoding == encZSet || r.encoding == encZSetText {
		r.repeat(func() {
			r.held = append(r.held[:0], r.string()...)
			add(r.held, r.score())
		})
		return
	}
	format := listpack
	if r.encoding == encZSetZiplist {
		format = ziplist
	}
	for p := r.unpack(format); p.more(); {
		member, score := p.next().bytes(&r.digits[0]), p.next()
		if score.isInt {
			add(member, float64(score.n))
		} else {
			add(member, parseScore(score.text))
		}
	}
}

func (r *Reader) score() float64 {
	if r.encoding == encZSet {
		return math.Float64frombits(r.uint64())
	}
	switch n := r.byte(); n {
	case 253:
		return math.NaN()
	case 254:
		return math.Inf(1)
	case 255:
		return math.Inf(-1)
	default:
		return parseScore(r.take(uint64(n)))
	}
}

func parseScore(text []byte) float64 {
	score, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return math.NaN()
	}
	return score
}
