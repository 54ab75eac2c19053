package rdb

import (
	"encoding/binary"
	"math"
	"strconv"
)

// A packing is one of the formats in which Redis stores many elements as one string. Integers are little-endian.
//
//	listpack  bytes(4) count(2)         | form data backlength ...          | 0xFF
//	ziplist   bytes(4) tail(4) count(2) | previous-length form data ...     | 0xFF
//	zipmap    pairs(1)                  | length field length spare value ... | 0xFF
//	intset    width(4) count(4)         | integers in ascending order
type packing uint8

const (
	listpack packing = iota
	ziplist
	zipmap
	intset
)

var (
	packingNames = [...]string{listpack: "listpack", ziplist: "ziplist", zipmap: "zipmap", intset: "intset"}
	headerSizes  = [...]int{listpack: 6, ziplist: 10, zipmap: 1, intset: 8}
)

const (
	packedEnd  = 0xFF
	longLength = 0xFE // in a ziplist or zipmap, four bytes of length follow
	uncounted  = -1   // the header's field was too narrow for the count
)

// An element is a string, which the container may have stored as an integer.
type element struct {
	text  []byte
	n     int64
	isInt bool
}

func integer(n int64) element { return element{n: n, isInt: true} }

func (e element) bytes(digits *[20]byte) []byte {
	if e.isInt {
		return strconv.AppendInt(digits[:0], e.n, 10)
	}
	return e.text
}

// An unpacker walks a packed container and checks every field of it on the way. Damage becomes the input's error.
// Its elements are good until the next read of the input.
type unpacker struct {
	in       *input
	format   packing
	rest     []byte
	count    int // announced
	seen     int
	previous int64 // the size of a ziplist's last element, or an intset's last value
	width    int   // of an intset's integers
	tail     int   // the size that a ziplist's header implies for its final element
}

// unpack reads a string and opens it as a container.
func (in *input) unpack(format packing) unpacker {
	blob := in.string()
	p := unpacker{in: in, format: format, rest: blob}
	head := p.take(headerSizes[format])
	if format != intset {
		p.require(len(p.rest) > 0 && blob[len(blob)-1] == packedEnd, "has no end mark")
	}
	if in.err != nil {
		return p
	}
	first32 := func(p []byte) int { return int(binary.LittleEndian.Uint32(p)) }
	switch format {
	case intset:
		p.width, p.count = first32(head), first32(head[4:])
		p.require(p.width == 2 || p.width == 4 || p.width == 8, "has an unknown width")
		return p
	case zipmap:
		p.count = 2 * int(head[0])
		if head[0] >= longLength {
			p.count = uncounted
		}
	case ziplist:
		p.tail = len(blob) - 1 - first32(head[4:])
		fallthrough
	case listpack:
		p.require(first32(head) == len(blob), "is not of the size that it states")
		p.count = int(binary.LittleEndian.Uint16(head[len(head)-2:]))
		if p.count == math.MaxUint16 {
			p.count = uncounted
		}
	}
	p.rest = p.rest[:len(p.rest)-1]
	return p
}

func (p *unpacker) require(ok bool, fault string) {
	if !ok {
		p.in.failf("%s %s", packingNames[p.format], fault)
	}
}

// more reports whether an element is left. At the end it checks the header against what was found.
func (p *unpacker) more() bool {
	if len(p.rest) == 0 {
		p.require(p.count == uncounted || p.count == p.seen, "does not have the number of elements that it states")
		p.require(p.format != ziplist || int64(p.tail) == p.previous, "has a wrong tail offset")
		return false
	}
	return p.in.err == nil
}

// take returns the next n bytes. If they are missing it returns some zeros, enough for any fixed field.
func (p *unpacker) take(n int) []byte {
	if n > len(p.rest) {
		p.require(false, "ends too soon")
		return zeros[:min(n, len(zeros))]
	}
	taken := p.rest[:n:n]
	p.rest = p.rest[n:]
	return taken
}

func (p *unpacker) byte() int { return int(p.take(1)[0]) }

func (p *unpacker) text(n int) element { return element{text: p.take(n)} }

func (p *unpacker) signed(width int) element { return integer(signed(p.take(width))) }

func (p *unpacker) next() element {
	if p.in.err != nil {
		return element{}
	}
	p.seen++
	before := len(p.rest)
	switch p.format {
	case listpack:
		e := p.listpackElement()
		p.backlength(before - len(p.rest))
		return e
	case ziplist:
		p.require(int64(p.shortOrLongLength()) == p.previous, "has a wrong previous length")
		e := p.ziplistElement()
		p.previous = int64(before - len(p.rest))
		return e
	case zipmap:
		n, spare := p.shortOrLongLength(), 0
		if p.seen%2 == 0 {
			spare = p.byte()
		}
		e := p.text(n)
		p.take(spare)
		return e
	default:
		e := p.signed(p.width)
		p.require(p.seen == 1 || e.n > p.previous, "is out of order")
		p.previous = e.n
		return e
	}
}

