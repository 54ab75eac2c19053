package loop

import "ebb/internal/buffer"

const (
	segmentBytes = 256 << 10
	// maxReserveBytes bounds the room that is made for a value on the word of its header.
	maxReserveBytes = 1<<20 + 1<<10
)

// An input holds the bytes that a connection could not run as they arrived.
//
// The parser needs a request in one piece, so the oldest bytes are in one buffer, the head. The rest of a long
// backlog waits in segments. So no step moves more than about a segment, and each is freed once it is used.
type input struct {
	head    buffer.Buffer
	used    int // the bytes of head that have run
	backlog *backlog
	// unfinished says that head holds only the start of a request, so it has to grow whatever its size.
	unfinished bool
}

type backlog struct {
	segments []buffer.Buffer
	bytes    int
}

// bytes returns the input that can be parsed now.
func (in *input) bytes() []byte { return in.head.B[in.used:] }

func (in *input) empty() bool { return len(in.head.B) == 0 && in.backlog == nil }

// backlogBytes returns the input that comes after bytes.
func (in *input) backlogBytes() int {
	if in.backlog == nil {
		return 0
	}
	return in.backlog.bytes
}

func (in *input) capacity() int {
	if in.backlog == nil {
		return cap(in.head.B)
	}
	return cap(in.head.B) + len(in.backlog.segments)*segmentBytes
}

func (in *input) add(data []byte) error {
	if len(data) == 0 {
		return nil
	}
	if in.backlog == nil && (in.unfinished || len(in.bytes()) < segmentBytes) {
		return in.addToHead(data)
	}
	if in.backlog == nil {
		in.backlog = &backlog{}
	}
	return in.backlog.add(data)
}

func (in *input) addToHead(data []byte) error {
	if err := in.reserve(len(data)); err != nil {
		return err
	}
	in.head.B = append(in.head.B, data...)
	in.unfinished = false
	return nil
}

// reserve makes room for n more bytes in the head.
func (in *input) reserve(n int) error {
	if in.used > 0 && len(in.head.B)+n > cap(in.head.B) {
		in.head.B = append(in.head.B[:0], in.bytes()...)
		in.used = 0
	}
	return in.head.Grow(n)
}

func (b *backlog) add(data []byte) error {
	for len(data) > 0 {
		if len(b.segments) == 0 || len(b.segments[len(b.segments)-1].B) == segmentBytes {
			var segment buffer.Buffer
			if err := segment.Grow(segmentBytes); err != nil {
				return err
			}
			b.segments = append(b.segments, segment)
		}
		last := &b.segments[len(b.segments)-1]
		n := min(len(data), segmentBytes-len(last.B))
		last.B = append(last.B, data[:n]...)
		b.bytes += n
		data = data[n:]
	}
	return nil
}

// consume drops bytes that have run. What follows a large request does not keep that request's buffer.
func (in *input) consume(n int) {
	in.used += n
	switch rest := len(in.bytes()); {
	case rest == 0:
		in.head.Release()
		in.used = 0
	case rest <= in.used/4:
		in.head.Discard(in.used)
		in.used = 0
	}
}

// refill moves the oldest segment of the backlog to the head.
func (in *input) refill() error {
	b := in.backlog
	oldest := &b.segments[0]
	if err := in.addToHead(oldest.B); err != nil {
		return err
	}
	b.bytes -= len(oldest.B)
	oldest.Release()
	b.segments = b.segments[1:]
	if len(b.segments) == 0 {
		in.backlog = nil
	}
	return nil
}

func (in *input) release() {
	in.head.Release()
	if in.backlog != nil {
		buffer.ReleaseAll(in.backlog.segments)
	}
	*in = input{}
}
