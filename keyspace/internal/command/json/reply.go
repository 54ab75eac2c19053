package json

import (
	"bytes"
	"cmp"
	"strconv"

	"github.com/valyala/bytebufferpool"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/value/json"
	"ebb/resp"
)

// The room for a longer text is left to the garbage collector.
const maxPooledJSONBytes = 256 << 10

// A jsonFormat is a way to reply with values. Clients may choose one in RESP3.
type jsonFormat uint8

const (
	jsonAsText        jsonFormat = iota
	jsonScalarsNative            // containers as text
	jsonNative
)

const errJSONFormat = resp.Error("ERR wrong reply format")

// parseJSONFormat parses argument i as a format, where that of text has the name asText.
func parseJSONFormat(c *call.Call, i int, asText string) (format jsonFormat, err error) {
	switch {
	case c.Is(i, "expand"):
		format = jsonNative
	case c.Is(i, "expand1"):
		format = jsonScalarsNative
	case !c.Is(i, asText):
		return 0, errJSONFormat
	}
	if !c.Reply.RESP3 && !c.Replaying() {
		err = call.Errorf("FORMAT argument is not supported on RESP2")
	}
	return format, err
}

func replyJSON(c *call.Call, v json.Value, format jsonFormat) error {
	switch kind := v.Kind(); {
	case format == jsonAsText, format == jsonScalarsNative && kind.IsContainer():
		var p json.Printer
		return replyWholeText(c, &p, func() error {
			p.Value(v)
			return nil
		})
	case kind == json.Boolean:
		return c.Reply.Bool(v.Bool())
	case kind == json.Array:
		c.Reply.Array(v.Len())
	case kind == json.Object:
		c.Reply.Map(v.Len())
	default:
		return replyJSONScalar(c, v)
	}
	return replyJSONItems(c, v, func(item json.Value) error { return replyJSON(c, item, format) })
}

// replyJSONMarked replies as JSON.RESP does: a container is an array that begins with its opening bracket.
func replyJSONMarked(c *call.Call, v json.Value) error {
	switch v.Kind() {
	case json.Boolean:
		return c.Reply.Status(strconv.FormatBool(v.Bool()))
	case json.Array:
		c.Reply.Array(1 + v.Len())
		c.Reply.Status("[")
	case json.Object:
		c.Reply.Array(1 + 2*v.Len())
		c.Reply.Status("{")
	default:
		return replyJSONScalar(c, v)
	}
	return replyJSONItems(c, v, func(v json.Value) error { return replyJSONMarked(c, v) })
}

func replyJSONItems(c *call.Call, container json.Value, reply func(json.Value) error) (err error) {
	container.Each(func(it json.Item) bool {
		if container.Kind() == json.Object {
			c.Reply.Bulk(it.Key())
		}
		err = reply(it.Value)
		return err == nil
	})
	return err
}

// replyJSONScalar replies with a null, a string or a number.
func replyJSONScalar(c *call.Call, v json.Value) error {
	switch n, isInt := v.Int(); {
	case isInt:
		return c.Reply.Int64(n)
	case v.Kind() == json.Null:
		return c.Reply.Null()
	case v.Kind() == json.String:
		if v.Len() > unpacedBytes { // so its document has a pacer
			return c.Bulk(v.Bytes())
		}
		return c.Reply.Bulk(v.Bytes())
	}
	return c.Reply.Double(v.Float())
}

// replyJSONList replies with an array of what reply writes for each match.
func replyJSONList(c *call.Call, q *jsonQuery, reply func(json.Value) error) error {
	return c.Counted(c.Reply.Array, func() (n int, refusal error) {
		err := q.finder.Rehearse(func() error {
			return q.finder.Each(q.path, func(v json.Value) bool {
				n, refusal = n+1, reply(v)
				return refusal == nil
			})
		})
		return n, cmp.Or(err, refusal)
	})
}

// replyJSONMatches is replyJSONList, except that a legacy path gets the reply for its first match, or absent.
func replyJSONMatches(c *call.Call, q *jsonQuery, absent error, reply func(json.Value) error) error {
	if !q.path.Legacy {
		return replyJSONList(c, q, reply)
	}
	v, found, err := q.finder.First(q.path)
	if err != nil {
		return err
	}
	if !found {
		return nullOr(c, absent)
	}
	c.Stream()
	return reply(v)
}

// nullOr replies with null unless there is an error.
func nullOr(c *call.Call, err error) error {
	if err != nil {
		return err
	}
	return c.Reply.Null()
}

// replyText replies with what write prints through p, in a command that cannot fail afterwards. A long text is printed
// twice: to measure it, and to send it in pieces.
func (q *jsonQuery) replyText(p *json.Printer, write func() error) error {
	c := q.call
	if q.finder.Pacer == nil {
		return replyWholeText(c, p, write)
	}
	p.Flush = c.Raw
	return c.MeasuredBulk(func() error {
		p.Reset(nil)
		err := q.finder.Rehearse(write)
		rest, tooLong := p.Text()
		if err := cmp.Or(err, tooLong); err != nil {
			return err
		}
		c.Raw(rest)
		return nil
	})
}

// replyWholeText replies with what write prints through p.
func replyWholeText(c *call.Call, p *json.Printer, write func() error) error {
	buffer := bytebufferpool.Get()
	defer bytebufferpool.Put(buffer)
	var long [][]byte

	p.Reset(buffer.B)
	p.Flush = func(piece []byte) { long = append(long, bytes.Clone(piece)) }
	err := write()
	text, tooLong := p.Text()
	if err := cmp.Or(err, tooLong); err != nil {
		return err
	}

	if cap(text) <= maxPooledJSONBytes {
		buffer.B = text
	}
	if long == nil {
		return c.Reply.Bulk(text)
	}
	return c.JoinedBulk(append(long, text))
}
