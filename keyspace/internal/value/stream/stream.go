// Package stream is the stream, with its consumer groups.
//
// Entries lie in blocks, each described by a node in a tree. A group keeps its pending entries in a tree, and
// each of its consumers keeps the IDs of its own in another. Only groups and consumers are on the Go heap.
//
// A function whose work grows with the data takes a pause function, and calls it after each small step. Blocks may
// move during a pause, but nothing else may change the stream.
package stream

import (
	"reflect"

	"ebb/keyspace/internal/container/btree"
	"ebb/keyspace/internal/store"
)

// Each of these is about a microsecond of work.
const (
	itemsPerPause = 128
	bytesPerPause = 4 << 10
)

// NoPause is the pause function of a caller that does all its work at once.
func NoPause() {}

// A Stream is the spine of a stream. The zero Stream is empty and can be read.
type Stream struct {
	store.Blocks
	LastID       ID     // the greatest ID ever added
	MaxDeletedID ID     // the greatest ID deleted other than by trimming
	EntriesAdded uint64 // over the stream's life

	nodes  btree.Tree
	length int
	groups []*Group // by name
}

var streamBytes = int(reflect.TypeFor[Stream]().Size())

// Of returns the stream in e, or nil if e is nil. If e has an empty packed value, it first becomes a stream.
func Of(e *store.Entry) *Stream {
	if e == nil {
		return nil
	}
	s, ok := e.Spine().(*Stream)
	if !ok {
		s = &Stream{Blocks: e.Store().NewBlocks()}
		s.nodes = btree.New(&s.Blocks)
		s.Charge(streamBytes)
		e.SetSpine(s)
	}
	return s
}

// Size returns the most that an empty stream adds to the store's accounts.
func Size() int { return store.SpineBytes + streamBytes }

// Len returns the number of entries.
func (s *Stream) Len() int { return s.length }

// Nodes returns the number of blocks of entries.
func (s *Stream) Nodes() int { return s.nodes.Len() }
