package json

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
)

// MaxDepth is how deeply arrays and objects may nest in a document.
const MaxDepth = 128

// ErrEncoding is the error for text that is not UTF-8.
var ErrEncoding = errors.New("Couldn't parse as UTF-8 string")

// Parse returns the flat value of a JSON text, without a Pacer.
func Parse(text []byte) (Value, error) { return (*Pacer)(nil).Parse(text) }

// Parse returns the flat value of a JSON text. Of members with the same key it keeps the first one's place and
// the last one's value. Its errors are worded as RedisJSON's are.
func (p *Pacer) Parse(text []byte) (Value, error) {
	parser := parser{pacer: p}
	if err := parser.appendValue(text); err != nil {
		return Value{}, err
	}
	return p.value(parser.cells), nil
}

// ParseArray returns the flat Array of the values of several JSON texts.
func (p *Pacer) ParseArray(texts [][]byte) (Value, error) {
	parser := parser{pacer: p, cells: begin(nil)}
	for _, text := range texts {
		if err := parser.appendValue(text); err != nil {
			return Value{}, err
		}
	}
	return p.value(finish(parser.cells, 0, Array)), nil
}

type parser struct {
	pacer *Pacer
	text  []byte
	at    int
	cells []byte
}

// valueRoom is the most that a value adds to the cells before the next value or piece of a string is read.
const valueRoom = 16

func (p *parser) appendValue(text []byte) error {
	if !p.isUTF8(text) {
		return ErrEncoding
	}
	p.text, p.at = text, 0
	if err := p.grow(len(text) + valueRoom); err != nil { // cells are nearly always shorter than their text
		return err
	}
	if err := p.value(0); err != nil {
		return err
	}
	if p.skipSpace() {
		return p.fail("trailing characters")
	}
	return nil
}

func (p *parser) isUTF8(text []byte) bool {
	for len(text) > bytesPerPause {
		end := bytesPerPause
		for end > bytesPerPause-utf8.UTFMax && !utf8.RuneStart(text[end]) {
			end--
		}
		if !utf8.Valid(text[:end]) {
			return false
		}
		text = text[end:]
		p.pacer.Step()
	}
	return utf8.Valid(text)
}

// grow makes room for n more bytes of cells.
func (p *parser) grow(n int) (err error) {
	if cap(p.cells)-len(p.cells) < n {
		p.cells, err = Grow(p.pacer, p.cells, n)
	}
	return err
}

// fail returns an error about the byte at p.at.
func (p *parser) fail(cause string) error {
	read := p.text[:min(p.at+1, len(p.text))]
	line, column := 1+bytes.Count(read, []byte{'\n'}), len(read)-1-bytes.LastIndexByte(read, '\n')
	return fmt.Errorf("%s at line %d column %d", cause, line, column)
}

// failOrEnd is fail, unless the text has ended within what.
func (p *parser) failOrEnd(cause, what string) error {
	if p.at >= len(p.text) {
		return p.fail("EOF while parsing " + what)
	}
	return p.fail(cause)
}

// skipSpace reports whether any text is left.
func (p *parser) skipSpace() bool {
	for ; p.at < len(p.text); p.at++ {
		if c := p.text[p.at]; c > ' ' || c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			return true
		}
		if p.at%bytesPerPause == 0 {
			p.pacer.Step()
		}
	}
	return false
}

func (p *parser) take(c byte) bool {
	if p.at < len(p.text) && p.text[p.at] == c {
		p.at++
		return true
	}
	return false
}

func (p *parser) token(c byte) bool { return p.skipSpace() && p.take(c) }

func (p *parser) value(depth int) error {
	p.pacer.Step()
	if err := p.grow(valueRoom); err != nil {
		return err
	}
	if !p.skipSpace() {
		return p.fail("EOF while parsing a value")
	}
	switch c := p.text[p.at]; {
	case c == '"':
		p.at++
		return p.string()
	case c == '-' || c >= '0' && c <= '9':
		return p.number()
	case c == 'n':
		return p.word("null", tagNull)
	case c == 't':
		return p.word("true", tagTrue)
	case c == 'f':
		return p.word("false", tagFalse)
	case c != '[' && c != '{':
		return p.fail("expected value")
	case depth == MaxDepth:
		return p.fail("recursion limit exceeded")
	case c == '[':
		return p.container(Array, ']', "a list", depth+1)
	}
	return p.container(Object, '}', "an object", depth+1)
}

func (p *parser) word(word string, tag byte) error {
	for i := range len(word) {
		if !p.take(word[i]) {
			return p.failOrEnd("expected ident", "a value")
		}
	}
	p.cells = append(p.cells, tag)
	return nil
}

