package resp

import (
	"bytes"
	"encoding/hex"
	"strings"
)

// inline parses a request as a person types it: one line of words, with quotes as in redis-cli.
func (p *Parser) inline(in []byte, args [][]byte) ([][]byte, int, error) {
	window := in[:min(len(in), MaxLineBytes+1)]
	end := bytes.IndexByte(window[p.checked:], '\n')
	if end < 0 {
		if len(in) > MaxLineBytes {
			return args, 0, protocolError("too big inline request")
		}
		p.checked = len(in)
		return args, 0, nil
	}
	end += p.checked
	p.Reset()
	all := args
	for line := in[:end]; ; {
		for len(line) > 0 && isSpace(line[0]) {
			line = line[1:]
		}
		if len(line) == 0 {
			return all, end + 1, nil
		}
		word, rest, ok := nextWord(line)
		if !ok {
			return args, 0, protocolError("unbalanced quotes in request")
		}
		all, line = append(all, word), rest
	}
}

func isSpace(c byte) bool { return c == ' ' || c >= '\t' && c <= '\r' }

func nextWord(line []byte) (word, rest []byte, ok bool) {
	n := 0
	for n < len(line) && !isSpace(line[n]) {
		if line[n] == '"' || line[n] == '\'' {
			// A copy, since the input may be parsed again.
			return unquote(append([]byte{}, line[:n]...), line[n+1:], line[n])
		}
		n++
	}
	return line[:n:n], line[n:], true
}

// unquote appends to word the text up to the closing quote, which must end the word.
func unquote(word, text []byte, quote byte) (_, rest []byte, ok bool) {
	for len(text) > 0 {
		c, n := text[0], 1
		if c == quote {
			return word, text[1:], len(text) == 1 || isSpace(text[1])
		}
		if c == '\\' && len(text) > 1 {
			c, n = unescape(text, quote)
		}
		word, text = append(word, c), text[n:]
	}
	return nil, nil, false
}

// unescape decodes the sequence that begins with the backslash at text[0], and returns its length.
func unescape(text []byte, quote byte) (byte, int) {
	if quote == '\'' && text[1] != quote {
		return '\\', 1
	}
	if text[1] == 'x' && len(text) >= 4 {
		var c [1]byte
		if _, err := hex.Decode(c[:], text[2:4]); err == nil {
			return c[0], 4
		}
	}
	if i := strings.IndexByte("nrtba", text[1]); i >= 0 {
		return "\n\r\t\b\a"[i], 2
	}
	return text[1], 2
}
