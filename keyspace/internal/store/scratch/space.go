// Package scratch is the working memory of a command: typed slices that lie off the Go heap, count against the
// memory limit, and are freed together when the command ends.
//
//	members := scratch.New[member](db.Scratch())
//	if err := members.Append(m); err != nil {
//		return err // out of memory
//	}
//	scratch.Sort(members.Items, compare, yield)
//
// Elements must hold no pointer, slice, string or interface, since the Go collector does not see them. Compaction
// never moves scratch memory, so it lasts across a yield. Functions that take a yield function call it between small
// steps of work.
//
// Small slices share chunks, and cost no system call. A large one has a buffer of the store to itself, which grows
// without being copied.
package scratch

import (
	"unsafe"

	"ebb/keyspace/internal/store"
	"ebb/resp"
)

// The errors of a Space, besides its budget's.
const (
	ErrRefused  = resp.Error("OOM command not allowed when the operating system refuses more memory.")
	ErrTooLarge = resp.Error("OOM command needs more than 2 GB of working space in one piece.")
)

const (
	chunkBytes    = 64 << 10
	maxSmallBytes = chunkBytes / 4
	alignment     = 8
	// stepBytes is the most that is reserved beyond need, or between two yields. Evicting that much is quick.
	stepBytes = 64 << 10
)

// A Budget is the memory limit as a Space sees it.
type Budget interface {
	// Check returns the error that Reserve would be sure to. It evicts nothing.
	Check(bytes int) error
	// Reserve makes room for so many bytes more, or returns why it cannot.
	Reserve(bytes int) error
	// Charge counts so many bytes more, or fewer if negative.
	Charge(bytes int)
}

// A Space owns the scratch memory of one command.
type Space struct {
	store   *store.Store
	budget  Budget
	buffers [][]byte // chunks and large slices; nil where one has been freed
	unused  []byte   // the rest of the newest chunk
	bytes   int
}

// NewSpace returns an empty Space.
func NewSpace(s *store.Store, budget Budget) *Space { return &Space{store: s, budget: budget} }

// Bytes returns the memory that the space has charged to its budget.
func (sp *Space) Bytes() int { return sp.bytes }

// Free frees every slice, in a time that does not depend on their sizes. The space can then be used again.
func (sp *Space) Free() {
	for _, buffer := range sp.buffers {
		sp.store.FreeBuffer(buffer)
	}
	sp.charge(-sp.bytes)
	sp.buffers, sp.unused = sp.buffers[:0], nil
}

func (sp *Space) charge(bytes int) {
	sp.bytes += bytes
	sp.budget.Charge(bytes)
}

// small returns n bytes of a chunk. The first chunk is charged without asking, so a small command is never refused.
func (sp *Space) small(n int) ([]byte, error) {
	n = (n + alignment - 1) &^ (alignment - 1)
	if n > len(sp.unused) {
		chunk, err := sp.grow(nil, chunkBytes, sp.unused != nil)
		if err != nil {
			return nil, err
		}
		sp.buffers, sp.unused = append(sp.buffers, chunk), chunk
	}
	memory := sp.unused[:n:n]
	sp.unused = sp.unused[n:]
	return memory, nil
}

// grow returns a buffer of at least n bytes in place of old.
func (sp *Space) grow(old []byte, n int, reserve bool) ([]byte, error) {
	added := store.BufferSize(n) - len(old)
	if reserve {
		if err := sp.budget.Reserve(added); err != nil {
			return nil, err
		}
	}
	buffer := sp.store.GrowBuffer(old, n)
	if buffer == nil {
		return nil, ErrRefused
	}
	sp.charge(added)
	return buffer, nil
}

// view returns memory as an empty slice with room for as many T as fit.
func view[T any](memory []byte) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(memory))), len(memory)/sizeOf[T]())[:0]
}

func sizeOf[T any]() int {
	var zero T
	return max(1, int(unsafe.Sizeof(zero)))
}
