package advisor

import (
	"math"
	"math/bits"
	"time"

	"ebb/internal/words"
)

// An event is an Observation or a summary, packed. Its last word tells which.
type event [4]uint32

// The fields of an observation.
const (
	keyField = iota
	sizeField
	deadlineField
	useField // the Use, then the leading zeros of the hash
)

// The fields of a summary. Its counts are since the one before.
const (
	readsField = iota
	missesField
	nowField
	summaryMark = math.MaxUint32
)

// deciseconds is a time in tenths of a second. 32 bits of them last 13 years. 0 means none.
type deciseconds uint32

const decisecond = 100 * time.Millisecond

func toDeciseconds(t time.Duration) deciseconds {
	return deciseconds(min(max(t/decisecond, 0)+1, math.MaxUint32))
}

func keyEvent(o Observation, salt uint32) event {
	e := event{
		keyField:  uint32(o.Hash) + salt*0x9e3779b9,
		sizeField: uint32(min(o.Size, math.MaxUint32)),
		useField:  uint32(o.Use) | uint32(bits.LeadingZeros64(o.Hash))<<8,
	}
	if o.Deadline != 0 {
		e[deadlineField] = uint32(toDeciseconds(o.Deadline))
	}
	return e
}

func summaryEvent(now, before Summary) event {
	hits, misses := now.Hits-before.Hits, now.Misses-before.Misses
	return event{
		readsField:  uint32(hits + misses),
		missesField: uint32(misses),
		nowField:    uint32(toDeciseconds(now.Now)),
		useField:    summaryMark,
	}
}

func (e event) isSummary() bool          { return e[useField] == summaryMark }
func (e event) has(use Use) bool         { return Use(e[useField])&use != 0 }
func (e event) zeros() uint8             { return uint8(e[useField] >> 8) }
func (e event) sampledAt(shift int) bool { return int(e.zeros()) >= shift }

// A backlog is a queue of events. Record 0 is unused, so that an empty queue keeps its first segment.
type backlog struct {
	events words.Array
	head   uint32
}

func newBacklog(memory words.Source) backlog {
	b := backlog{events: words.NewArray(memory, len(event{})), head: 1}
	b.events.Push()
	return b
}

func (b *backlog) at(i uint32) *event { return (*event)(b.events.At(i)) }
func (b *backlog) len() int           { return int(b.events.Len() - b.head) }
func (b *backlog) push(e event)       { *(*event)(b.events.Push()) = e }

func (b *backlog) pop() event {
	e := *b.at(b.head)
	b.head++
	if b.head == b.events.Len() {
		b.head = 1
		b.events.Truncate(1)
	}
	return e
}

// compact drops the events that are replayed or no longer sampled, and merges summaries that become adjacent.
func (b *backlog) compact(shift int) {
	kept := uint32(1)
	for i := b.head; i < b.events.Len(); i++ {
		e := *b.at(i)
		if last := b.at(kept - 1); e.isSummary() && last.isSummary() {
			e[readsField] += last[readsField]
			e[missesField] += last[missesField]
			*last = e
		} else if e.sampledAt(shift) {
			*b.at(kept) = e
			kept++
		}
	}
	b.head = 1
	b.events.Truncate(kept)
}
