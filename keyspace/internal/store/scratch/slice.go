package scratch

import (
	"reflect"

	"ebb/keyspace/internal/store"
)

// minSliceBytes spares a slice its first few moves.
const minSliceBytes = 256

// A Slice is a growable slice in a Space. Do not copy one that is in use. After an error it is as it was.
type Slice[T any] struct {
	// Items may be changed in place and resliced at the end. Growth moves it, and earlier copies of it then dangle.
	Items []T

	space  *Space
	buffer int // 1 + its place among the space's buffers, or 0 while it is small
}

// New returns an empty slice, which takes no memory yet.
func New[T any](space *Space) Slice[T] {
	if store.Checked {
		mustBePointerFree(reflect.TypeFor[T]())
	}
	return Slice[T]{space: space}
}

// Make returns n zeroed elements, which stay where they are until the space is freed.
func Make[T any](space *Space, n int, yield func()) ([]T, error) {
	s := New[T](space)
	if err := s.GrowInSteps(n, yield); err != nil {
		s.Free()
		return nil, err
	}
	items, step := s.Items[:n:n], stepItems[T]()
	rest := items
	for ; len(rest) > step; rest = rest[step:] {
		clear(rest[:step])
		yield()
	}
	clear(rest)
	return items, nil
}

func stepItems[T any]() int { return max(1, stepBytes/sizeOf[T]()) }

// Append adds an element.
func (s *Slice[T]) Append(item T) error {
	if len(s.Items) == cap(s.Items) {
		if err := s.grow(1); err != nil {
			return err
		}
	}
	s.Items = append(s.Items, item)
	return nil
}

// AppendAll adds elements, which must not be the slice's own.
func (s *Slice[T]) AppendAll(items []T) error {
	if err := s.Grow(len(items)); err != nil {
		return err
	}
	s.Items = append(s.Items, items...)
	return nil
}

// Grow makes room for n more elements. It evicts for all of them at once.
func (s *Slice[T]) Grow(n int) error {
	if n <= cap(s.Items)-len(s.Items) {
		return nil
	}
	return s.grow(n)
}

// GrowInSteps is Grow for a large n. What cannot fit is refused before anything is evicted. A later error may leave
// the slice with more room than it had.
func (s *Slice[T]) GrowInSteps(n int, yield func()) error {
	room, step := cap(s.Items)-len(s.Items), stepItems[T]()
	if n-room <= step {
		return s.Grow(n)
	}
	if !s.mayHold(n) {
		return ErrTooLarge
	}
	if err := s.space.budget.Check((n - room) * sizeOf[T]()); err != nil {
		return err
	}
	for ; room < n; room = cap(s.Items) - len(s.Items) {
		if err := s.resize((len(s.Items) + min(n, room+step)) * sizeOf[T]()); err != nil {
			return err
		}
		yield()
	}
	return nil
}

// Free empties the slice, and frees a large one ahead of the rest of its space.
func (s *Slice[T]) Free() {
	if sp := s.space; s.buffer != 0 {
		sp.store.FreeBuffer(sp.buffers[s.buffer-1])
		sp.charge(-len(sp.buffers[s.buffer-1]))
		sp.buffers[s.buffer-1] = nil
		s.Items, s.buffer = nil, 0
	}
	s.Items = s.Items[:0]
}

func (s *Slice[T]) mayHold(more int) bool {
	return more <= store.MaxBufferBytes/sizeOf[T]()-len(s.Items)
}

func (s *Slice[T]) grow(n int) error {
	if !s.mayHold(n) {
		return ErrTooLarge
	}
	held := cap(s.Items) * sizeOf[T]()
	ahead := min(held+min(held, stepBytes), store.MaxBufferBytes)
	return s.resize(max((len(s.Items)+n)*sizeOf[T](), ahead, minSliceBytes))
}

// resize gives the slice at least so many bytes, which is more than it has.
func (s *Slice[T]) resize(bytes int) error {
	sp := s.space
	if s.buffer != 0 {
		buffer, err := sp.grow(sp.buffers[s.buffer-1], bytes, true)
		if err == nil {
			sp.buffers[s.buffer-1], s.Items = buffer, view[T](buffer)[:len(s.Items)]
		}
		return err
	}
	if bytes <= maxSmallBytes {
		memory, err := sp.small(bytes)
		if err == nil {
			s.Items = append(view[T](memory), s.Items...)
		}
		return err
	}
	mustBePointerFree(reflect.TypeFor[T]())
	buffer, err := sp.grow(nil, bytes, true)
	if err == nil {
		sp.buffers = append(sp.buffers, buffer)
		s.Items, s.buffer = append(view[T](buffer), s.Items...), len(sp.buffers)
	}
	return err
}

func mustBePointerFree(t reflect.Type) {
	switch kind := t.Kind(); {
	case kind == reflect.Struct:
		for i := range t.NumField() {
			mustBePointerFree(t.Field(i).Type)
		}
	case kind == reflect.Array:
		mustBePointerFree(t.Elem())
	case kind > reflect.Complex128:
		panic("scratch: an element holds a " + t.String())
	}
}
