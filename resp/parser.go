// Package resp parses requests and encodes replies in the Redis protocol, RESP2 and RESP3.
package resp

import (
	"bytes"
	"fmt"
	"slices"
)

// The limits that hold for every client.
const (
	// MaxLineBytes bounds an inline request, and the line that announces a count or a length.
	MaxLineBytes = 64 << 10
	// MaxArgs bounds the arguments of one request.
	MaxArgs = 1 << 24
)

// What a client that has yet to authenticate may announce.
const (
	maxUnauthenticatedArgs      = 10
	maxUnauthenticatedBulkBytes = 16 << 10
)

// A Command is the arguments of a request, its name first.
type Command = [][]byte

// Limits bound the requests of one client.
type Limits struct {
	MaxBulkBytes int
	Guest        bool // the client has yet to authenticate
}

// A Parser splits one client's input into requests. It holds no input and allocates nothing for a size that
// is only announced. It remembers how far it has checked an unfinished request, so the time to parse one
// does not depend on how many pieces it arrives in.
type Parser struct {
	Limits
	// InSteps has Next parse a request of very many arguments over several calls: see [Parser.Busy].
	InSteps bool

	collection collection
	checked    int // bytes of the unfinished request that are known to be good
	missing    int // how many of its arguments come after those bytes
	announced  int // where the next of them ends, if its length has arrived
}

func protocolError(cause string) error { return Error("ERR Protocol error: " + cause) }

// Next parses the request at the start of in. It returns args with that request's arguments appended, as
// slices of in, and the request's length. A blank request has a length but no arguments. Length 0 means that
// the request is unfinished: the next call must then begin at the same request, or follow a Reset.
func (p *Parser) Next(in []byte, args [][]byte) ([][]byte, int, error) {
	if len(in) == 0 {
		return args, 0, nil
	}
	if in[0] != '*' {
		return p.inline(in, args)
	}
	resumed := p.missing > 0
	if resumed {
		if p.Busy() {
			return p.step(in, args)
		}
		if _, n, err := p.bulks(in, p.checked, p.missing, nil, false); n == 0 {
			return args, 0, err
		}
		p.Reset()
	}
	count, at := shortNumber(in, 1)
	if at == 0 {
		var ok bool
		count, at, ok = longNumber(in, 1)
		switch {
		case at == 0 && len(in) > MaxLineBytes:
			return args, 0, protocolError("too big mbulk count string")
		case at == 0:
			return args, 0, nil
		case !ok || count > MaxArgs:
			return args, 0, protocolError("invalid multibulk length")
		}
	}
	if count > maxUnauthenticatedArgs && p.Guest {
		return args, 0, protocolError("unauthenticated multibulk length")
	}
	if count > stepArgs && p.InSteps && count <= len(in)/leastBulkBytes {
		p.beginSteps(in, at, count)
		return args, 0, nil
	}
	if resumed {
		// The request has arrived whole, so its count is true. Growing step by step would leave much garbage.
		args = slices.Grow(args, count)
	}
	all, n, err := p.bulks(in, at, count, args, true)
	if n == 0 {
		return args, 0, err
	}
	return all, n, nil
}

// Reset forgets the unfinished request.
func (p *Parser) Reset() { *p = Parser{Limits: p.Limits, InSteps: p.InSteps} }

// Announced returns the least length that the unfinished request can have, as far as it has said.
func (p *Parser) Announced() int { return p.announced }

// bulks parses count bulk strings from in[at:], and returns where they end, or 0.
func (p *Parser) bulks(in []byte, at, count int, args [][]byte, keep bool) ([][]byte, int, error) {
	limit := p.MaxBulkBytes
	if p.Guest {
		limit = maxUnauthenticatedBulkBytes
	}
	for ; count > 0; count-- {
		size, start := shortNumber(in, at+1)
		if start == 0 || in[at] != '$' || size > limit {
			var err error
			size, start, err = p.bulkHeader(in, at)
			if err != nil {
				return nil, 0, err
			}
		}
		if start == 0 || len(in)-start-2 < size {
			p.checked, p.missing, p.announced = at, count, start+size
			if start > 0 {
				p.announced += 2
			}
			return nil, 0, nil
		}
		at = start + size + 2
		if keep {
			args = append(args, in[start:at-2:at-2])
		}
	}
	return args, at, nil
}

// bulkHeader parses any header that the quick path does not. start is 0 if it is unfinished.
func (p *Parser) bulkHeader(in []byte, at int) (size, start int, err error) {
	if at == len(in) {
		return 0, 0, nil
	}
	if in[at] != '$' {
		return 0, 0, protocolError(fmt.Sprintf("expected '$', got '%s'", in[at:at+1]))
	}
	size, start, ok := longNumber(in, at+1)
	switch {
	case start == 0 && len(in)-at > MaxLineBytes:
		return 0, 0, protocolError("too big bulk count string")
	case start == 0:
		return 0, 0, nil
	case !ok || size < 0 || size > p.MaxBulkBytes:
		return 0, 0, protocolError("invalid bulk length")
	case size > maxUnauthenticatedBulkBytes && p.Guest:
		return 0, 0, protocolError("unauthenticated bulk length")
	}
	return size, start, nil
}

// shortNumber parses a line of one or two digits, which most are. end is 0 for any other.
func shortNumber(in []byte, at int) (n, end int) {
	if at+3 >= len(in) {
		return 0, 0
	}
	a, b := in[at]-'0', in[at+1]
	if a <= 9 && b == '\r' {
		return int(a), at + 3
	}
	b -= '0'
	if a-1 < 9 && b <= 9 && in[at+2] == '\r' {
		return int(a*10 + b), at + 4
	}
	return 0, 0
}

// longNumber parses a line that holds an integer. end is 0 if the line is unfinished.
func longNumber(in []byte, at int) (n, end int, ok bool) {
	length := bytes.IndexByte(in[at:min(len(in), at+MaxLineBytes-2)], '\r')
	if length < 0 || at+length+2 > len(in) {
		return 0, 0, false
	}
	value, ok := ParseInt(in[at : at+length])
	return int(value), at + length + 2, ok
}

// ParseInt parses an integer as Redis does: only in the form that it would print, so with no sign but a
// minus, no space and no leading zero.
func ParseInt(b []byte) (int64, bool) {
	digits, limit := b, uint64(1<<63-1)
	if len(b) > 1 && b[0] == '-' {
		digits, limit = b[1:], 1<<63
	}
	if len(digits) == 0 || len(digits) > 19 || digits[0] == '0' && len(b) > 1 {
		return 0, false
	}
	var n uint64
	for _, c := range digits {
		c -= '0'
		if c > 9 {
			return 0, false
		}
		n = n*10 + uint64(c)
	}
	if n > limit {
		return 0, false
	}
	if len(digits) < len(b) {
		return -int64(n), true
	}
	return int64(n), true
}
