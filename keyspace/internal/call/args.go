package call

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strconv"

	"ebb/keyspace/internal/db"
	"ebb/resp"
)

// Arg returns argument i. The command's name is argument 0.
func (c *Call) Arg(i int) []byte { return c.Args[i] }

// Is reports whether there is an argument i and it is word, which is given in lower case, in any case.
func (c *Call) Is(i int, word string) bool { return i < len(c.Args) && IsWord(c.Args[i], word) }

// IsWord reports whether arg is word, which is given in lower case, in any case.
func IsWord(arg []byte, word string) bool {
	if len(arg) != len(word) {
		return false
	}
	for i, b := range arg {
		if LowerCase(b) != word[i] {
			return false
		}
	}
	return true
}

// HasWord reports whether any of args is word.
func HasWord(args [][]byte, word string) bool {
	return slices.ContainsFunc(args, func(arg []byte) bool { return IsWord(arg, word) })
}

func LowerCase(b byte) byte {
	if 'A' <= b && b <= 'Z' {
		return b | 0x20
	}
	return b
}

// Int parses argument i as an integer.
func (c *Call) Int(i int) (int64, error) {
	return c.IntIn(i, math.MinInt64, math.MaxInt64, ErrNotInteger)
}

// IntIn parses argument i as an integer from low to high, and returns refusal for anything else.
func (c *Call) IntIn(i int, low, high int64, refusal error) (int64, error) {
	if n, ok := resp.ParseInt(c.Args[i]); ok && low <= n && n <= high {
		return n, nil
	}
	return 0, refusal
}

// IntBetween is IntIn with Redis's general errors: one for what is no integer, and one that names the range.
func (c *Call) IntBetween(i int, low, high int64) (int64, error) {
	n, err := c.Int(i)
	if err == nil && (n < low || n > high) {
		return 0, Errorf("value is out of range, value must between %d and %d", low, high)
	}
	return n, err
}

// TwoInts parses arguments i and i+1 as integers.
func (c *Call) TwoInts(i int) (a, b int64, err error) {
	a, err = c.Int(i)
	if err == nil {
		b, err = c.Int(i + 1)
	}
	return a, b, err
}

// Either reports whether argument i is the second of two words, and refuses it if it is neither.
func (c *Call) Either(i int, first, second string) (isSecond bool, err error) {
	isSecond = c.Is(i, second)
	if !isSecond && !c.Is(i, first) {
		return false, ErrSyntax
	}
	return isSecond, nil
}

// Float parses argument i as a floating-point number, which may be infinite but not NaN.
func (c *Call) Float(i int) (float64, error) {
	if f, ok := ParseFloat(c.Args[i]); ok {
		return f, nil
	}
	return 0, ErrNotFloat
}

// ParseFloat accepts what C's strtod does, but for NaN, spaces, and numbers too large or too small to hold.
func ParseFloat(text []byte) (float64, bool) {
	if n, ok := resp.ParseInt(text); ok {
		return float64(n), true
	}
	if bytes.IndexByte(text, '_') >= 0 {
		return 0, false
	}
	f, err := strconv.ParseFloat(string(text), 64)
	if errors.Is(err, strconv.ErrSyntax) && bytes.ContainsAny(text, "xX") {
		f, err = strconv.ParseFloat(string(text)+"p0", 64) // Go wants an exponent on a hexadecimal number
	}
	if err == nil && f == 0 {
		if end := bytes.IndexAny(text, "eEpP"); end >= 0 {
			text = text[:end]
		}
		return f, !bytes.ContainsAny(text, "123456789")
	}
	return f, err == nil && !math.IsNaN(f)
}

// Database parses argument i as the number of a database.
func (c *Call) Database(i int) (*db.DB, error) {
	n, err := c.IntBetween(i, math.MinInt32, math.MaxInt32)
	if err != nil {
		return nil, err
	}
	if found := c.DB.Op().DB(int(n)); found != nil {
		return found, nil
	}
	return nil, ErrNoSuchDB
}

// CloneArgs copies arguments that must outlive their batch.
func CloneArgs(args resp.Command) resp.Command {
	return copyArgs(make(resp.Command, len(args)), make([]byte, 0, TotalBytes(args)), args)
}

func copyArgs(clone resp.Command, all []byte, args resp.Command) resp.Command {
	for i, arg := range args {
		all = append(all, arg...)
		clone[i] = all[len(all)-len(arg) : len(all) : len(all)]
	}
	return clone
}

// An ArgsBuffer holds a copy of one command at a time.
type ArgsBuffer struct {
	args  [32][]byte
	bytes [4 << 10]byte
}

// Clone is CloneArgs without an allocation for a small command. The copy is good until the next.
func (b *ArgsBuffer) Clone(args resp.Command) resp.Command {
	if len(args) > len(b.args) || TotalBytes(args) > len(b.bytes) {
		return CloneArgs(args)
	}
	return copyArgs(b.args[:len(args)], b.bytes[:0], args)
}

// TotalBytes returns the length of args together.
func TotalBytes(args [][]byte) (n int) {
	for _, arg := range args {
		n += len(arg)
	}
	return n
}
