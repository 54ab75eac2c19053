package rdb

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
)

const (
	// UnknownSize stands for the size of an input that is still arriving.
	UnknownSize = math.MaxInt64

	windowSize = 256 << 10
	// partSize is the most of a long string that a sink is given at a time.
	partSize = 64 << 10

	// maxString bounds a key, a string or an element. It is what a listpack's header can express.
	maxString = 1<<32 - 1
)

var (
	errCutShort    = errors.New("the data ends too soon")
	errCompression = errors.New("a compressed string is damaged")
)

// An input reads the format's primitives through a window. A damaged length cannot cause a large allocation: it is
// checked against the size of the input, and a buffer grows only as the bytes arrive.
//
// After the first error every read yields zeros. So callers test err only in loops and before they hand anything on.
type input struct {
	src     io.Reader // nil if the window holds everything
	size    int64
	window  []byte
	pos     int
	start   int64  // the offset of window[0]
	sum     uint64 // over everything before the window
	longest uint64 // the longest string accepted
	decoded []byte // the last string that was not stored as it is
	long    []byte // the last run of bytes that did not fit the window
	err     error
}

func (in *input) offset() int64 { return in.start + int64(in.pos) }

func (in *input) left() uint64 { return uint64(in.size - in.offset()) }

func (in *input) check(err error) {
	if err != nil && in.err == nil {
		in.err = &Error{Offset: in.offset(), Err: err}
		in.window = in.window[:in.pos]
	}
}

func (in *input) failf(format string, args ...any) { in.check(fmt.Errorf(format, args...)) }

// slide drops the part of the window that has been read.
func (in *input) slide() {
	in.sum = Checksum(in.sum, in.window[:in.pos])
	in.start += int64(in.pos)
	in.window = in.window[:copy(in.window, in.window[in.pos:])]
	in.pos = 0
}

// take returns the next n bytes, which are good until the next read, or nil after an error.
func (in *input) take(n uint64) []byte {
	if n > uint64(len(in.window)-in.pos) {
		return in.takeBeyondWindow(n)
	}
	from := in.pos
	in.pos += int(n)
	return in.window[from:in.pos:in.pos]
}

func (in *input) takeBeyondWindow(n uint64) []byte {
	if n > in.left() {
		in.check(errCutShort)
	}
	if in.err != nil {
		return nil
	}
	if n > windowSize {
		return in.takeLong(int(n))
	}
	in.slide()
	held := len(in.window)
	read, err := io.ReadAtLeast(in.src, in.window[held:min(windowSize, in.left())], int(n)-held)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errCutShort
	}
	if err != nil {
		in.check(err)
		return nil
	}
	in.window = in.window[:held+read]
	return in.take(n)
}

// takeLong gathers more bytes than the window holds.
func (in *input) takeLong(n int) []byte {
	in.long = in.long[:0]
	if in.size != UnknownSize {
		in.long = slices.Grow(in.long, n)
	}
	for len(in.long) < n {
		in.long = append(in.long, in.take(uint64(min(n-len(in.long), partSize)))...)
		if in.err != nil {
			return nil
		}
	}
	return in.long
}

var zeros [16]byte

// fixed is take for a field of at most 16 bytes that is decoded at once.
func (in *input) fixed(n uint64) []byte {
	if p := in.take(n); p != nil {
		return p
	}
	return zeros[:n]
}

func (in *input) byte() byte {
	if in.pos < len(in.window) {
		in.pos++
		return in.window[in.pos-1]
	}
	return in.fixed(1)[0]
}

func (in *input) uint64() uint64 { return binary.LittleEndian.Uint64(in.fixed(8)) }

func (in *input) length() uint64 { return in.lengthFrom(in.byte()) }

func (in *input) lengthFrom(first byte) uint64 {
	switch {
	case first < length14:
		return uint64(first)
	case first < length32:
		return uint64(first&^length14)<<8 | uint64(in.byte())
	case first == length32:
		return uint64(binary.BigEndian.Uint32(in.fixed(4)))
	case first == length64:
		return binary.BigEndian.Uint64(in.fixed(8))
	}
	in.failf("0x%02X does not begin a length", first)
	return 0
}

// repeat reads a count and calls read that many times, or until an error.
func (in *input) repeat(read func()) {
	for n := in.length(); n > 0 && in.err == nil; n-- {
		read()
	}
}

// string returns the next string, which is good until the next read.
func (in *input) string() []byte {
	first := in.byte()
	if first < length14 {
		return in.take(uint64(first))
	}
	return in.stringBody(in.stringHead(first))
}

// A stringHead says how a string is stored. Its bytes are known to be there.
type stringHead struct {
	form         byte
	stored, size uint64
}

func (in *input) stringHead(first byte) stringHead {
	head := stringHead{form: first}
	switch first {
	case stringInt8, stringInt16, stringInt32:
		head.stored = 1 << (first - stringInt8)
	case stringLZF:
		head.stored, head.size = in.length(), in.length()
	default:
		head.stored = in.lengthFrom(first)
		head.size = head.stored
	}
	switch {
	case head.stored > in.left():
		in.failf("a string of %d bytes is announced, but %w", head.stored, errCutShort)
	case head.size > in.longest:
		in.failf("a string of %d bytes is over the limit of %d", head.size, in.longest)
	case head.stored < head.size && head.size > head.stored*lzfMaxRatio:
		in.failf("%d compressed bytes cannot hold a string of %d", head.stored, head.size)
	}
	if in.err != nil {
		return stringHead{}
	}
	return head
}

func (in *input) stringBody(head stringHead) []byte {
	switch head.form {
	case stringInt8, stringInt16, stringInt32:
		in.decoded = strconv.AppendInt(in.decoded[:0], signed(in.fixed(head.stored)), 10)
	case stringLZF:
		compressed := in.take(head.stored)
		if in.err != nil {
			return nil
		}
		in.decoded = slices.Grow(in.decoded[:0], int(head.size))[:head.size]
		if !lzfExpand(in.decoded, compressed) {
			in.check(errCompression)
		}
	default:
		return in.take(head.stored)
	}
	return in.decoded
}

// copyString writes a plain or compressed string to dst in parts, so that it is never held whole.
func (in *input) copyString(dst io.Writer, head stringHead) {
	write := func(part []byte) {
		if in.err == nil {
			_, err := dst.Write(part)
			in.check(err)
		}
	}
	if head.form == stringLZF {
		in.expandInParts(head, write)
		return
	}
	for left := head.stored; left > 0 && in.err == nil; left -= min(left, partSize) {
		write(in.take(min(left, partSize)))
	}
}

// signed decodes a little-endian integer of one to eight bytes.
func signed(p []byte) int64 {
	n := int64(int8(p[len(p)-1]))
	for i := len(p) - 2; i >= 0; i-- {
		n = n<<8 | int64(p[i])
	}
	return n
}
