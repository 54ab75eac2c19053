package compile

import (
	"fmt"
	"strings"

	"ebb/keyspace/internal/script/lua/number"
)

// A symbol is the kind of a token. One of a single byte is that byte.
type symbol int

const (
	symAnd symbol = iota + 256
	symBreak
	symDo
	symElse
	symElseif
	symEnd
	symFalse
	symFor
	symFunction
	symIf
	symIn
	symLocal
	symNil
	symNot
	symOr
	symRepeat
	symReturn
	symThen
	symTrue
	symUntil
	symWhile
	symConcat
	symDots
	symEqual
	symGreaterEqual
	symLessEqual
	symNotEqual
	symNumber
	symName
	symString
	symEOF
)

var symbolNames = strings.Fields(`and break do else elseif end false for function if in local nil not or repeat return
	then true until while .. ... == >= <= ~= <number> <name> <string> <eof>`)

// spelled holds the keywords, and the operators of more than one byte.
var spelled = func() map[string]symbol {
	symbols := map[string]symbol{}
	for s := symAnd; s < symNumber; s++ {
		symbols[s.String()] = s
	}
	return symbols
}()

func (s symbol) String() string {
	switch {
	case s >= symAnd:
		return symbolNames[s-symAnd]
	case s < ' ' || s == 0x7f:
		return fmt.Sprintf("char(%d)", int(s))
	}
	return string([]byte{byte(s)})
}

type token struct {
	symbol symbol
	text   string // of a name, a numeral or a string
	quote  string // what opened a string
	number float64
}

// String returns the token as an error quotes it.
func (t token) String() string {
	switch t.symbol {
	case symName, symNumber:
		return t.text
	case symString:
		return t.quote + t.text + strings.ReplaceAll(t.quote, "[", "]")
	}
	return t.symbol.String()
}

// A syntaxError is thrown, within Compile, by whatever refuses the source.
type syntaxError struct {
	line    int
	problem string
}

type lexer struct {
	source string
	at     int
	line   int
}

func (l *lexer) failNear(problem, near string) {
	const longest = 1000
	near, _, _ = strings.Cut(near[:min(len(near), longest)], "\x00")
	panic(syntaxError{l.line, problem + " near '" + near + "'"})
}

// peek returns the byte so far ahead, or 0 past the end.
func (l *lexer) peek(ahead int) byte {
	if l.at+ahead < len(l.source) {
		return l.source[l.at+ahead]
	}
	return 0
}

func (l *lexer) atEnd() bool { return l.at == len(l.source) }

func isDigit(b byte) bool   { return '0' <= b && b <= '9' }
func isLetter(b byte) bool  { return 'a' <= b|0x20 && b|0x20 <= 'z' || b == '_' }
func isNewline(b byte) bool { return b == '\n' || b == '\r' }

// skipNewline passes one line end: CR, LF, or both in either order.
func (l *lexer) skipNewline() {
	if isNewline(l.peek(1)) && l.peek(1) != l.peek(0) {
		l.at++
	}
	l.at++
	l.line++
}

func (l *lexer) skipWord() {
	for isLetter(l.peek(0)) || isDigit(l.peek(0)) {
		l.at++
	}
}

func (l *lexer) scan() token {
	l.skipBlanks()
	start := l.at
	switch first := l.peek(0); {
	case l.atEnd():
		return token{symbol: symEOF}
	case isLetter(first):
		l.skipWord()
		if keyword, ok := spelled[l.source[start:l.at]]; ok {
			return token{symbol: keyword}
		}
		return token{symbol: symName, text: l.source[start:l.at]}
	case isDigit(first), first == '.' && isDigit(l.peek(1)):
		return l.numeral()
	case first == '"', first == '\'':
		return l.quoted()
	case first == '[' && (l.peek(1) == '[' || l.peek(1) == '='):
		opener := l.longBracket()
		if !strings.HasSuffix(opener[1:], "[") {
			l.failNear("invalid long string delimiter", opener)
		}
		return token{symbol: symString, text: l.longText(opener, "string"), quote: opener}
	case first == '.' && l.peek(1) == '.' && l.peek(2) == '.':
		l.at += 3
		return token{symbol: symDots}
	case first == '.' && l.peek(1) == '.', l.peek(1) == '=' && strings.IndexByte("=<>~", first) >= 0:
		l.at += 2
		return token{symbol: spelled[l.source[start:l.at]]}
	default:
		l.at++
		return token{symbol: symbol(first)}
	}
}

