package streams

import (
	"bytes"
	"math"
	"strconv"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/value/stream"
	"ebb/resp"
)

const errStreamID = resp.Error("ERR Invalid stream ID specified as stream command argument")

// parseStreamID parses "ms-seq", or "ms" alone, which stands for the sequence number missing.
func parseStreamID(text []byte, missing uint64) (id stream.ID, err error) {
	const maxBytes = 127
	if len(text) > maxBytes {
		return id, errStreamID
	}
	ms, seq, hasSeq := bytes.Cut(text, []byte("-"))
	id.Seq = missing
	id.Ms, err = strconv.ParseUint(string(ms), 10, 64)
	if err == nil && hasSeq {
		id.Seq, err = strconv.ParseUint(string(seq), 10, 64)
	}
	if err != nil {
		return id, errStreamID
	}
	return id, nil
}

// streamID parses argument i as an ID.
func streamID(c *call.Call, i int) (stream.ID, error) { return parseStreamID(c.Arg(i), 0) }

// streamIDs parses the arguments from i on, up to the first that is not an ID, for which it also returns an error.
func streamIDs(c *call.Call, i int) ([]stream.ID, error) { return parseIDs(c, c.Args[i:]) }

func parseIDs(c *call.Call, texts [][]byte) ([]stream.ID, error) {
	c.Expect(len(texts))
	ids := call.Room[stream.ID](c, len(texts))
	for _, text := range texts {
		id, err := parseStreamID(text, 0)
		if err != nil {
			return ids, err
		}
		ids = append(ids, id)
		c.Yield()
	}
	return ids, nil
}

// streamPosition parses argument i as an ID, or as - or + for the least or the greatest.
func streamPosition(c *call.Call, i int, missing uint64) (stream.ID, error) {
	switch {
	case c.Is(i, "-"):
		return stream.ID{}, nil
	case c.Is(i, "+"):
		return stream.MaxID, nil
	}
	return parseStreamID(c.Arg(i), missing)
}

// streamBound parses argument i as an end of an interval. After a "(", the end is the ID that inward gives.
func streamBound(c *call.Call, i int, missing uint64, inward func(stream.ID) (stream.ID, bool),
	name string) (stream.ID, error) {
	text, exclusive := bytes.CutPrefix(c.Arg(i), []byte("("))
	if !exclusive {
		return streamPosition(c, i, missing)
	}
	id, err := parseStreamID(text, missing)
	if err != nil {
		return id, err
	}
	id, ok := inward(id)
	if !ok {
		return id, call.Errorf("invalid %s ID for the interval", name)
	}
	return id, nil
}

func streamStart(c *call.Call, i int) (stream.ID, error) {
	return streamBound(c, i, 0, stream.ID.Next, "start")
}

// streamInterval parses two arguments as the first and the last ID of an interval.
func streamInterval(c *call.Call, startAt, endAt int) (first, last stream.ID, err error) {
	first, err = streamStart(c, startAt)
	if err == nil {
		last, err = streamBound(c, endAt, math.MaxUint64, stream.ID.Previous, "end")
	}
	return first, last, err
}

func replyStreamID(c *call.Call, id stream.ID) {
	var text [stream.MaxIDText]byte
	c.Reply.Bulk(id.Append(text[:0]))
}

func replyStreamIDs(c *call.Call, ids []stream.ID) {
	c.Reply.Array(len(ids))
	for _, id := range ids {
		replyStreamID(c, id)
		c.Yield()
	}
}
