package store

import (
	"iter"
	"slices"
)

// Hold keeps entries valid across compaction until release is called: when one moves, its Entry is updated. The
// store walks entries each time that it needs them, so the set may change, and may include drafts and entries whose
// Ref is 0. Several holders may have the same key, as long as none of them changes it.
//
// Slices into a held entry or its blocks still die when the store is compacted. See [Store.Epoch].
func (s *Store) Hold(entries iter.Seq[*Entry]) (release func()) {
	holder := &entries
	s.holders = append(s.holders, holder)
	return func() {
		s.holders = slices.DeleteFunc(s.holders, func(other *iter.Seq[*Entry]) bool { return other == holder })
	}
}

// Epoch changes whenever compaction has moved something. A cursor that keeps a slice compares it before each step.
func (s *Store) Epoch() uint32 { return s.epoch }

// heldEntries yields every held entry that exists.
func (s *Store) heldEntries(yield func(*Entry) bool) {
	for _, entries := range s.holders {
		for e := range *entries {
			if e.ref != 0 && !yield(e) {
				return
			}
		}
	}
}

// heldByRef returns the held entries whose slots pass a test, or nil if there are none.
func (s *Store) heldByRef(wanted func(Ref) bool) map[Ref][]*Entry {
	var held map[Ref][]*Entry
	for e := range s.heldEntries {
		if !wanted(e.ref) {
			continue
		}
		if held == nil {
			held = map[Ref][]*Entry{}
		}
		held[e.ref] = append(held[e.ref], e)
	}
	return held
}

// follow points entries at the slot that they have moved to.
func (s *Store) follow(entries []*Entry, to Ref) {
	for _, e := range entries {
		e.ref, e.head = to, s.header(to)
	}
}

// relocateStepBytes is how much each call of RelocateHeld may move on average.
const relocateStepBytes = 256 << 10

// RelocateHeld moves every held entry and block that compaction could move, and poisons the slots that they leave,
// so that a slice which was kept across a yield shows. It is for tests and the storecheck build. Large collections
// are moved only on some calls, which keeps the total work linear.
func (s *Store) RelocateHeld() {
	held := s.heldByRef(func(Ref) bool { return true })
	size := 0
	for ref := range held {
		size += s.Size(ref)
	}
	s.relocateCredit += relocateStepBytes
	if size > s.relocateCredit {
		return
	}
	s.relocateCredit = 0
	s.epoch++
	// The old slots are freed last, so that none is reused, and so unpoisoned, by this call.
	var left []Ref
	relocate := func(from Ref, hash uint64) Ref {
		if s.sizeOf(from) > MaxMovedBytes {
			return from
		}
		left = append(left, from)
		return s.move(from, s.sizeOf(from), hash)
	}
	for ref, entries := range held {
		if spine := entries[0].Spine(); spine != nil {
			for block := spine.blocks().first; block != 0; block = s.handle(block).next {
				relocate(s.handle(block).ref, 0)
			}
		}
		s.follow(entries, relocate(ref, s.Hash(s.Key(ref))))
	}
	for _, ref := range left {
		poison(bytesAt(s.at(ref), s.sizeOf(ref)))
		s.free(ref)
	}
}

// NoPause is the pause function for work that runs to its end at once. Functions named InSteps call a pause function
// between bounded steps of work. The store may be compacted during it, if their entries are held.
func NoPause() error { return nil }
