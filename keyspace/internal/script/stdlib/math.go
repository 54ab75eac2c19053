package stdlib

import (
	"math"

	lua "github.com/yuin/gopher-lua"

	"ebb/keyspace/internal/script/vm"
)

func mathLibrary() *lua.LTable {
	generator := rand48(0x1234ABCD330E)
	library := vm.Library(map[string]vm.Func{
		"abs": unary(math.Abs), "ceil": unary(math.Ceil), "floor": unary(math.Floor), "sqrt": unary(math.Sqrt),
		"sin": unary(math.Sin), "cos": unary(math.Cos), "tan": unary(math.Tan),
		"asin": unary(math.Asin), "acos": unary(math.Acos), "atan": unary(math.Atan), "atan2": binary(math.Atan2),
		"sinh": unary(math.Sinh), "cosh": unary(math.Cosh), "tanh": unary(math.Tanh),
		"exp": unary(math.Exp), "log": unary(math.Log), "log10": unary(log10), "pow": binary(math.Pow),
		"fmod": binary(math.Mod), "mod": binary(math.Mod),
		"deg":   unary(func(x float64) float64 { return x / (math.Pi / 180) }),
		"rad":   unary(func(x float64) float64 { return x * (math.Pi / 180) }),
		"max":   extreme(func(a, b float64) bool { return a > b }),
		"min":   extreme(func(a, b float64) bool { return a < b }),
		"ldexp": func(c vm.Call) int { return c.Return(lua.LNumber(math.Ldexp(c.Number(1), c.Int(2)))) },
		"frexp": frexp, "modf": modf, "random": generator.random, "randomseed": generator.seed,
	})
	library.RawSetString("pi", lua.LNumber(math.Pi))
	library.RawSetString("huge", lua.LNumber(math.Inf(1)))
	return library
}

func unary(f func(float64) float64) vm.Func {
	return func(c vm.Call) int { return c.Return(lua.LNumber(f(c.Number(1)))) }
}

func binary(f func(a, b float64) float64) vm.Func {
	return func(c vm.Call) int { return c.Return(lua.LNumber(f(c.Number(1), c.Number(2)))) }
}

func extreme(beats func(a, b float64) bool) vm.Func {
	return func(c vm.Call) int {
		best := c.Number(1)
		for i := 2; i <= c.Len(); i++ {
			if number := c.Number(i); beats(number, best) {
				best = number
			}
		}
		return c.Return(lua.LNumber(best))
	}
}

// log10 is exact at powers of ten, where scripts use it to count digits and Go's falls just short.
func log10(x float64) float64 {
	logarithm := math.Log10(x)
	if whole := math.Round(logarithm); math.Abs(whole) < 300 && math.Pow10(int(whole)) == x {
		return whole
	}
	return logarithm
}

func frexp(c vm.Call) int {
	fraction, exponent := math.Frexp(c.Number(1))
	return c.Return(lua.LNumber(fraction), lua.LNumber(exponent))
}

func modf(c vm.Call) int {
	whole, fraction := math.Modf(c.Number(1))
	if math.IsInf(whole, 0) {
		fraction = math.Copysign(0, whole)
	}
	return c.Return(lua.LNumber(whole), lua.LNumber(fraction))
}

// rand48 is POSIX's lrand48, so that a seed gives the numbers that it gives in Redis.
type rand48 uint64

func (r *rand48) seed(c vm.Call) int {
	*r = rand48(uint32(c.Int(1)))<<16 | 0x330E
	return 0
}

func (r *rand48) random(c vm.Call) int {
	*r = (*r*0x5DEECE66D + 0xB) & (1<<48 - 1)
	fraction := float64(*r>>17%math.MaxInt32) / math.MaxInt32
	low := 1
	switch c.Len() {
	case 0:
		return c.Return(lua.LNumber(fraction))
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
	return c.Return(lua.LNumber(math.Floor(fraction*float64(high-low+1)) + float64(low)))
}
