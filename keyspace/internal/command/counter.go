package command

import (
	"bytes"
	"math"
	"math/big"
	"strconv"

	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

func counterCommands() []Spec {
	const counts = Write | DenyOOM | Fast
	return []Spec{
		{"incr", 2, counts, firstKey, incr, "key", "Adds one to an integer."},
		{"decr", 2, counts, firstKey, decr, "key", "Takes one from an integer."},
		{"incrby", 3, counts, firstKey, incrby, "key increment", "Adds to an integer."},
		{"decrby", 3, counts, firstKey, decrby, "key decrement", "Takes from an integer."},
		{"incrbyfloat", 3, counts, firstKey, incrbyfloat, "key increment", "Adds to a floating-point number."},
	}
}

// INCR key
func incr(c *Call) error { return c.addToCounter(1) }

// DECR key
func decr(c *Call) error { return c.addToCounter(-1) }

// INCRBY key increment
func incrby(c *Call) error {
	n, err := c.Int(2)
	if err != nil {
		return err
	}
	return c.addToCounter(n)
}

// DECRBY key decrement
func decrby(c *Call) error {
	n, err := c.Int(2)
	if err != nil {
		return err
	}
	if n == math.MinInt64 {
		return errorf("decrement would overflow")
	}
	return c.addToCounter(-n)
}

func (c *Call) addToCounter(increment int64) error {
	e, err := c.DB.Write(c.Arg(1), store.String)
	if err != nil {
		return err
	}
	var n int64
	if e != nil {
		var ok bool
		n, ok = resp.ParseInt(e.Bytes())
		if !ok {
			return errNotInteger
		}
	}
	n, err = addIntegers(n, increment)
	if err != nil {
		return err
	}
	c.Reply.Int64(n)
	var digits [20]byte
	return c.storeString(c.Arg(1), strconv.AppendInt(digits[:0], n, 10), db.KeepDeadline, "incrby")
}

func addIntegers(a, b int64) (int64, error) {
	if sum := a + b; sum > a == (b > 0) {
		return sum, nil
	}
	return 0, errOverflow
}

// INCRBYFLOAT key increment
func incrbyfloat(c *Call) error {
	e, err := c.DB.Write(c.Arg(1), store.String)
	if err != nil {
		return err
	}
	old := []byte("0")
	if e != nil {
		old = e.Bytes()
	}
	a, okA := parseExtended(old)
	b, okB := parseExtended(c.Arg(2))
	if !okA || !okB {
		return errNotFloat
	}
	sum, err := addExtended(a, b)
	if err != nil {
		return err
	}
	if err := c.storeString(c.Arg(1), sum, db.KeepDeadline, "incrbyfloat"); err != nil {
		return err
	}
	c.LogAs([]byte("SET"), c.Arg(1), sum, []byte("KEEPTTL"))
	return c.Reply.Bulk(sum)
}

// Redis adds in the x87's extended precision, which is why 0.1 + 0.2 gives 0.3 there.
const (
	extendedBits     = 64
	extendedMaxExp   = 16384
	extendedMinExp   = -16444
	maxExtendedBytes = 5 << 10
	extendedDecimals = 17
)

// parseExtended parses a number for INCRBYFLOAT or HINCRBYFLOAT.
func parseExtended(text []byte) (*big.Float, bool) {
	if len(text) >= maxExtendedBytes {
		return nil, false
	}
	unsigned, base := bytes.TrimLeft(text, "+-"), 10
	if f, ok := parseFloat(text); ok && math.IsInf(f, 0) {
		return big.NewFloat(f), true
	}
	if bytes.HasPrefix(bytes.ToLower(unsigned), []byte("0x")) {
		base = 0
	} else if bytes.ContainsAny(text, "pP") {
		return nil, false
	}
	f, _, err := big.ParseFloat(string(text), base, extendedBits, big.ToNearestEven)
	if err != nil || f.IsInf() || bytes.IndexByte(text, '_') >= 0 {
		return nil, false
	}
	if f.Sign() == 0 {
		_, ok := parseFloat(text) // which knows a true zero from an underflow
		return f, ok
	}
	exp := f.MantExp(nil)
	return f, extendedMinExp <= exp && exp <= extendedMaxExp
}

// addExtended returns a + b as text, with up to 17 decimals and no exponent.
func addExtended(a, b *big.Float) ([]byte, error) {
	if a.IsInf() || b.IsInf() {
		return nil, errNotFinite
	}
	sum := new(big.Float).SetPrec(extendedBits).Add(a, b)
	if sum.MantExp(nil) > extendedMaxExp {
		return nil, errNotFinite
	}
	text := bytes.TrimSuffix(bytes.TrimRight(sum.Append(nil, 'f', extendedDecimals), "0"), []byte("."))
	if string(text) == "-0" {
		text = text[1:]
	}
	return text, nil
}
