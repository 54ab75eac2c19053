package json

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
	"strconv"
)

// NewInt returns an Integer.
func NewInt(n int64) Value { return Value{cell: appendInt(nil, n)} }

func appendInt(dst []byte, n int64) []byte {
	if n >= 0 && n < tagShortString-tagSmallInt {
		return append(dst, tagSmallInt+byte(n))
	}
	size := bits.Len64(uint64(n^n>>63))/8 + 1
	dst = binary.LittleEndian.AppendUint64(append(dst, tagInt+byte(size)), uint64(n))
	return dst[:len(dst)-8+size]
}

func appendFloat(dst []byte, f float64) []byte {
	return binary.LittleEndian.AppendUint64(append(dst, tagFloat), math.Float64bits(f))
}

// Int returns the value of an Integer that fits an int64.
func (v Value) Int() (n int64, ok bool) {
	switch tag := v.cell[0]; {
	case tag >= tagShortString || tag <= tagInt:
		return 0, false
	case tag >= tagSmallInt:
		return int64(tag - tagSmallInt), true
	}
	var word [8]byte
	unused := 64 - 8*copy(word[:], v.cell[1:])
	return int64(binary.LittleEndian.Uint64(word[:])) << unused >> unused, true
}

func (v Value) word() uint64 { return binary.LittleEndian.Uint64(v.cell[1:]) }

// Float returns the nearest float64 to a number.
func (v Value) Float() float64 {
	switch v.cell[0] {
	case tagFloat:
		return math.Float64frombits(v.word())
	case tagUint:
		return float64(v.word())
	}
	n, _ := v.Int()
	return float64(n)
}

// CompareNumbers orders two numbers: exactly if both are integers, and otherwise as floats.
func CompareNumbers(a, b Value) int {
	if a.Kind() == Float || b.Kind() == Float {
		return cmp.Compare(a.Float(), b.Float())
	}
	x, xSigned := a.Int()
	y, ySigned := b.Int()
	switch {
	case xSigned && ySigned:
		return cmp.Compare(x, y)
	case xSigned:
		return -1
	case ySigned:
		return 1
	}
	return cmp.Compare(a.word(), b.word())
}

var (
	errOverflow  = errors.New("numeric overflow")
	errNotFinite = errors.New("result is not a number")
)

// Add returns the sum of two numbers. It is an Integer if both fit an int64, as with Multiply and Power.
func Add(a, b Value) (Value, error) {
	x, y, ok := ints(a, b)
	if !ok {
		return finite(a.Float() + b.Float())
	}
	sum := x + y
	return exact(sum, (sum > x) == (y > 0))
}

// Multiply returns the product of two numbers.
func Multiply(a, b Value) (Value, error) {
	x, y, ok := ints(a, b)
	if !ok {
		return finite(a.Float() * b.Float())
	}
	return exact(multiply(x, y))
}

// Power returns a to the power of b. A negative exponent gives a Float.
func Power(a, b Value) (Value, error) {
	base, exponent, ok := ints(a, b)
	if !ok || exponent < 0 {
		return finite(math.Pow(a.Float(), b.Float()))
	}
	if base >= -1 && base <= 1 && exponent > 2 {
		exponent = 2 - exponent&1
	}
	result := int64(1)
	for ; ok && exponent > 0; exponent-- {
		result, ok = multiply(result, base)
	}
	return exact(result, ok)
}

func multiply(x, y int64) (product int64, ok bool) {
	product = x * y
	return product, x == 0 || product/x == y && (x != -1 || y != math.MinInt64)
}

func ints(a, b Value) (x, y int64, ok bool) {
	x, xOK := a.Int()
	y, yOK := b.Int()
	return x, y, xOK && yOK
}

func exact(n int64, ok bool) (Value, error) {
	if !ok {
		return Value{}, errOverflow
	}
	return NewInt(n), nil
}

func finite(f float64) (Value, error) {
	if math.IsInf(f, 0) || math.IsNaN(f) {
		return Value{}, errNotFinite
	}
	return Value{cell: appendFloat(nil, f)}, nil
}

// appendFloatText writes the shortest text that reads back as f, and never as an integer: 2.0, 1e16, 1.5e-7.
func appendFloatText(dst []byte, f float64) []byte {
	start := len(dst)
	if size := math.Abs(f); size == 0 || size >= 1e-5 && size < 1e16 {
		dst = strconv.AppendFloat(dst, f, 'f', -1, 64)
		if bytes.IndexByte(dst[start:], '.') < 0 {
			dst = append(dst, ".0"...)
		}
		return dst
	}
	dst = strconv.AppendFloat(dst, f, 'e', -1, 64)
	sign := bytes.LastIndexByte(dst, 'e') + 1
	digits := bytes.TrimLeft(dst[sign+1:], "0")
	if dst[sign] == '-' {
		sign++
	}
	return append(dst[:sign], digits...)
}
