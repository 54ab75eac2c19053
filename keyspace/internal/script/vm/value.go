package vm

import (
	"errors"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// Digits is how many significant digits Lua prints of a number.
const Digits = 14

// Null is the only userdata: the null pointer, which cjson uses for JSON's null.
var Null lua.LValue = null{}

type null struct{}

func (null) String() string       { return "userdata: (nil)" }
func (null) Type() lua.LValueType { return lua.LTUserData }

// AppendNumber appends number as C's %.*g prints it.
func AppendNumber(dst []byte, number float64, digits int) []byte {
	switch {
	case math.IsNaN(number), math.IsInf(number, 0):
		if math.Signbit(number) {
			dst = append(dst, '-')
		}
		if math.IsNaN(number) {
			return append(dst, "nan"...)
		}
		return append(dst, "inf"...)
	case digits >= Digits && number != 0 && math.Abs(number) < 1e14 && number == math.Trunc(number):
		return strconv.AppendInt(dst, int64(number), 10)
	}
	return strconv.AppendFloat(dst, number, 'g', digits, 64)
}

// ToString returns the text of a string or a number.
func ToString(value lua.LValue) (string, bool) {
	switch value := value.(type) {
	case lua.LString:
		return string(value), true
	case lua.LNumber:
		var scratch [32]byte
		return string(AppendNumber(scratch[:0], float64(value), Digits)), true
	}
	return "", false
}

// ToNumber returns the value of a number or a numeral.
func ToNumber(value lua.LValue) (float64, bool) {
	switch value := value.(type) {
	case lua.LNumber:
		return float64(value), true
	case lua.LString:
		return ParseNumber(string(value))
	}
	return 0, false
}

// Spaces are the bytes that C counts as white space.
const Spaces = " \t\n\v\f\r"

// ParseNumber reads a numeral as C's strtod does, with white space around it.
func ParseNumber(text string) (float64, bool) {
	text = strings.Trim(text, Spaces)
	if strings.Contains(text, "_") {
		return 0, false
	}
	if strings.ContainsAny(text, "xX") && !strings.ContainsAny(text, "pP") {
		text += "p0"
	}
	if strings.EqualFold(text, "-nan") {
		return math.Copysign(math.NaN(), -1), true
	}
	number, err := strconv.ParseFloat(text, 64)
	return number, err == nil || errors.Is(err, strconv.ErrRange)
}

// Truncate converts number to an integer. Go leaves the result out of range to the processor; this is amd64's.
func Truncate(number float64) int64 {
	if number >= -(1<<63) && number < 1<<63 {
		return int64(number)
	}
	return math.MinInt64
}

// Unsigned converts number to the bits of an unsigned integer, a negative one as its two's complement.
func Unsigned(number float64) uint64 {
	if number >= 1<<63 && number < 1<<64 {
		return uint64(number)
	}
	return uint64(Truncate(number))
}
