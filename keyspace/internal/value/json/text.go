package json

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

const (
	escapeLetters = `"\bfnrt/`
	escapedBytes  = "\"\\\b\f\n\r\t/"
)

// MaxTextBytes is the most text that a Printer makes.
const MaxTextBytes = 512 << 20

// ErrTooLong is the error for a reply of more than MaxTextBytes.
var ErrTooLong = errors.New("JSON reply would exceed 512 MB")

// A Printer makes JSON text. Its zero value makes it compact.
type Printer struct {
	Indent  []byte // once a level, at the start of a line
	Newline []byte // before each item, and before the end of a container that has any
	Space   []byte // after a colon

	// Flush, if set, is handed the text in pieces, which are good until it returns. It may pause if the values that
	// are printed have a Pacer.
	Flush func(piece []byte)

	text      []byte
	flushed   int // bytes
	level     int
	empty     bool // the innermost open container has no item yet
	unlimited bool
}

// AppendText appends the compact text of v, however long.
func AppendText(dst []byte, v Value) []byte {
	p := Printer{text: dst, unlimited: true}
	p.Value(v)
	return p.text
}

// Text returns what has been printed and not flushed.
func (p *Printer) Text() ([]byte, error) {
	if p.full() {
		return nil, ErrTooLong
	}
	return p.text, nil
}

// Reset starts a new text, in the room of buffer.
func (p *Printer) Reset(buffer []byte) { p.text, p.flushed, p.level = buffer[:0], 0, 0 }

func (p *Printer) full() bool { return p.flushed+len(p.text) > MaxTextBytes && !p.unlimited }

func (p *Printer) flushIfLong() {
	if p.Flush != nil && len(p.text) >= bytesPerPause {
		p.Flush(p.text)
		p.flushed, p.text = p.flushed+len(p.text), p.text[:0]
	}
}

// Open begins an Array or an Object.
func (p *Printer) Open(kind Kind) {
	p.text = append(p.text, "[{"[kind-Array])
	p.level++
	p.empty = true
}

// Close ends what Open began.
func (p *Printer) Close(kind Kind) {
	p.level--
	if !p.empty {
		p.breakLine()
	}
	p.text = append(p.text, "]}"[kind-Array])
	p.empty = false
}

// Element goes before each element of an open array.
func (p *Printer) Element() {
	if !p.empty {
		p.text = append(p.text, ',')
	}
	p.empty = false
	p.breakLine()
}

// Name goes before the value of each member of an open object. The key is a String.
func (p *Printer) Name(key Value) {
	p.Element()
	p.string(key)
	p.text = append(p.text, ':')
	p.pad(p.Space, 1)
}

func (p *Printer) breakLine() {
	p.pad(p.Newline, 1)
	p.pad(p.Indent, p.level)
}

func (p *Printer) pad(with []byte, times int) {
	for ; len(with) > 0 && times > 0 && !p.full(); times-- {
		p.text = append(p.text, with...)
		p.flushIfLong()
	}
}

// Value prints v.
func (p *Printer) Value(v Value) {
	p.flushIfLong()
	if p.full() {
		return
	}
	switch kind := v.Kind(); kind {
	case Null:
		p.text = append(p.text, "null"...)
	case Boolean:
		p.text = strconv.AppendBool(p.text, v.Bool())
	case Integer:
		if n, ok := v.Int(); ok {
			p.text = strconv.AppendInt(p.text, n, 10)
		} else {
			p.text = strconv.AppendUint(p.text, v.word(), 10)
		}
	case Float:
		p.text = appendFloatText(p.text, v.Float())
	case String:
		p.string(v)
	default:
		p.Open(kind)
		v.Each(func(it Item) bool {
			p.item(it)
			p.Value(it.Value)
			return !p.full()
		})
		p.Close(kind)
	}
}

func (p *Printer) item(it Item) {
	if it.key != nil {
		p.Name(it.Name())
	} else {
		p.Element()
	}
}

func (p *Printer) string(v Value) {
	p.text = append(p.text, '"')
	for piece := range v.Pieces {
		p.text = appendEscaped(p.text, piece)
		p.flushIfLong()
	}
	p.text = append(p.text, '"')
}

func appendEscaped(dst, s []byte) []byte {
	for {
		n := plainPrefix(s)
		dst = append(dst, s[:n]...)
		if n == len(s) {
			return dst
		}
		if i := strings.IndexByte(escapedBytes, s[n]); i >= 0 {
			dst = append(dst, '\\', escapeLetters[i])
		} else {
			dst = append(dst, '\\', 'u', '0', '0', '0'+s[n]>>4, "0123456789abcdef"[s[n]&15])
		}
		s = s[n+1:]
	}
}

// plainPrefix returns how many bytes at the start of s stand for themselves in a JSON string.
func plainPrefix(s []byte) int {
	for i, c := range s {
		if c < ' ' || c == '"' || c == '\\' {
			return i
		}
	}
	return len(s)
}

// A TextCursor is a place in the compact text of a document. Its zero value is the start. It stays good across
// compactions, as long as the document does not change.
type TextCursor struct {
	// resume leads to the value at which the last slice ended, and in a large string on to the offset.
	resume Location
}

// Append appends the next slice of root's text, of about n bytes, and reports whether that was the last.
func (c *TextCursor) Append(dst []byte, root Value, n int) (text []byte, done bool) {
	s := sliceWriter{Printer: Printer{text: dst, unlimited: true}, end: len(dst) + min(max(n, 1), math.MaxInt32)}
	done = s.print(root, c.resume)
	c.resume = s.at
	return s.text, done
}

type sliceWriter struct {
	Printer
	end int
	at  Location
}

// print prints v, from the place within it that resume gives, and reports whether it got to the end. A
// slice that ends at an item has printed the item's comma and key.
func (s *sliceWriter) print(v Value, resume Location) bool {
	if !v.IsLarge() {
		s.Value(v)
		return true
	}
	kind, resumed, from := v.Kind(), len(resume) > 0, Step(0)
	if resumed {
		from, resume = resume[0], resume[1:]
	}
	if kind == String {
		return s.printString(v.Bytes(), int(from), resumed)
	}
	if !resumed {
		s.Open(kind)
	}
	done := v.EachFrom(from, func(it Item) bool {
		s.at = append(s.at, it.Step)
		if !resumed {
			s.item(it)
			if len(s.text) >= s.end {
				return false
			}
		}
		if !s.print(it.Value, resume) {
			return false
		}
		s.at, resumed, resume = s.at[:len(s.at)-1], false, nil
		return true
	})
	if done {
		s.Close(kind)
	}
	return done
}

func (s *sliceWriter) printString(bytes []byte, from int, resumed bool) bool {
	if !resumed {
		s.text = append(s.text, '"')
	}
	to := min(len(bytes), from+max(1, s.end-len(s.text)))
	s.text = appendEscaped(s.text, bytes[from:to])
	if to < len(bytes) {
		s.at = append(s.at, Step(to))
		return false
	}
	s.text = append(s.text, '"')
	return true
}
