package cjson

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	lua "github.com/yuin/gopher-lua"

	"ebb/keyspace/internal/script/vm"
)

// A token's kind is the name that error messages give it. A malformed token's kind is what is wrong with it.
type token struct {
	kind   string
	value  lua.LValue // nil for all but scalars
	offset int
}

const (
	objectBegin = "T_OBJ_BEGIN"
	objectEnd   = "T_OBJ_END"
	arrayBegin  = "T_ARR_BEGIN"
	arrayEnd    = "T_ARR_END"
	colon       = "T_COLON"
	comma       = "T_COMMA"
	textKind    = "T_STRING"
	endKind     = "T_END"
)

var punctuation = [256]string{
	'{': objectBegin, '}': objectEnd, '[': arrayBegin, ']': arrayEnd, ':': colon, ',': comma, 0: endKind,
}

type decoder struct {
	vm.Call
	*settings
	input string
	at    int
}

func (s *settings) decode(c vm.Call) int {
	checkOneArg(c)
	d := decoder{Call: c, settings: s, input: c.Text(1)}
	if len(d.input) >= 2 && (d.input[0] == 0 || d.input[1] == 0) {
		c.Fail("JSON parser does not support UTF-16 or UTF-32")
	}
	value := d.value(d.next(), 1)
	d.expect(d.next(), endKind, "the end")
	return c.Return(value)
}

func (d *decoder) expect(found token, kind, wanted string) {
	if found.kind != kind {
		d.Fail("Expected %s but found %s at character %d", wanted, found.kind, found.offset+1)
	}
}

func (d *decoder) value(first token, depth int) lua.LValue {
	if first.value != nil {
		return first.value
	}
	if first.kind != objectBegin {
		d.expect(first, arrayBegin, "value")
	}
	if depth > min(d.decodeDepth, deepest) {
		d.Fail("Found too many nested data structures (%d) at character %d", depth, d.at)
	}
	if first.kind == objectBegin {
		return d.object(depth)
	}
	return d.array(depth)
}

func (d *decoder) array(depth int) lua.LValue {
	table, next := vm.NewTable(2, 0), d.next()
	if next.kind == arrayEnd {
		return table
	}
	for i := 1; ; i++ {
		d.SetItem(table, i, d.value(next, depth+1))
		next = d.next()
		if next.kind == arrayEnd {
			return table
		}
		d.expect(next, comma, "comma or array end")
		next = d.next()
	}
}

func (d *decoder) object(depth int) lua.LValue {
	table, next := vm.NewTable(0, 1), d.next()
	if next.kind == objectEnd {
		return table
	}
	for {
		d.expect(next, textKind, "object key string")
		d.expect(d.next(), colon, "colon")
		d.Set(table, next.value, d.value(d.next(), depth+1))
		next = d.next()
		if next.kind == objectEnd {
			return table
		}
		d.expect(next, comma, "comma or object end")
		next = d.next()
	}
}

// peek returns the byte at offset. The input ends at a NUL, as it does in C.
func (d *decoder) peek(offset int) byte {
	if offset < len(d.input) {
		return d.input[offset]
	}
	return 0
}

func (d *decoder) skip(bytes string) bool {
	start := d.at
	for d.at < len(d.input) && strings.IndexByte(bytes, d.input[d.at]) >= 0 {
		d.at++
	}
	return d.at > start
}

func (d *decoder) take(word string, anyCase bool) bool {
	found := d.input[d.at:min(d.at+len(word), len(d.input))]
	if found != word && (!anyCase || !strings.EqualFold(found, word)) {
		return false
	}
	d.at += len(word)
	return true
}

func (d *decoder) next() token {
	d.Charge(32)
	d.skip(" \t\n\r")
	start := d.at
	switch first := d.peek(start); {
	case punctuation[first] != "":
		d.at++
		return token{punctuation[first], nil, start}
	case first == '"':
		return d.text()
	case d.take("true", false), d.take("false", false):
		return token{"T_BOOLEAN", lua.LBool(first == 't'), start}
	case d.take("null", false):
		return token{"T_NULL", vm.Null, start}
	case first == '-' || '0' <= first && first <= '9':
		if number, strict := d.number(); number != nil && (strict || d.decodeInvalid == on) {
			return token{"T_NUMBER", number, start}
		}
		return token{"invalid number", nil, start}
	case d.decodeInvalid == on:
		if number, _ := d.number(); number != nil {
			return token{"T_NUMBER", number, start}
		}
		if first == '+' {
			return token{"invalid number", nil, start}
		}
	}
	return token{"invalid token", nil, start}
}

// number reads as much as C's strtod would. strict is false for the forms that cjson calls invalid numbers.
func (d *decoder) number() (value lua.LValue, strict bool) {
	const decimal = "0123456789"
	start := d.at
	_ = d.take("-", false) || d.take("+", false)
	if !d.take("infinity", true) && !d.take("inf", true) && !d.take("nan", true) {
		if d.peek(start) != '-' && d.peek(start) != '+' && !strings.Contains(decimal, string(rune(d.peek(start)))) {
			return nil, false
		}
		digits, exponent := decimal, "e"
		strict = d.peek(d.at) != '0' || strings.IndexByte(decimal+"xX", d.peek(d.at+1)) < 0
		if d.take("0x", true) {
			digits, exponent = decimal+"abcdefABCDEF", "p"
		}
		d.skip(digits)
		if d.take(".", false) {
			d.skip(digits)
		}
		if end := d.at; d.take(exponent, true) {
			_ = d.take("-", false) || d.take("+", false)
			if !d.skip(decimal) {
				d.at = end
			}
		}
	}
	if number, ok := vm.ParseNumber(d.input[start:d.at]); ok {
		return lua.LNumber(number), strict
	}
	return nil, false
}

func (d *decoder) text() token {
	start, out := d.at, d.NewBuffer()
	for d.at++; ; {
		run := d.at
		for b := d.peek(d.at); b != '"' && b != '\\' && b != 0; b = d.peek(d.at) {
			d.at++
		}
		literal := d.input[run:d.at]
		switch d.peek(d.at) {
		case 0:
			return token{"unexpected end of string", nil, d.at}
		case '"':
			d.at++
			if run == start+1 {
				return token{textKind, lua.LString(literal), start}
			}
			out.Add(literal)
			return token{textKind, out.Value(), start}
		}
		out.Add(literal)
		escape := d.at
		if short := strings.IndexByte(escapes, d.peek(escape+1)); short >= 0 {
			out.AddBytes(escaped[short])
			d.at += 2
		} else if d.peek(escape+1) != 'u' {
			return token{"invalid escape code", nil, escape}
		} else if r := d.codePoint(); r >= 0 {
			out.Grow(utf8.UTFMax)
			out.Bytes = utf8.AppendRune(out.Bytes, r)
		} else {
			return token{"invalid unicode escape code", nil, escape}
		}
	}
}

// codePoint reads a \u escape, or a surrogate pair of them. It returns -1 for a malformed one.
func (d *decoder) codePoint() rune {
	r := d.codeUnit()
	if utf16.IsSurrogate(r) {
		r = utf16.DecodeRune(r, d.codeUnit())
		if r == utf8.RuneError {
			return -1
		}
	}
	return r
}

func (d *decoder) codeUnit() rune {
	if !d.take(`\u`, false) || d.at+4 > len(d.input) {
		return -1
	}
	unit, err := strconv.ParseUint(d.input[d.at:d.at+4], 16, 16)
	if err != nil {
		return -1
	}
	d.at += 4
	return rune(unit)
}
