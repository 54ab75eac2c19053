package cjson

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/number"
)

// A kind is the type of a token or, for a malformed one, what is wrong with it.
type kind uint8

const (
	invalidToken kind = iota
	invalidNumber
	invalidEscape
	invalidUnicode
	unfinishedText
	objectBegin
	objectEnd
	arrayBegin
	arrayEnd
	colon
	comma
	end
	textKind // this and the rest have a value
	numberKind
	booleanKind
	nullKind
)

// kindNames are the names that error messages give.
var kindNames = [...]string{
	"invalid token", "invalid number", "invalid escape code", "invalid unicode escape code", "unexpected end of string",
	"T_OBJ_BEGIN", "T_OBJ_END", "T_ARR_BEGIN", "T_ARR_END", "T_COLON", "T_COMMA", "T_END",
	"T_STRING", "T_NUMBER", "T_BOOLEAN", "T_NULL",
}

var punctuation = [256]kind{
	'{': objectBegin, '}': objectEnd, '[': arrayBegin, ']': arrayEnd, ':': colon, ',': comma, 0: end,
}

type token struct {
	kind   kind
	value  lua.Value
	offset int
}

type decoder struct {
	lua.Call
	*settings
	input string
	at    int
}

func (s *settings) decode(c lua.Call) int {
	checkOneArg(c)
	d := decoder{Call: c, settings: s, input: c.Text(1)}
	if len(d.input) >= 2 && (d.input[0] == 0 || d.input[1] == 0) {
		c.Fail("JSON parser does not support UTF-16 or UTF-32")
	}
	c.Step(len(d.input) >> 2)
	d.push(d.next(), 1)
	d.expect(d.next(), end, "the end")
	return 1
}

func (d *decoder) expect(found token, kind kind, wanted string) {
	if found.kind != kind {
		d.unexpected(found, wanted)
	}
}

func (d *decoder) unexpected(found token, wanted string) {
	d.Fail("Expected %s but found %s at character %d", wanted, kindNames[found.kind], found.offset+1)
}

// push decodes the value that begins with first onto the stack.
func (d *decoder) push(first token, depth int) {
	switch {
	case first.kind >= textKind:
		d.Push(first.value)
	case first.kind != objectBegin && first.kind != arrayBegin:
		d.unexpected(first, "value")
	case depth > min(d.decodeDepth, deepest):
		d.Fail("Found too many nested data structures (%d) at character %d", depth, d.at)
	case first.kind == objectBegin:
		d.Push(d.object(depth))
	default:
		d.Push(d.array(depth))
	}
}

// nextMember returns the first token of the next member of an array or object, or false after closer.
func (d *decoder) nextMember(isFirst bool, closer kind, wanted string) (token, bool) {
	next := d.next()
	if isFirst || next.kind == closer {
		return next, next.kind != closer
	}
	d.expect(next, comma, wanted)
	return d.next(), true
}

func (d *decoder) array(depth int) lua.Value {
	start := d.at
	return d.BuildSequence(func() bool {
		item, more := d.nextMember(d.at == start, arrayEnd, "comma or array end")
		if more {
			d.push(item, depth+1)
		}
		return more
	})
}

func (d *decoder) object(depth int) lua.Value {
	start := d.at
	return d.BuildMap(func() bool {
		key, more := d.nextMember(d.at == start, objectEnd, "comma or object end")
		if more {
			d.expect(key, textKind, "object key string")
			d.Push(key.value)
			d.expect(d.next(), colon, "colon")
			d.push(d.next(), depth+1)
		}
		return more
	})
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
	first := d.peek(d.at)
	for ; first == ' ' || first == '\n' || first == '\t' || first == '\r'; first = d.peek(d.at) {
		d.at++
	}
	start := d.at
	switch {
	case punctuation[first] != invalidToken:
		d.at++
		return token{punctuation[first], lua.Nil, start}
	case first == '"':
		return d.text()
	case first == '-' || '0' <= first && first <= '9':
		if x, ok := d.shortNumber(); ok {
			return token{numberKind, lua.Number(x), start}
		}
		if value, strict := d.number(); !value.IsNil() && (strict || d.decodeInvalid == on) {
			return token{numberKind, value, start}
		}
		return token{invalidNumber, lua.Nil, start}
	case d.take("true", false), d.take("false", false):
		return token{booleanKind, lua.Bool(first == 't'), start}
	case d.take("null", false):
		return token{nullKind, lua.Null, start}
	case d.decodeInvalid == on:
		if value, _ := d.number(); !value.IsNil() {
			return token{numberKind, value, start}
		}
		if first == '+' {
			return token{invalidNumber, lua.Nil, start}
		}
	}
	return token{invalidToken, lua.Nil, start}
}

// shortNumber reads a plain decimal that punctuation follows, if that is what comes next.
func (d *decoder) shortNumber() (float64, bool) {
	stop := d.at + 1
	for b := d.peek(stop); '0' <= b && b <= '9' || b == '.'; b = d.peek(stop) {
		stop++
	}
	if punctuation[d.peek(stop)] == invalidToken || d.decodeInvalid == off {
		return 0, false
	}
	x, ok := number.ParseShort(d.input[d.at:stop])
	if ok {
		d.at = stop
	}
	return x, ok
}

// number reads as much as C's strtod would, or returns nil. strict is false for what cjson calls invalid numbers.
func (d *decoder) number() (value lua.Value, strict bool) {
	const decimal = "0123456789"
	start := d.at
	_ = d.take("-", false) || d.take("+", false)
	if !d.take("infinity", true) && !d.take("inf", true) && !d.take("nan", true) {
		if d.peek(start) != '-' && d.peek(start) != '+' && !strings.Contains(decimal, string(rune(d.peek(start)))) {
			return lua.Nil, false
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
		if mantissaEnd := d.at; d.take(exponent, true) {
			_ = d.take("-", false) || d.take("+", false)
			if !d.skip(decimal) {
				d.at = mantissaEnd
			}
		}
	}
	if x, ok := number.Parse(d.input[start:d.at]); ok {
		return lua.Number(x), strict
	}
	return lua.Nil, false
}

func literalLength(input string) int {
	for i := range len(input) {
		if b := input[i]; b == '"' || b == '\\' || b == 0 {
			return i
		}
	}
	return len(input)
}

func (d *decoder) text() token {
	start, out := d.at, d.NewBuffer()
	for d.at++; ; {
		run := d.at
		d.at += literalLength(d.input[run:])
		literal := d.input[run:d.at]
		switch d.peek(d.at) {
		case 0:
			return token{unfinishedText, lua.Nil, d.at}
		case '"':
			d.at++
			if run == start+1 {
				return token{textKind, d.NewString(literal), start}
			}
			out.Add(literal)
			return token{textKind, out.Finish(), start}
		}
		out.Add(literal)
		escape := d.at
		if short := strings.IndexByte(escapes, d.peek(escape+1)); short >= 0 {
			out.AddByte(escaped[short])
			d.at += 2
		} else if d.peek(escape+1) != 'u' {
			return token{invalidEscape, lua.Nil, escape}
		} else if r := d.codePoint(); r >= 0 {
			out.Commit(utf8.AppendRune(out.Room(utf8.UTFMax), r))
		} else {
			return token{invalidUnicode, lua.Nil, escape}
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
