package stdlib

import (
	"math"

	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/number"
)

func mathLibrary(m *lua.Machine) *lua.Table {
	generator := rand48(0x1234ABCD330E)
	library := m.Library(map[string]lua.Func{
		"abs": unary(math.Abs), "ceil": unary(math.Ceil), "floor": floor, "sqrt": unary(math.Sqrt),
		"sin": periodic(math.Sin), "cos": periodic(math.Cos), "tan": periodic(math.Tan),
		"asin": unary(math.Asin), "acos": unary(math.Acos), "atan": unary(math.Atan), "atan2": binary(math.Atan2),
		"sinh": unary(math.Sinh), "cosh": unary(math.Cosh), "tanh": unary(math.Tanh),
		"exp": unary(number.Exp), "log": unary(number.Log), "log10": unary(number.Log10),
		"pow":  binary(number.Pow),
		"fmod": binary(remainder), "mod": binary(remainder),
		"deg":   unary(func(x float64) float64 { return x / (math.Pi / 180) }),
		"rad":   unary(func(x float64) float64 { return x * (math.Pi / 180) }),
		"max":   extreme(func(a, b float64) bool { return a > b }),
		"min":   extreme(func(a, b float64) bool { return a < b }),
		"ldexp": func(c lua.Call) int { return c.Return(lua.Number(math.Ldexp(c.Number(1), c.Int(2)))) },
		"frexp": frexp, "modf": modf, "random": generator.random, "randomseed": generator.seed,
	})
	m.Set(library, lua.Name("pi"), lua.Number(math.Pi))
	m.Set(library, lua.Name("huge"), lua.Number(math.Inf(1)))
	return library
}

func unary(f func(float64) float64) lua.Func {
	return func(c lua.Call) int { return c.Return(lua.Number(f(c.Number(1)))) }
}

func binary(f func(a, b float64) float64) lua.Func {
	return func(c lua.Call) int { return c.Return(lua.Number(f(c.Number(1), c.Number(2)))) }
}

func extreme(beats func(a, b float64) bool) lua.Func {
	return func(c lua.Call) int {
		best := c.Number(1)
		for i := 2; i <= c.Len(); i++ {
			if x := c.Number(i); beats(x, best) {
				best = x
			}
		}
		return c.Return(lua.Number(best))
	}
}

func floor(c lua.Call) int { return c.Return(lua.Number(math.Floor(c.Number(1)))) }

// periodic is unary for a function that has no value at infinity.
func periodic(f func(float64) float64) lua.Func {
	return unary(func(x float64) float64 {
		switch {
		case math.IsInf(x, 0):
			return number.Invalid()
		case math.IsNaN(x):
			return x
		}
		return f(x)
	})
}

// remainder is C's fmod.
func remainder(a, b float64) float64 {
	switch x, y := int64(a), int64(b); {
	case 0 < a && a < 1<<53 && 0 < b && b < 1<<53 && float64(x) == a && float64(y) == b:
		return float64(x % y)
	case math.IsNaN(a), math.IsNaN(b):
		return a + b
	case b == 0, math.IsInf(a, 0):
		return number.Invalid()
	}
	return math.Mod(a, b)
}

func frexp(c lua.Call) int {
	fraction, exponent := math.Frexp(c.Number(1))
	return c.ReturnAll(lua.Number(fraction), lua.Int(exponent))
}

func modf(c lua.Call) int {
	whole, fraction := math.Modf(c.Number(1))
	if math.IsInf(whole, 0) {
		fraction = math.Copysign(0, whole)
	}
	return c.ReturnAll(lua.Number(whole), lua.Number(fraction))
}

// rand48 is POSIX's lrand48, so that a seed gives the numbers that it gives in Redis.
type rand48 uint64

func (r *rand48) seed(c lua.Call) int {
	*r = rand48(uint32(c.Int(1)))<<16 | 0x330E
	return 0
}

func (r *rand48) random(c lua.Call) int {
	*r = (*r*0x5DEECE66D + 0xB) & (1<<48 - 1)
	fraction := float64(*r>>17%math.MaxInt32) / math.MaxInt32
	low := 1
	switch c.Len() {
	case 0:
		return c.Return(lua.Number(fraction))
	case 1:
	case 2:
		low = c.Int(1)
	default:
		c.Fail("wrong number of arguments")
	}
	high := c.Int(c.Len())
	if low > high {
		c.BadArg(c.Len(), "interval is empty")
	}
	return c.Return(lua.Number(math.Floor(fraction*float64(high-low+1)) + float64(low)))
}
