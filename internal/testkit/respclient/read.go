package respclient

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

const maxDepth = 10_000

// ErrMalformed marks a reply that breaks the protocol.
var ErrMalformed = errors.New("malformed reply")

// ReadReply reads one frame. It skips RESP3 attributes.
func ReadReply(in *bufio.Reader) (Reply, error) { return readReply(in, 0) }

func readReply(in *bufio.Reader, depth int) (Reply, error) {
	line, err := in.ReadString('\n')
	if err != nil {
		if errors.Is(err, io.EOF) && (line != "" || depth > 0) {
			err = io.ErrUnexpectedEOF
		}
		return Reply{}, err
	}
	body, ok := strings.CutSuffix(line[1:], "\r\n")
	if !ok || depth > maxDepth || strings.Contains(body, "\r") {
		return Reply{}, malformed(line)
	}
	reply := Reply{Kind: Kind(line[0])}
	switch reply.Kind {
	case Simple, Error, Double, BigNumber:
		reply.Text = body
	case Null:
		reply.Nil, ok = true, body == ""
	case Boolean:
		reply.Text, ok = body, body == "t" || body == "f"
		if body == "t" {
			reply.Int = 1
		}
	case Integer:
		reply.Text = body
		reply.Int, err = strconv.ParseInt(body, 10, 64)
		ok = err == nil
	case Bulk, BlobError, Verbatim, Array, Map, Set, Push, attribute:
		if body == "-1" && (reply.Kind == Bulk || reply.Kind == Array) {
			reply.Nil = true
			break
		}
		size, err := strconv.ParseUint(body, 10, 32)
		if err != nil {
			return Reply{}, malformed(line)
		}
		if reply.Kind == Bulk || reply.Kind == BlobError || reply.Kind == Verbatim {
			return readBlob(in, reply.Kind, int(size))
		}
		return readAggregate(in, reply.Kind, int(size), depth)
	default:
		ok = false
	}
	if !ok {
		return Reply{}, malformed(line)
	}
	return reply, nil
}

func readBlob(in *bufio.Reader, kind Kind, size int) (Reply, error) {
	var blob []byte
	var err error
	if size+2 <= in.Size() {
		blob, err = in.Peek(size + 2)
		_, _ = in.Discard(len(blob))
	} else {
		var growing bytes.Buffer // a size that is only announced allocates nothing
		_, err = io.CopyN(&growing, in, int64(size+2))
		blob = growing.Bytes()
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return Reply{}, err
	}
	text, ok := strings.CutSuffix(string(blob), "\r\n")
	if !ok {
		return Reply{}, malformed(text)
	}
	if kind == Verbatim {
		if len(text) < 4 || text[3] != ':' {
			return Reply{}, malformed(text)
		}
		text = text[4:]
	}
	return Reply{Kind: kind, Text: text}, nil
}

func readAggregate(in *bufio.Reader, kind Kind, count, depth int) (Reply, error) {
	if kind == Map || kind == attribute {
		count *= 2
	}
	reply := Reply{Kind: kind, Elems: make([]Reply, 0, min(count, 64))}
	for range count {
		elem, err := readReply(in, depth+1)
		if err != nil {
			return Reply{}, err
		}
		reply.Elems = append(reply.Elems, elem)
	}
	if kind == attribute {
		return readReply(in, depth+1)
	}
	return reply, nil
}

func malformed(text string) error { return fmt.Errorf("%w: %.80q", ErrMalformed, text) }
