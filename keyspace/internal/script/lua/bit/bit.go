// Package bit is Lua's bit library (LuaBitOp): operations on 32-bit integers.
package bit

import (
	"fmt"
	"math"
	"math/bits"

	"ebb/keyspace/internal/script/lua"
)

// Library returns the table of functions.
func Library(m *lua.Machine) *lua.Table {
	return m.Library(map[string]lua.Func{
		"tobit":   func(c lua.Call) int { return result(c, word(c, 1)) },
		"bnot":    func(c lua.Call) int { return result(c, ^word(c, 1)) },
		"bswap":   func(c lua.Call) int { return result(c, bits.ReverseBytes32(word(c, 1))) },
		"band":    fold(func(a, b uint32) uint32 { return a & b }),
		"bor":     fold(func(a, b uint32) uint32 { return a | b }),
		"bxor":    fold(func(a, b uint32) uint32 { return a ^ b }),
		"lshift":  shift(func(x uint32, n int) uint32 { return x << n }),
		"rshift":  shift(func(x uint32, n int) uint32 { return x >> n }),
		"arshift": shift(func(x uint32, n int) uint32 { return uint32(int32(x) >> n) }),
		"rol":     shift(bits.RotateLeft32),
		"ror":     shift(func(x uint32, n int) uint32 { return bits.RotateLeft32(x, -n) }),
		"tohex":   toHex,
	})
}

// word returns argument i, rounded to even, modulo 2^32. The sum leaves just that in the low bits of the mantissa.
func word(c lua.Call, i int) uint32 {
	return uint32(math.Float64bits(c.Number(i) + (1<<52 + 1<<51)))
}

func result(c lua.Call, x uint32) int { return c.Return(lua.Int(int(int32(x)))) }

func fold(combine func(a, b uint32) uint32) lua.Func {
	return func(c lua.Call) int {
		x := word(c, 1)
		for i := 2; i <= c.Len(); i++ {
			x = combine(x, word(c, i))
		}
		return result(c, x)
	}
}

func shift(move func(x uint32, n int) uint32) lua.Func {
	return func(c lua.Call) int { return result(c, move(word(c, 1), int(word(c, 2)&31))) }
}

func toHex(c lua.Call) int {
	x, format, digits := word(c, 1), "%08x", 8
	if c.Len() > 1 {
		digits = int(int32(word(c, 2)))
	}
	if digits < 0 {
		format, digits = "%08X", -digits
	}
	return c.Return(c.NewString(fmt.Sprintf(format, x)[8-min(digits, 8):]))
}
