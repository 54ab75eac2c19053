package dict

import (
	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/store"
)

// A Spine is a large value that is a table and nothing else.
type Spine struct {
	store.Blocks
	Table Table
}

const spineBytes = 96

// NewSpine returns a spine with an empty table, which must then be given to [store.Entry.SetSpine].
func NewSpine(s *store.Store) *Spine {
	spine := &Spine{Blocks: s.NewBlocks()}
	spine.Charge(spineBytes)
	spine.Table = New(&spine.Blocks)
	return spine
}

// SpineGrowth returns the most that an entry, or a missing key, gains with a spine of n pairs of so many bytes in all.
func SpineGrowth(e *store.Entry, n, bytes int) int {
	return pack.SpineGrowth(e) + spineBytes + new(Table).Growth(n, bytes)
}

// Of returns the table of an entry whose value is a Spine, or nil if the value is packed or the entry nil.
func Of(e *store.Entry) *Table {
	if e == nil {
		return nil
	}
	if spine, large := e.Spine().(*Spine); large {
		return &spine.Table
	}
	return nil
}

// CopyInSteps is Copy with pauses. If one fails, dst can only be freed.
func CopyInSteps(dst, src *store.Entry, pause func() error) error {
	from := Of(src)
	if from == nil {
		copy(dst.Resize(len(src.Bytes())), src.Bytes())
		return nil
	}
	spine := NewSpine(dst.Store())
	dst.SetSpine(spine)
	return spine.Table.CopyInSteps(from, pause)
}