func (l *lexer) skipBlanks() {
	for {
		switch b := l.peek(0); {
		case isNewline(b):
			l.skipNewline()
		case b == ' ', '\t' <= b && b <= '\f':
			l.at++
		case b == '-' && l.peek(1) == '-':
			l.at += 2
			l.skipComment()
		default:
			return
		}
	}
}

func (l *lexer) skipComment() {
	if l.peek(0) == '[' {
		if opener := l.longBracket(); strings.HasSuffix(opener[1:], "[") {
			l.longText(opener, "comment")
			return
		}
	}
	for !l.atEnd() && !isNewline(l.peek(0)) {
		l.at++
	}
}

func (l *lexer) numeral() token {
	start := l.at
	for isDigit(l.peek(0)) || l.peek(0) == '.' {
		l.at++
	}
	if l.peek(0)|0x20 == 'e' && (l.peek(1) == '+' || l.peek(1) == '-') {
		l.at += 2
	}
	l.skipWord()
	text := l.source[start:l.at]
	value, ok := number.Parse(text)
	if !ok {
		l.failNear("malformed number", text)
	}
	return token{symbol: symNumber, text: text, number: value}
}

// longBracket reads as much as there is of an opener such as [==[.
func (l *lexer) longBracket() string {
	start := l.at
	l.at++
	for l.peek(0) == '=' {
		l.at++
	}
	if l.peek(0) == '[' {
		l.at++
	}
	return l.source[start:l.at]
}

// longText reads up to the bracket that closes opener. It drops a line end at the start, and makes the others LF.
func (l *lexer) longText(opener, what string) string {
	closer := strings.ReplaceAll(opener, "[", "]")
	length := strings.Index(l.source[l.at:], closer)
	end := l.at + length
	if length < 0 {
		end = len(l.source)
	}
	if isNewline(l.peek(0)) {
		l.skipNewline()
	}
	var text strings.Builder
	text.Grow(end - l.at)
	for l.at < end {
		if isNewline(l.peek(0)) {
			text.WriteByte('\n')
			l.skipNewline()
		} else {
			text.WriteByte(l.peek(0))
			l.at++
		}
	}
	if length < 0 {
		l.failNear("unfinished long "+what, symEOF.String())
	}
	l.at += len(closer)
	return text.String()
}

func (l *lexer) quoted() token {
	quote := l.source[l.at : l.at+1]
	l.at++
	var text []byte
	for {
		start := l.at
		for !l.atEnd() && l.peek(0) != quote[0] && l.peek(0) != '\\' && !isNewline(l.peek(0)) {
			l.at++
		}
		literal := l.source[start:l.at]
		switch {
		case l.atEnd():
			l.failNear("unfinished string", symEOF.String())
		case isNewline(l.peek(0)):
			l.failNear("unfinished string", quote+string(text)+literal)
		case l.peek(0) == quote[0]:
			l.at++
			return token{symbol: symString, text: string(text) + literal, quote: quote}
		}
		l.at++
		text = l.appendEscape(append(text, literal...), quote)
	}
}

// appendEscape reads what follows a backslash.
func (l *lexer) appendEscape(text []byte, quote string) []byte {
	const letters, meanings = "abfnrtv", "\a\b\f\n\r\t\v"
	switch b := l.peek(0); {
	case l.atEnd():
		return text
	case isNewline(b):
		l.skipNewline()
		return append(text, '\n')
	case !isDigit(b):
		l.at++
		if i := strings.IndexByte(letters, b); i >= 0 {
			b = meanings[i]
		}
		return append(text, b)
	}
	value := 0
	for digits := 0; digits < 3 && isDigit(l.peek(0)); digits++ {
		value = 10*value + int(l.peek(0)-'0')
		l.at++
	}
	if value > 255 {
		l.failNear("escape sequence too large", quote+string(text))
	}
	return append(text, byte(value))
}
