package traffic

import (
	"bytes"
	"fmt"
)

// A replyCounter counts the RESP2 replies in a stream of bytes, wherever that is cut.
type replyCounter struct {
	owed int    // values still to come in the present reply, after the one that is being read
	skip int    // bytes of a bulk string that are still to come
	line []byte // the start of a line
}

// count returns how many replies end in data. An error reply is an error.
func (r *replyCounter) count(data []byte) (replies int, err error) {
	for len(data) > 0 {
		if r.skip > 0 {
			n := min(r.skip, len(data))
			r.skip, data = r.skip-n, data[n:]
			if r.skip == 0 {
				replies += r.endValue()
			}
			continue
		}
		line, rest, whole := bytes.Cut(data, []byte("\n"))
		if len(r.line) > 0 || !whole {
			r.line = append(r.line, line...)
			line = r.line
		}
		if !whole {
			break
		}
		data, r.line = rest, r.line[:0]
		if len(line) < 2 || line[0] == '-' {
			return replies, fmt.Errorf("the server replied %.100q", line)
		}
		replies += r.beginValue(line[0], line[1:len(line)-1])
	}
	return replies, nil
}

// beginValue returns 1 if the line ends a reply.
func (r *replyCounter) beginValue(kind byte, text []byte) int {
	if kind != '$' && kind != '*' || text[0] == '-' {
		return r.endValue()
	}
	n := 0
	for _, digit := range text {
		n = n*10 + int(digit-'0')
	}
	if kind == '$' {
		r.skip = n + len("\r\n")
		return 0
	}
	r.owed += n
	return r.endValue()
}

func (r *replyCounter) endValue() int {
	if r.owed == 0 {
		return 1
	}
	r.owed--
	return 0
}
