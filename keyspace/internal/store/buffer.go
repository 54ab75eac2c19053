package store

import "unsafe"

// A buffer is an extent that belongs to no key. Compaction never moves it, and whoever takes it counts it.

// BufferSize returns the memory that a buffer of n bytes takes.
func BufferSize(n int) int { return roundUp(n, largeUnit) }

// MaxBufferBytes is the size of the largest buffer.
const MaxBufferBytes = 1 << maxOrder

// GrowBuffer returns a buffer of BufferSize(n) bytes that begins as old did, or nil if the system refuses. old is
// empty or a smaller buffer, and is gone after success. On Linux, no more than a megabyte is copied.
func (s *Store) GrowBuffer(old []byte, n int) []byte {
	size, base := BufferSize(n), pointerTo(unsafe.SliceData(old))
	if len(old) > 0 {
		if grown := s.extend(base, len(old), size); grown != nil {
			return bytesAt(grown, size)
		}
	}
	if !s.Prepare(size, true) {
		return nil
	}
	buffer := bytesAt(s.take(size, size), size)
	copy(buffer, old)
	s.FreeBuffer(old)
	return buffer
}

// FreeBuffer frees a buffer. [Store.Trim] gives its memory to the system, in steps.
func (s *Store) FreeBuffer(buffer []byte) {
	if len(buffer) == 0 {
		return
	}
	if Checked {
		poison(buffer)
	}
	s.give(pointerTo(&buffer[0]), len(buffer), len(buffer))
}
