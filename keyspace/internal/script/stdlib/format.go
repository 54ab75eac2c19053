package stdlib

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"ebb/keyspace/internal/script/vm"
)

// A conversion is one % directive of string.format.
type conversion struct {
	flags     string
	width     int
	precision int // -1 if there is none
	verb      byte
}

func stringFormat(c vm.Call) int {
	format, out := c.Text(1), c.NewBuffer()
	for arg := 2; ; {
		literal, rest, found := strings.Cut(format, "%")
		out.Add(literal)
		if !found {
			return c.Return(out.Value())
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
		directive.write(c, &out, arg)
		arg++
	}
}

func parseConversion(c vm.Call, format string) (conversion, string) {
	rest := strings.TrimLeft(format, "-+ #0")
	directive := conversion{flags: format[:len(format)-len(rest)], precision: -1}
	if len(directive.flags) > 5 {
		c.Fail("invalid format (repeated flags)")
	}
	number := func() int {
		after := strings.TrimLeft(rest, "0123456789")
		if len(rest)-len(after) > 2 {
			c.Fail("invalid format (width or precision too long)")
		}
		n, _ := strconv.Atoi(rest[:len(rest)-len(after)])
		rest = after
		return n
	}
	directive.width = number()
	if strings.HasPrefix(rest, ".") {
		rest = rest[1:]
		directive.precision = number()
	}
	if rest == "" {
		c.Fail("invalid option '%%' to 'format'")
	}
	directive.verb = rest[0]
	return directive, rest[1:]
}

func (d conversion) write(c vm.Call, out *vm.Buffer, arg int) {
	switch d.verb {
	case 'c':
		d.pad(out, string([]byte{byte(c.Int(arg))}))
	case 'd', 'i':
		d.verb = 'd'
		out.Add(fmt.Sprintf(d.goFormat(), vm.Truncate(c.Number(arg))))
	case 'u', 'o', 'x', 'X':
		if d.verb == 'u' {
			d.verb = 'd'
		}
		d.flags = strings.NewReplacer("+", "", " ", "").Replace(d.flags)
		out.Add(fmt.Sprintf(d.goFormat(), vm.Unsigned(c.Number(arg))))
	case 'e', 'E', 'f', 'g', 'G':
		d.writeFloat(out, c.Number(arg))
	case 'q':
		quote(out, c.Text(arg))
	case 's':
		text := c.Text(arg)
		if d.precision >= 0 {
			text = text[:min(d.precision, len(text))]
		}
		d.pad(out, text)
	default:
		c.Fail("invalid option '%%%s' to 'format'", []byte{d.verb})
	}
}

func (d conversion) writeFloat(out *vm.Buffer, number float64) {
	if !math.IsInf(number, 0) && !math.IsNaN(number) {
		if d.precision < 0 {
			d.precision = 6
		}
		out.Add(fmt.Sprintf(d.goFormat(), number))
		return
	}
	text := string(vm.AppendNumber(nil, number, vm.Digits))
	if !math.Signbit(number) && strings.Contains(d.flags, "+") {
		text = "+" + text
	}
	if d.verb < 'a' {
		text = strings.ToUpper(text)
	}
	d.pad(out, text)
}

func (d conversion) goFormat() string {
	format := "%" + d.flags
	if d.width > 0 {
		format += strconv.Itoa(d.width)
	}
	if d.precision >= 0 {
		format += "." + strconv.Itoa(d.precision)
	}
	return format + string(rune(d.verb))
}

// pad counts bytes, where fmt would count runes.
func (d conversion) pad(out *vm.Buffer, text string) {
	first, second := strings.Repeat(" ", max(d.width-len(text), 0)), text
	if strings.Contains(d.flags, "-") {
		first, second = second, first
	}
	out.Add(first)
	out.Add(second)
}

func quote(out *vm.Buffer, text string) {
	out.Add(`"`)
	for i := range len(text) {
		switch b := text[i]; b {
		case '"', '\\', '\n':
			out.AddBytes('\\', b)
		case '\r':
			out.Add(`\r`)
		case 0:
			out.Add(`\000`)
		default:
			out.AddBytes(b)
		}
	}
	out.Add(`"`)
}
