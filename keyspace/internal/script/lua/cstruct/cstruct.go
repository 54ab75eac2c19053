// Package cstruct is Lua's struct library: it packs values in the layout of C's types, on a 64-bit little-endian
// machine.
package cstruct

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"

	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/number"
)

const (
	maxIntegerSize = 32
	maxAlignment   = 8
)

// Library returns the table of functions.
func Library(m *lua.Machine) *lua.Table {
	return m.Library(map[string]lua.Func{"pack": pack, "unpack": unpack, "size": size})
}

// A layout reads a format string, one field at a time.
type layout struct {
	lua.Call
	format    string
	bigEndian bool
	alignment int

	// The current field.
	option byte
	size   int
}

func newLayout(c lua.Call) *layout {
	format, _, _ := strings.Cut(c.Text(1), "\x00")
	return &layout{Call: c, format: format, alignment: 1}
}

var fixedSizes = map[byte]int{'b': 1, 'B': 1, 'x': 1, 'h': 2, 'H': 2, 'f': 4, 'l': 8, 'L': 8, 'T': 8, 'd': 8, 's': 0}

// next moves to the next field, and reports whether there is one.
func (l *layout) next() bool {
	for l.format != "" {
		l.Step(1)
		l.option, l.format = l.format[0], l.format[1:]
		switch l.option {
		case ' ':
		case '<', '>':
			l.bigEndian = l.option == '>'
		case '!':
			l.alignment = l.count(maxAlignment)
			if l.alignment == 0 || l.alignment&(l.alignment-1) != 0 {
				l.Fail("alignment %d is not a power of 2", l.alignment)
			}
		case 'c':
			l.size = l.count(1)
			return true
		case 'i', 'I':
			l.size = l.count(4)
			if l.size > maxIntegerSize {
				l.Fail("integral size %d is larger than limit of %d", l.size, maxIntegerSize)
			}
			return true
		default:
			var known bool
			l.size, known = fixedSizes[l.option]
			if !known {
				l.BadArg(1, fmt.Sprintf("invalid format option '%s'", []byte{l.option}))
			}
			return true
		}
	}
	return false
}

func (l *layout) count(absent int) int {
	rest := strings.TrimLeft(l.format, "0123456789")
	if len(rest) == len(l.format) {
		return absent
	}
	n := 0
	for _, digit := range l.format[:len(l.format)-len(rest)] {
		n = 10*n + int(digit-'0')
		if n > math.MaxInt32 {
			l.Fail("integral size overflow")
		}
	}
	l.format = rest
	return n
}

// padding returns how many bytes go before the current field at offset.
func (l *layout) padding(offset int) int {
	if l.size == 0 || l.option == 'c' {
		return 0
	}
	boundary := min(l.size, l.alignment)
	return (boundary - offset&(boundary-1)) & (boundary - 1)
}

func pack(c lua.Call) int {
	out, arg := c.NewBuffer(), 1
	for l := newLayout(c); l.next(); {
		for range l.padding(out.Len()) {
			out.AddByte(0)
		}
		if l.option == 'x' {
			out.AddByte(0)
			continue
		}
		arg++
		l.checkPresent(arg)
		switch l.option {
		case 's':
			out.Add(c.Text(arg))
			out.AddByte(0)
		case 'c':
			text := c.Text(arg)
			if len(text) < l.size {
				c.BadArg(arg+1, "string too short")
			}
			if l.size > 0 {
				text = text[:l.size]
			}
			out.Add(text)
		default:
			out.Add(string(l.encode(c.Number(arg))))
		}
	}
	return c.Return(out.Finish())
}

// checkPresent reports the first missing value as nil, as the C library does.
func (l *layout) checkPresent(arg int) {
	switch {
	case arg <= l.Len():
	case l.option == 's', l.option == 'c':
		l.BadArg(arg, "string expected, got nil")
	default:
		l.BadArg(arg, "number expected, got nil")
	}
}

func (l *layout) encode(x float64) []byte {
	bits := number.Unsigned(x)
	switch l.option {
	case 'f':
		bits = uint64(math.Float32bits(float32(x)))
	case 'd':
		bits = math.Float64bits(x)
	}
	bytes := make([]byte, maxIntegerSize)
	binary.LittleEndian.PutUint64(bytes, bits)
	bytes = bytes[:l.size]
	if l.bigEndian {
		slices.Reverse(bytes)
	}
	return bytes
}

func (l *layout) decode(field string) float64 {
	bytes := make([]byte, maxIntegerSize)
	copy(bytes, field)
	if l.bigEndian {
		slices.Reverse(bytes[:l.size])
	}
	switch bits := binary.LittleEndian.Uint64(bytes); {
	case l.option == 'f':
		return float64(math.Float32frombits(uint32(bits)))
	case l.option == 'd':
		return math.Float64frombits(bits)
	case l.option >= 'a':
		unused := 64 - 8*min(l.size, 8)
		return float64(int64(bits) << unused >> unused)
	default:
		return float64(bits)
	}
}

func unpack(c lua.Call) int {
	l, data, offset := newLayout(c), c.Text(2), c.OptPosition(3, 1)-1
	if offset < 0 {
		c.BadArg(3, "offset must be 1 or greater")
	}
	results := 0
	for l.next() {
		offset += l.padding(offset)
		if l.option == 'c' && l.size == 0 {
			l.size = takeSize(c, results)
			results--
		}
		if l.size < 0 || offset+l.size > len(data) {
			c.BadArg(2, "data string too short")
		}
		switch field := data[offset : offset+l.size]; l.option {
		case 'x':
		case 'c':
			results += c.Return(c.NewString(field))
		case 's':
			text, _, ended := strings.Cut(data[offset:], "\x00")
			if !ended {
				c.Fail("unfinished string in data")
			}
			l.size = len(text) + 1
			results += c.Return(c.NewString(text))
		default:
			results += c.Return(lua.Number(l.decode(field)))
		}
		offset += l.size
		if results >= lua.MaxResults {
			c.Fail("stack overflow (too many results)")
		}
	}
	return results + c.Return(lua.Int(offset+1))
}

// takeSize removes the last of the results so far, which is the length of a c0 field.
func takeSize(c lua.Call, results int) int {
	if results > 0 {
		if size, ok := c.ToNumber(c.Pop()); ok {
			return int(min(number.Truncate(size), math.MaxInt32))
		}
	}
	c.Fail("format 'c0' needs a previous size")
	return 0
}

func size(c lua.Call) int {
	total := 0
	for l := newLayout(c); l.next(); {
		switch {
		case l.option == 's':
			c.BadArg(1, "option 's' has no fixed size")
		case l.option == 'c' && l.size == 0:
			c.BadArg(1, "option 'c0' has no fixed size")
		}
		total += l.padding(total) + l.size
	}
	return c.Return(lua.Int(total))
}