func (p *parser) container(kind Kind, closer byte, what string, depth int) error {
	p.at++
	start, n := len(p.cells), 0
	p.cells = begin(p.cells)
	for ; !p.token(closer); n++ {
		if p.at == len(p.text) || n > 0 && !p.take(',') {
			return p.failOrEnd("expected `,` or `"+string(closer)+"`", what)
		}
		if p.skipSpace() && p.text[p.at] == closer {
			return p.fail("trailing comma")
		}
		if kind == Object {
			if err := p.key(); err != nil {
				return err
			}
		}
		if err := p.value(depth); err != nil {
			return err
		}
	}
	if kind == Object {
		if err := p.dropRepeats(start+wideHeader, n); err != nil {
			return err
		}
	}
	p.cells = finish(p.cells, start, kind)
	return nil
}

func (p *parser) key() error {
	if !p.take('"') {
		return p.failOrEnd("key must be a string", "a value")
	}
	if err := p.string(); err != nil {
		return err
	}
	if !p.token(':') {
		return p.failOrEnd("expected `:`", "an object")
	}
	return nil
}

func (p *parser) digits() bool {
	start := p.at
	for p.at < len(p.text) && p.text[p.at]-'0' <= 9 {
		p.at++
	}
	return p.at > start
}

func (p *parser) number() error {
	start, whole := p.at, true
	negative := p.take('-')
	ok := p.take('0') || p.digits()
	if p.at < len(p.text) && p.text[p.at]-'0' <= 9 {
		ok = false
	}
	if ok && p.take('.') {
		ok, whole = p.digits(), false
	}
	if ok && (p.take('e') || p.take('E')) {
		_ = p.take('+') || p.take('-')
		ok, whole = p.digits(), false
	}
	if !ok {
		return p.failOrEnd("invalid number", "a value")
	}
	text := p.text[start:p.at]
	if whole {
		// Only a float can keep the sign of -0.
		if n, err := strconv.ParseInt(string(text), 10, 64); err == nil && (n != 0 || !negative) {
			p.cells = appendInt(p.cells, n)
			return nil
		}
		if n, err := strconv.ParseUint(string(text), 10, 64); err == nil {
			p.cells = binary.LittleEndian.AppendUint64(append(p.cells, tagUint), n)
			return nil
		}
	}
	f, _ := strconv.ParseFloat(string(text), 64)
	if math.IsInf(f, 0) {
		p.at--
		return p.fail("number out of range")
	}
	p.cells = appendFloat(p.cells, f)
	return nil
}

// string reads on from after an opening quote.
func (p *parser) string() error {
	start := len(p.cells)
	p.cells = begin(p.cells)
	for {
		n := plainPrefix(p.text[p.at:min(len(p.text), p.at+bytesPerPause)])
		if err := p.grow(n + valueRoom); err != nil {
			return err
		}
		p.cells = append(p.cells, p.text[p.at:p.at+n]...)
		p.at += n
		switch {
		case p.take('"'):
			p.cells = finish(p.cells, start, String)
			return nil
		case n == bytesPerPause:
			p.pacer.Step()
			continue
		case !p.take('\\'):
			return p.failOrEnd(`control character (\u0000-\u001F) found while parsing a string`, "a string")
		}
		r, err := p.escape()
		if err != nil {
			return err
		}
		p.cells = utf8.AppendRune(p.cells, r)
		p.pacer.Step()
	}
}

func (p *parser) escape() (rune, error) {
	for i := range len(escapeLetters) {
		if p.take(escapeLetters[i]) {
			return rune(escapedBytes[i]), nil
		}
	}
	r, err := p.codeUnit()
	if err != nil || !utf16.IsSurrogate(r) {
		return r, err
	}
	if !p.take('\\') {
		return 0, p.failOrEnd("unexpected end of hex escape", "a string")
	}
	low, err := p.codeUnit()
	r = utf16.DecodeRune(r, low)
	if err == nil && r == utf8.RuneError {
		p.at--
		err = p.fail("lone leading surrogate in hex escape")
	}
	return r, err
}

// codeUnit reads the uXXXX of an escape.
func (p *parser) codeUnit() (rune, error) {
	if !p.take('u') {
		return 0, p.failOrEnd("invalid escape", "a string")
	}
	start := p.at
	p.at += 3
	if p.at < len(p.text) {
		if n, err := strconv.ParseUint(string(p.text[start:p.at+1]), 16, 16); err == nil {
			p.at++
			return rune(n), nil
		}
	}
	return 0, p.failOrEnd("invalid escape", "a string")
}
