package hll

import (
	"errors"

	"github.com/valyala/bytebufferpool"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/hll"
	"ebb/resp"
)

// sketchError returns the reply for an error of package hll. Any other error, or nil, passes through.
func sketchError(err error) error {
	switch {
	case errors.Is(err, hll.ErrNotSketch):
		return resp.Error("WRONGTYPE Key is not a valid HyperLogLog string value.")
	case errors.Is(err, hll.ErrCorrupt):
		return resp.Error("INVALIDOBJ Corrupted HLL object detected")
	}
	return err
}

// sketchIn returns the HyperLogLog in what a gate gave, or nil if the key is absent.
func sketchIn(e *store.Entry, err error) (hll.Sketch, error) {
	if e == nil {
		return nil, err
	}
	s, err := hll.Open(e.Bytes())
	return s, sketchError(err)
}

// scratchSketch returns a copy of s in buffer, or an empty sketch if s is nil.
func scratchSketch(buffer *bytebufferpool.ByteBuffer, s hll.Sketch) hll.Sketch {
	if s == nil {
		return hll.New(buffer.B)
	}
	return append(buffer.B[:0], s...)
}

// Up to inPlaceElements are added without a yield.
const inPlaceElements = 256

// PFADD key [element ...]
func pfadd(c *call.Call) error {
	e, err := c.DB.Write(c.Arg(1), store.String)
	s, err := sketchIn(e, err)
	if err != nil {
		return err
	}
	// A sparse sketch may grow, or turn out to be damaged, so it is changed in a copy. So is one that may move.
	inPlace, changed := s != nil && s.Dense() && len(c.Args) <= inPlaceElements, s == nil
	if !inPlace {
		buffer := bytebufferpool.Get()
		defer func() { buffer.B = s; bytebufferpool.Put(buffer) }()
		s = scratchSketch(buffer, s)
	}
	for _, element := range c.Args[2:] {
		var raised bool
		s, raised, err = s.Add(element, c.Limits.SparseSketchBytes)
		if err != nil {
			return sketchError(err)
		}
		changed = changed || raised
		if !inPlace {
			c.SpendBytes(len(element))
		}
	}
	if changed && inPlace {
		c.DB.Changed(e, db.EventString, "pfadd")
	} else if changed {
		err = c.StoreString(c.Arg(1), s, db.KeepDeadline, "pfadd")
	}
	c.Reply.Flag(changed)
	return err
}

// addSketches adds the HyperLogLogs of all the arguments to u.
func addSketches(c *call.Call, u *hll.Union) error {
	for _, key := range c.Args[1:] {
		s, err := sketchIn(c.DB.Read(key, store.String))
		if s != nil {
			err = u.Add(s)
		}
		if err != nil {
			return sketchError(err)
		}
		c.SpendBytes(4 * len(s)) // each register is unpacked
	}
	return nil
}

// PFCOUNT key [key ...]
func pfcount(c *call.Call) error {
	if len(c.Args) > 2 {
		return pfcountUnion(c)
	}
	s, err := sketchIn(c.DB.Read(c.Arg(1), store.String))
	if err != nil {
		return err
	}
	if s == nil {
		return c.Reply.Int(0)
	}
	count, fresh := s.Cached()
	if !fresh {
		count, err = s.Count()
		if err != nil {
			return sketchError(err)
		}
		e, _ := c.DB.Write(c.Arg(1), store.String)
		s.Cache(count)
		c.DB.Changed(e, db.EventString, "")
	}
	return c.Reply.Int64(count)
}

func pfcountUnion(c *call.Call) error {
	var u hll.Union
	if err := addSketches(c, &u); err != nil {
		return err
	}
	return c.Reply.Int64(u.Count())
}

// PFMERGE destkey [sourcekey ...]
func pfmerge(c *call.Call) error {
	var u hll.Union
	if err := addSketches(c, &u); err != nil {
		return err
	}
	old, _ := sketchIn(c.DB.Write(c.Arg(1), store.String))
	buffer := bytebufferpool.Get()
	defer bytebufferpool.Put(buffer)
	buffer.B = u.Encode(scratchSketch(buffer, old), c.Limits.SparseSketchBytes)
	c.Reply.OK()
	return c.StoreString(c.Arg(1), buffer.B, db.KeepDeadline, "pfadd")
}