// backlength checks the size that follows a listpack element. Releases of Redis differ in the width that they give the
// largest size of each width, such as 16383. The wider form is the shorter one after a zero byte.
func (p *unpacker) backlength(size int) {
	var buf [5]byte
	want := appendBacklength(buf[:0], size)
	if want[0] == 0 && len(want) > 1 && len(p.rest) > 0 && p.rest[0] != 0 {
		want = want[1:]
		want[0] &^= 0x80
	}
	p.require(string(p.take(len(want))) == string(want), "has a wrong back length")
}

// integer returns the next element, which must be one.
func (p *unpacker) integer() int64 {
	e := p.next()
	p.require(e.isInt, "has text where an integer belongs")
	return e.n
}

func (p *unpacker) shortOrLongLength() int {
	n := p.byte()
	p.require(n != packedEnd, "has an end mark before its end")
	if n == longLength {
		return int(binary.LittleEndian.Uint32(p.take(4)))
	}
	return n
}

func (p *unpacker) ziplistElement() element {
	switch form := p.byte(); {
	case form < 0x40:
		return p.text(form)
	case form < 0x80:
		return p.text(form&0x3F<<8 | p.byte())
	case form < 0xC0:
		return p.text(int(binary.BigEndian.Uint32(p.take(4))))
	case form == 0xC0, form == 0xD0, form == 0xE0:
		return p.signed(2 << (form>>4 - 0xC))
	case form == 0xF0:
		return p.signed(3)
	case form == 0xFE:
		return p.signed(1)
	case form > 0xF0 && form < 0xFE:
		return integer(int64(form - 0xF1))
	}
	p.require(false, "has an element of unknown form")
	return element{}
}

func (p *unpacker) listpackElement() element {
	switch form := p.byte(); {
	case form < 0x80:
		return integer(int64(form))
	case form < 0xC0:
		return p.text(form & 0x3F)
	case form < 0xE0:
		return integer(int64(form<<8|p.byte()) << 51 >> 51) // 13 bits, signed
	case form < 0xF0:
		return p.text(form&0x0F<<8 | p.byte())
	case form == 0xF0:
		return p.text(int(binary.LittleEndian.Uint32(p.take(4))))
	case form <= 0xF3:
		return p.signed(form - 0xF1 + 2)
	case form == 0xF4:
		return p.signed(8)
	}
	p.require(false, "has an element of unknown form")
	return element{}
}

// appendBacklength appends an element's size in groups of seven bits, to be read from the right.
func appendBacklength(dst []byte, size int) []byte {
	groups := 1
	if size > 127 {
		// Redis 7 moves to a wider form one size early, and refuses the narrow one there.
		for groups = 2; groups < 5 && size >= 1<<(7*groups)-1; {
			groups++
		}
	}
	dst = append(dst, byte(size>>(7*(groups-1))))
	for i := groups - 2; i >= 0; i-- {
		dst = append(dst, byte(size>>(7*i))|0x80)
	}
	return dst
}

// A packer builds a listpack.
type packer struct {
	buf   []byte
	count int
}

func (p *packer) reset() { p.buf, p.count = append(p.buf[:0], zeros[:headerSizes[listpack]]...), 0 }

func (p *packer) integer(n int64) {
	from := len(p.buf)
	switch {
	case n >= 0 && n < 0x80:
		p.buf = append(p.buf, byte(n))
	case n >= -1<<12 && n < 1<<12:
		p.buf = append(p.buf, 0xC0|byte(n>>8)&0x1F, byte(n))
	case n == int64(int32(n)):
		p.buf = binary.LittleEndian.AppendUint32(append(p.buf, 0xF3), uint32(n))
	default:
		p.buf = binary.LittleEndian.AppendUint64(append(p.buf, 0xF4), uint64(n))
	}
	p.endElement(from)
}

func (p *packer) text(s []byte) {
	from := len(p.buf)
	switch n := len(s); {
	case n < 1<<6:
		p.buf = append(p.buf, 0x80|byte(n))
	case n < 1<<12:
		p.buf = append(p.buf, 0xE0|byte(n>>8), byte(n))
	default:
		p.buf = binary.LittleEndian.AppendUint32(append(p.buf, 0xF0), uint32(n))
	}
	p.buf = append(p.buf, s...)
	p.endElement(from)
}

func (p *packer) endElement(from int) {
	p.buf = appendBacklength(p.buf, len(p.buf)-from)
	p.count++
}

func (p *packer) finish() []byte {
	p.buf = append(p.buf, packedEnd)
	binary.LittleEndian.PutUint32(p.buf, uint32(len(p.buf)))
	binary.LittleEndian.PutUint16(p.buf[4:], uint16(min(p.count, math.MaxUint16)))
	return p.buf
}
