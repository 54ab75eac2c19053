package aof

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

const (
	windowSize = 256 << 10

	// maxDigits keeps a count or length, and sums of them, far from overflow.
	maxDigits = 10
)

// ErrTruncated reports a file that ends within a command or a transaction. [Reader.Offset] is where that one began.
var ErrTruncated = errors.New("the file ends within a command or a transaction")

// errBeyondWindow asks for more of the file.
var errBeyondWindow = errors.New("beyond the window")

// A Reader reads the commands in one part of a log.
type Reader struct {
	src    io.ReaderAt
	size   int64
	window []byte
	start  int64 // the offset of window[0]
	pos    int
	offset int64 // of the command last returned
	args   [][]byte

	transactionEnd int64 // the offset after the EXEC of the last transaction that was found whole
}

// NewReader returns a reader of src, which holds size bytes, from the given offset on.
func NewReader(src io.ReaderAt, offset, size int64) *Reader {
	return &Reader{src: src, size: size, start: offset}
}

// Offset returns where the command that Next last returned, or failed on, begins.
func (r *Reader) Offset() int64 { return r.offset }

// Next returns the next command, which is good until the following call, or io.EOF. It leaves out MULTI and EXEC,
// and returns nothing of a transaction unless all of it is there.
func (r *Reader) Next() ([][]byte, error) {
	for {
		args, err := r.command()
		switch {
		case err != nil:
			return nil, err
		case is(args, "MULTI"):
			if err := r.findExec(); err != nil {
				return nil, err
			}
		case !is(args, "EXEC"):
			return args, nil
		case r.position() != r.transactionEnd:
			return nil, errors.New("EXEC without MULTI")
		}
	}
}

func is(args [][]byte, name string) bool {
	return len(args) == 1 && bytes.EqualFold(args[0], []byte(name))
}

func (r *Reader) position() int64 { return r.start + int64(r.pos) }

// findExec reads ahead to the end of a transaction and comes back, which takes no memory however long it is.
func (r *Reader) findExec() error {
	multi, first := r.offset, r.position()
	for {
		args, err := r.command()
		switch {
		case errors.Is(err, io.EOF), errors.Is(err, ErrTruncated):
			r.offset = multi
			return ErrTruncated
		case err != nil:
			return err
		case is(args, "MULTI"):
			return errors.New("MULTI within a transaction")
		case is(args, "EXEC"):
			r.transactionEnd = r.position()
			if first < r.start {
				r.start, r.window = first, r.window[:0]
			}
			r.pos = int(first - r.start)
			return nil
		}
	}
}

func (r *Reader) command() ([][]byte, error) {
	for {
		r.offset = r.position()
		if r.offset == r.size {
			return nil, io.EOF
		}
		n, err := r.parse(r.window[r.pos:])
		if errors.Is(err, errBeyondWindow) {
			err = r.widen(int64(n))
		} else if err == nil {
			r.pos += n
			if len(r.args) > 0 {
				return r.args, nil
			}
		}
		if err != nil {
			return nil, err
		}
	}
}

// widen moves the window to the current position and makes it at least n bytes long, if the file has them.
func (r *Reader) widen(n int64) error {
	left := r.size - r.position()
	if n > left {
		return ErrTruncated
	}
	held := r.window[r.pos:]
	// Doubling keeps the cost of parsing a long command again and again linear.
	size := int(min(left, max(n, 2*int64(len(held)))+windowSize))
	r.start, r.pos = r.position(), 0
	r.window = slices.Grow(r.window[:copy(r.window, held)], size-len(held))[:size]
	if n, err := r.src.ReadAt(r.window[len(held):], r.start+int64(len(held))); len(held)+n < size {
		return fmt.Errorf("reading: %s", err.Error()) // not wrapped: an io.EOF here is no clean end
	}
	return nil
}

// parse sets args from the record at the start of p, to none for an annotation, and returns the record's length.
// With errBeyondWindow it returns a length that the record has at least.
func (r *Reader) parse(p []byte) (int, error) {
	r.args = r.args[:0]
	if len(p) > 0 && p[0] == '#' {
		if end := bytes.IndexByte(p, '\n'); end >= 0 {
			return end + 1, nil
		}
		return len(p) + 1, errBeyondWindow
	}
	count, at, err := header(p, 0, '*')
	if err == nil && count == 0 {
		err = errors.New("a command without a name")
	}
	for ; err == nil && count > 0; count-- {
		var size int
		size, at, err = header(p, at, '$')
		if err != nil {
			break
		}
		end := at + size
		if end+2 > len(p) {
			return end + 2, errBeyondWindow
		}
		if p[end] != '\r' || p[end+1] != '\n' {
			return 0, errors.New("an argument is not of the length that it states")
		}
		r.args, at = append(r.args, p[at:end:end]), end+2
	}
	return at, err
}

// header parses a mark, a number and CRLF at p[at:], and returns the number and the index after it.
func header(p []byte, at int, mark byte) (n, next int, err error) {
	if at < len(p) && p[at] != mark {
		return 0, 0, fmt.Errorf("expected %q, found %q", mark, p[at])
	}
	end := at + 1
	for ; end < len(p) && p[end]-'0' <= 9 && end-at <= maxDigits; end++ {
		n = n*10 + int(p[end]-'0')
	}
	switch {
	case end < len(p) && (p[end] != '\r' || end == at+1), end+1 < len(p) && p[end+1] != '\n':
		return 0, 0, fmt.Errorf("expected a number and CRLF after %q", mark)
	case end+1 >= len(p):
		return 0, len(p) + 1, errBeyondWindow
	}
	return n, end + 2, nil
}
