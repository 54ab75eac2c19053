package stdlib

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/number"
)

// A conversion is one % directive of string.format.
type conversion struct {
	flags     string
	width     int
	precision int // -1 if there is none
	verb      byte
}

func stringFormat(c lua.Call) int {
	format, out := c.Text(1), c.NewBuffer()
	c.Step(len(format))
	for arg := 2; ; {
		literal, rest, found := strings.Cut(format, "%")
		out.Add(literal)
		if !found {
			return c.Return(out.Finish())
		}
		if strings.HasPrefix(rest, "%") {
			out.Add("%")
			format = rest[1:]
			continue
		}
		if arg > c.Len() {
			c.BadArg(arg, "no value")
		}
		var directive conversion
		directive, format = parseConversion(c, rest)
		directive.write(c, out, arg)
		arg++
	}
}

func parseConversion(c lua.Call, format string) (conversion, string) {
	rest := format
	for rest != "" && isFlag(rest[0]) {
		rest = rest[1:]
	}
	directive := conversion{flags: format[:len(format)-len(rest)], precision: -1}
	if len(directive.flags) > 5 {
		c.Fail("invalid format (repeated flags)")
	}
	directive.width, rest = parseCount(c, rest)
	if strings.HasPrefix(rest, ".") {
		directive.precision, rest = parseCount(c, rest[1:])
	}
	if rest == "" || rest[0] == 0 {
		c.Fail("invalid option '%%' to 'format'")
	}
	directive.verb = rest[0]
	return directive, rest[1:]
}

func isFlag(b byte) bool { return b == '-' || b == '+' || b == ' ' || b == '#' || b == '0' }

func parseCount(c lua.Call, format string) (count int, rest string) {
	digits := 0
	for ; digits < len(format) && '0' <= format[digits] && format[digits] <= '9'; digits++ {
		if digits == 2 {
			c.Fail("invalid format (width or precision too long)")
		}
		count = 10*count + int(format[digits]-'0')
	}
	return count, format[digits:]
}

func (d conversion) has(flag byte) bool { return strings.IndexByte(d.flags, flag) >= 0 }

func (d conversion) write(c lua.Call, out lua.Buffer, arg int) {
	switch d.verb {
	case 'c':
		d.writeChar(out, charOf(c.Number(arg)))
	case 'd', 'i':
		n := number.Truncate(c.Number(arg))
		d.writeInteger(out, d.sign(n < 0), uint64(max(n, -n)), 10)
	case 'u':
		d.writeInteger(out, "", number.Unsigned(c.Number(arg)), 10)
	case 'o':
		d.writeInteger(out, "", number.Unsigned(c.Number(arg)), 8)
	case 'x', 'X':
		d.writeInteger(out, "", number.Unsigned(c.Number(arg)), 16)
	case 'e', 'E', 'f', 'g', 'G':
		d.writeFloat(out, c.Number(arg))
	case 'q':
		c.Step(len(c.Text(arg)))
		quote(out, c.Text(arg))
	case 's':
		d.writeText(out, c.Text(arg))
	default:
		c.Fail("invalid option '%%%s' to 'format'", []byte{d.verb})
	}
}

// charOf returns the low byte of x as C's int, which is 0 for whatever is out of range.
func charOf(x float64) byte {
	if math.Abs(x) < 1<<31 {
		return byte(int32(x))
	}
	return 0
}

// writeChar stops at a NUL, as C does.
func (d conversion) writeChar(out lua.Buffer, b byte) {
	if b != 0 {
		d.pad(out, "", []byte{b}, false)
	} else if !d.has('-') {
		repeat(out, ' ', d.width-1)
	}
}

// writeText passes a long text through whole. A short one goes through C, and so ends at its first NUL.
func (d conversion) writeText(out lua.Buffer, text string) {
	const long = 100
	if d.precision >= 0 {
		text = text[:min(d.precision, len(text))]
	}
	if len(text) < long {
		text, _, _ = strings.Cut(text, "\x00")
	}
	if d.width <= len(text) {
		out.Add(text)
	} else {
		d.pad(out, "", []byte(text), false)
	}
}

func (d conversion) sign(negative bool) string {
	switch {
	case negative:
		return "-"
	case d.has('+'):
		return "+"
	case d.has(' '):
		return " "
	}
	return ""
}

func (d conversion) writeInteger(out lua.Buffer, prefix string, n uint64, base int) {
	var digitRoom, room [128]byte
	digits := digitRoom[:0]
	if n != 0 || d.precision != 0 {
		digits = strconv.AppendUint(digits, n, base)
	}
	body := room[:0]
	for range d.precision - len(digits) {
		body = append(body, '0')
	}
	body = append(body, digits...)
	switch {
	case !d.has('#'):
	case base == 16 && n != 0:
		prefix = "0" + string(rune(d.verb))
	case base == 8 && (len(body) == 0 || body[0] != '0'):
		prefix = "0"
	}
	d.pad(out, prefix, body, d.has('0') && d.precision < 0)
}

func (d conversion) writeFloat(out lua.Buffer, x float64) {
	var room [64]byte
	sign, size, precision := d.sign(math.Signbit(x)), math.Abs(x), d.precision
	if precision < 0 {
		precision = 6
	}
	var body []byte
	finite := size <= math.MaxFloat64
	switch {
	case !finite:
		body = number.Append(room[:0], size, number.Digits)
	case d.has('#'):
		body = appendWithPoint(room[:0], size, d.verb|0x20, precision)
	default:
		body = strconv.AppendFloat(room[:0], size, d.verb|0x20, precision, 64)
	}
	d.pad(out, sign, body, d.has('0') && finite)
}

// appendWithPoint formats x for the flag #, which keeps the point, and the zeros that %g would drop.
func appendWithPoint(dst []byte, x float64, verb byte, precision int) []byte {
	if verb == 'g' {
		verb, precision = 'e', max(precision, 1)-1
		_, written, _ := strings.Cut(strconv.FormatFloat(x, 'e', precision, 64), "e")
		if exponent, _ := strconv.Atoi(written); -4 <= exponent && exponent <= precision {
			verb, precision = 'f', precision-exponent
		}
	}
	dst = strconv.AppendFloat(dst, x, verb, precision, 64)
	switch {
	case precision > 0:
		return dst
	case verb == 'e':
		return slices.Insert(dst, 1, '.')
	}
	return append(dst, '.')
}

// pad writes prefix and body in the conversion's width, and in the case of its verb.
func (d conversion) pad(out lua.Buffer, prefix string, body []byte, withZeros bool) {
	if d.verb < 'a' {
		flipCase(body, 'a', 'z')
	}
	var before, zeros, after int
	switch missing := d.width - len(prefix) - len(body); {
	case d.has('-'):
		after = missing
	case withZeros:
		zeros = missing
	default:
		before = missing
	}
	repeat(out, ' ', before)
	out.Add(prefix)
	repeat(out, '0', zeros)
	out.Commit(append(out.Room(len(body)), body...))
	repeat(out, ' ', after)
}

func repeat(out lua.Buffer, b byte, count int) {
	for range count {
		out.AddByte(b)
	}
}

func quote(out lua.Buffer, text string) {
	out.Add(`"`)
	for i := range len(text) {
		switch b := text[i]; b {
		case '"', '\\', '\n':
			out.AddByte('\\')
			out.AddByte(b)
		case '\r':
			out.Add(`\r`)
		case 0:
			out.Add(`\000`)
		default:
			out.AddByte(b)
		}
	}
	out.Add(`"`)
}
