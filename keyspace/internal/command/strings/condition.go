package strings

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/zeebo/xxh3"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

// A test is what a condition asks of a string.
type test uint8

const (
	noTest test = iota
	equal
	notEqual
	digestEqual
	digestNotEqual
)

var testNames = [...]string{equal: "ifeq", notEqual: "ifne", digestEqual: "ifdeq", digestNotEqual: "ifdne"}

// A condition compares a string with a value or a digest.
type condition struct {
	test    test
	operand []byte
}

// parseCondition parses arguments i and i+1.
func parseCondition(c *call.Call, i int) (_ condition, ok bool) {
	for t := equal; t <= digestNotEqual; t++ {
		if c.Is(i, testNames[t]) {
			return condition{t, c.Arg(i + 1)}, true
		}
	}
	return condition{}, false
}

const digestDigits = 16

// holds reports whether the string in e meets the condition. A missing key equals nothing.
func (when condition) holds(c *call.Call, e *store.Entry) (bool, error) {
	wanted := when.test == equal || when.test == digestEqual
	switch {
	case e == nil:
		return !wanted, nil
	case when.test == equal || when.test == notEqual:
		return hasValue(c, e, when.operand) == wanted, nil
	case len(when.operand) != digestDigits:
		return false, call.Errorf("must be exactly %d hexadecimal characters", digestDigits)
	}
	return bytes.EqualFold(digestOf(c, e), when.operand) == wanted, nil
}

func hasValue(c *call.Call, e *store.Entry, value []byte) bool {
	same := len(e.Bytes()) == len(value)
	c.InChunks(len(value), func(from, to int) bool {
		same = same && bytes.Equal(e.Bytes()[from:to], value[from:to])
		return same
	})
	return same
}

// digestOf returns the XXH3 hash of a string, in hexadecimal.
func digestOf(c *call.Call, e *store.Entry) []byte {
	if len(e.Bytes()) <= call.PieceBytes {
		return fmt.Appendf(nil, "%016x", xxh3.Hash(e.Bytes()))
	}
	hasher := xxh3.New()
	c.InChunks(len(e.Bytes()), func(from, to int) bool {
		_, _ = hasher.Write(e.Bytes()[from:to]) // a hash takes any bytes
		return true
	})
	return fmt.Appendf(nil, "%016x", hasher.Sum64())
}

// DIGEST key
func digest(c *call.Call) error {
	e, err := c.DB.Read(c.Arg(1), store.String)
	if err != nil {
		return err
	}
	if e == nil {
		return c.Reply.Null()
	}
	return c.Reply.Bulk(digestOf(c, e))
}

// DELEX key [IFEQ value|IFNE value|IFDEQ digest|IFDNE digest]
func delex(c *call.Call) error {
	if len(c.Args) == 2 {
		return deleteKey(c)
	}
	if len(c.Args) != 4 {
		return c.ErrArity()
	}
	e, err := c.DB.Read(c.Arg(1), store.String)
	when, known := parseCondition(c, 2)
	switch {
	case errors.Is(err, db.ErrWrongType):
		return call.Errorf("Key should be of string type if conditions are specified")
	case err != nil:
		return err
	case e != nil && !known:
		return call.Errorf("Invalid condition. Use IFEQ, IFNE, IFDEQ, or IFDNE")
	}
	return deleteIf(c, e, when)
}

// DELIFEQ key value
func delifeq(c *call.Call) error {
	e, err := c.DB.Read(c.Arg(1), store.String)
	if err != nil {
		return err
	}
	return deleteIf(c, e, condition{equal, c.Arg(2)})
}

func deleteIf(c *call.Call, e *store.Entry, when condition) error {
	holds, err := when.holds(c, e)
	if err != nil {
		return err
	}
	if !holds {
		return c.Reply.Int(0)
	}
	return deleteKey(c)
}

func deleteKey(c *call.Call) error {
	deleted := c.DB.Delete(c.Arg(1))
	if deleted {
		c.LogAs([]byte("DEL"), c.Arg(1))
	}
	return c.Reply.Flag(deleted)
}

func delexKeys(found []call.KeyArg, args resp.Command) []call.KeyArg {
	if len(args) > 2 {
		return append(found, call.KeyArg{At: 1, Use: call.RW | call.Delete})
	}
	return append(found, call.KeyArg{At: 1, Use: call.RM | call.Delete})
}
