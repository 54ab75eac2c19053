package store

import (
	"encoding/binary"

	"ebb/internal/words"
)

// A Spine is the Go structure of a large value. A type becomes one by embedding [Blocks].
type Spine interface{ blocks() *Blocks }

const (
	spineNumberBytes = 4
	spineRecordBytes = 16 + 4 // in a spineTable
	spineChunkLen    = 256
	// Values up to freeAtOnceBytes are not worth leaving to Collect.
	freeAtOnceBytes = 16 << 10
	collectStep     = 32
)

// SpineBytes is what [Entry.SetSpine] may add, beyond the spine's own blocks and charges.
const SpineBytes = spineRecordBytes + 8

// A spineTable numbers the spines, since an entry cannot point into the Go heap. It is in chunks so that growing
// copies little.
type spineTable struct {
	chunks []*[spineChunkLen]Spine
	count  uint32 // of numbers, with the free ones
	free   words.Array
}

func (t *spineTable) at(number uint32) *Spine {
	return &t.chunks[number/spineChunkLen][number%spineChunkLen]
}

func (t *spineTable) add(spine Spine) uint32 {
	number := t.count
	if n := t.free.Len(); n > 0 {
		number = t.free.At(n - 1)[0]
		t.free.Truncate(n - 1)
	} else {
		t.count++
	}
	if int(number/spineChunkLen) == len(t.chunks) {
		t.chunks = append(t.chunks, new([spineChunkLen]Spine))
	}
	*t.at(number) = spine
	return number
}

func (t *spineTable) remove(number uint32) {
	*t.at(number) = nil
	if t.free.Len()+1 < t.count {
		t.free.Push()[0] = number
		return
	}
	t.free.Truncate(0)
	clear(t.chunks[1:])
	t.chunks, t.count = t.chunks[:1], 0
}

// Spine returns the spine of a large value, or nil if the value is packed.
func (e *Entry) Spine() Spine {
	if e.head.flags&flagSpine == 0 {
		return nil
	}
	return e.store.spineOf(e.head)
}

// SetSpine replaces the value by a large one. The store frees the spine's blocks when the value goes.
func (e *Entry) SetSpine(spine Spine) {
	s := e.store
	value := e.Reset(e.Type(), spineNumberBytes)
	spine.blocks().Charge(spineRecordBytes)
	binary.LittleEndian.PutUint32(value, s.spines.add(spine))
	e.head.flags |= flagSpine
}

// SwapSpine replaces the spine of a large value by another that embeds the same [Blocks].
func (e *Entry) SwapSpine(spine Spine) {
	*e.store.spines.at(binary.LittleEndian.Uint32(e.Bytes())) = spine
}

func (s *Store) spineOf(h *header) Spine { return *s.spines.at(binary.LittleEndian.Uint32(h.value())) }

func (e *Entry) dropSpine() {
	if e.head.flags&flagSpine != 0 {
		e.head.flags &^= flagSpine
		e.store.discardSpine(binary.LittleEndian.Uint32(e.Bytes()))
	}
}

func (s *Store) discardSpine(number uint32) {
	b := (*s.spines.at(number)).blocks()
	s.spines.remove(number)
	if b.bytes > freeAtOnceBytes {
		s.garbage = append(s.garbage, b)
		return
	}
	b.freeSome(freeAtOnceBytes)
}

// Garbage returns how many dropped values still hold blocks.
func (s *Store) Garbage() int { return len(s.garbage) }

// Collect frees a few blocks of dropped values, and reports whether there were any.
func (s *Store) Collect() bool {
	last := len(s.garbage) - 1
	if last < 0 {
		return false
	}
	if s.garbage[last].freeSome(collectStep) {
		s.garbage[last] = nil
		s.garbage = s.garbage[:last]
		s.Counts.Collected++
	}
	return true
}
