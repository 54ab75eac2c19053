package store

import "encoding/binary"

// A Spine is the Go structure of a large value. A type becomes one by embedding [Blocks].
type Spine interface{ blocks() *Blocks }

const (
	spineNumberBytes = 4
	spineRecordBytes = 16 + 4 // in Store.spines and Store.freeSpines
	// Values up to freeAtOnceBytes are not worth leaving to Collect.
	freeAtOnceBytes = 16 << 10
	collectStep     = 32
)

// SpineBytes is what [Entry.SetSpine] may add, beyond the spine's own blocks and charges.
const SpineBytes = spineRecordBytes + 8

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
	number := uint32(len(s.spines))
	if last := len(s.freeSpines) - 1; last >= 0 {
		number, s.freeSpines = s.freeSpines[last], s.freeSpines[:last]
		s.spines[number] = spine
	} else {
		s.spines = append(s.spines, spine)
	}
	spine.blocks().Charge(spineRecordBytes)
	binary.LittleEndian.PutUint32(value, number)
	e.head.flags |= flagSpine
}

// SwapSpine replaces the spine of a large value by another that embeds the same [Blocks].
func (e *Entry) SwapSpine(spine Spine) { e.store.spines[binary.LittleEndian.Uint32(e.Bytes())] = spine }

func (s *Store) spineOf(h *header) Spine { return s.spines[binary.LittleEndian.Uint32(h.value())] }

func (e *Entry) dropSpine() {
	if e.head.flags&flagSpine != 0 {
		e.head.flags &^= flagSpine
		e.store.discardSpine(binary.LittleEndian.Uint32(e.Bytes()))
	}
}

func (s *Store) discardSpine(number uint32) {
	b := s.spines[number].blocks()
	s.spines[number] = nil
	s.freeSpines = append(s.freeSpines, number)
	if len(s.freeSpines) == len(s.spines) {
		s.spines, s.freeSpines = nil, nil
	}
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
	}
	return true
}
