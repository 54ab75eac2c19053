// Package words provides a growable array of fixed-width records of 32-bit words. It lets the eviction
// policies and the deadline index keep their state off the Go heap without knowing how that memory is had.
package words

// SegmentWords is the length of every segment that a Source hands out.
const SegmentWords = 1 << 14

// A Segment is the unit in which an Array takes and returns memory.
type Segment = [SegmentWords]uint32

// A Source hands out segments, whose contents are arbitrary, and takes them back.
type Source interface {
	TakeSegment() *Segment
	ReturnSegment(*Segment)
}

// Heap is the Source that allocates on the Go heap.
type Heap struct{}

// TakeSegment implements Source.
func (Heap) TakeSegment() *Segment { return new(Segment) }

// ReturnSegment implements Source.
func (Heap) ReturnSegment(*Segment) {}

// An Array grows and shrinks at its end, a segment at a time, so it never copies or moves a record.
type Array struct {
	source   Source
	segments []*Segment
	width    uint32
	length   uint32
}

// NewArray returns an empty array of records of width words. The width must divide SegmentWords, so that
// no record spans two segments; keep a record of another width in two arrays.
func NewArray(source Source, width int) Array {
	if SegmentWords%width != 0 {
		panic("words: the width does not divide a segment")
	}
	return Array{source: source, width: uint32(width)}
}

// Len returns the number of records.
func (a *Array) Len() uint32 { return a.length }

// Bytes returns the memory that the records take.
func (a *Array) Bytes() int64 { return int64(a.length) * int64(a.width) * 4 }

// At returns record i.
func (a *Array) At(i uint32) []uint32 {
	at := uint64(i) * uint64(a.width)
	offset := at % SegmentWords
	return a.segments[at/SegmentWords][offset : offset+uint64(a.width)]
}

// Push appends a zeroed record and returns it.
func (a *Array) Push() []uint32 {
	if a.words() == uint64(len(a.segments))*SegmentWords {
		a.segments = append(a.segments, a.source.TakeSegment())
	}
	a.length++
	record := a.At(a.length - 1)
	clear(record)
	return record
}

// Truncate keeps the first n records. Unless n is 0, half a segment of room stays, so that an array
// that hovers around a boundary does not take and return a segment at every step.
func (a *Array) Truncate(n uint32) {
	a.length = n
	keep := 0
	if n > 0 {
		keep = int((a.words()+SegmentWords/2)/SegmentWords) + 1
	}
	for last := len(a.segments) - 1; last >= keep; last-- {
		a.source.ReturnSegment(a.segments[last])
		a.segments[last] = nil
		a.segments = a.segments[:last]
	}
}

func (a *Array) words() uint64 { return uint64(a.length) * uint64(a.width) }
