package number

import (
	"math"
	"math/bits"
	"sync"
)

// Go's Pow, Exp and Log are often one unit off in the last place, where C's are almost always the nearest number.
// That shows once a script rounds, as in math.floor(8^(1/3)). So these work with about 75 bits and round once.

// A pair is a number held as a sum, in which low is at most half a unit in the last place of high.
type pair struct{ high, low float64 }

func sum(a, b float64) pair {
	high := a + b
	fromB := high - a
	return pair{high, (a - (high - fromB)) + (b - fromB)}
}

func product(a, b float64) pair {
	high := float64(a * b)
	return pair{high, math.FMA(a, b, -high)}
}

func (a pair) plus(b pair) pair {
	s := sum(a.high, b.high)
	return sum(s.high, s.low+a.low+b.low)
}

func (a pair) times(b pair) pair {
	p := product(a.high, b.high)
	return sum(p.high, p.low+(a.high*b.low+a.low*b.high))
}

func (a pair) over(b float64) pair {
	quotient := a.high / b
	return sum(quotient, (math.FMA(-quotient, b, a.high)+a.low)/b)
}

// An octave is divided into so many steps.
const (
	stepBits = 6
	steps    = 1 << stepBits
)

var (
	ln2     = pair{math.Ln2, 2.3190468138462996e-17}
	log10E  = pair{math.Log10E, 1.098319650216765e-17}
	oneStep = pair{ln2.high / steps, ln2.low / steps}
)

// stepPowers holds 2^(i/steps), summed from the series of the exponential.
var stepPowers = sync.OnceValue(func() *[steps]pair {
	var powers [steps]pair
	for i := range powers {
		x, term := oneStep.times(pair{high: float64(i)}), pair{high: 1}
		for n := 1.0; n < 30; n++ {
			powers[i] = powers[i].plus(term)
			term = term.times(x).over(n)
		}
	}
	return &powers
})

// exp returns e^x as fraction * 2^exponent.
func exp(x pair) (fraction pair, exponent int) {
	n := math.RoundToEven(x.high / oneStep.high)
	rest := x.plus(oneStep.times(pair{high: -n}))
	r := rest.high
	tail := r * r * r * (1./6 + r*(1./24+r*(1./120+r*(1./720+r*(1./5040+r/40320)))))
	square := rest.times(rest)
	series := pair{high: 1}.plus(rest.plus(sum(square.high/2, square.low/2+tail)))
	return series.times(stepPowers()[int(n)&(steps-1)]), int(n) >> stepBits
}

// log improves Go's logarithm of a positive finite x by one step of Newton's method.
func log(x float64) pair {
	mantissa, octaves := math.Frexp(x)
	if mantissa < math.Sqrt2/2 {
		mantissa, octaves = 2*mantissa, octaves-1
	}
	guess := math.Log(mantissa)
	inverse, exponent := exp(pair{high: -guess})
	excess := inverse.times(pair{high: math.Ldexp(mantissa, exponent)}).plus(pair{high: -1})
	return pair{high: guess}.plus(excess).plus(ln2.times(pair{high: float64(octaves)}))
}

// Past this, in either direction, an exponential is infinite or zero.
const largestExponent = 750

func roundedExp(x pair) float64 {
	fraction, exponent := exp(x)
	return math.Ldexp(fraction.high, exponent)
}

// Exp returns e^x.
func Exp(x float64) float64 {
	switch {
	case math.IsNaN(x):
		return x
	case math.Abs(x) > largestExponent:
		return math.Exp(x)
	}
	return roundedExp(pair{high: x})
}

// Log returns the natural logarithm of x.
func Log(x float64) float64 {
	switch {
	case x < 0:
		return Invalid()
	case x == 0:
		return math.Inf(-1)
	case math.IsNaN(x), math.IsInf(x, 1):
		return x
	}
	return log(x).high
}

// Log10 returns the decimal logarithm of x.
func Log10(x float64) float64 {
	switch {
	case x < 0:
		return nan()
	case x == 0, math.IsNaN(x), math.IsInf(x, 1):
		return Log(x)
	}
	return log(x).times(log10E).high
}

// Pow returns x^y.
func Pow(x, y float64) float64 {
	whole := y == math.Trunc(y)
	switch {
	case y == 2:
		return x * x
	case y == 0, x == 1:
		return 1
	case math.IsNaN(x) && whole && math.Abs(math.Mod(y, 2)) == 1:
		return nan()
	case math.IsNaN(x), math.IsNaN(y):
		return x + y
	case x == 0, math.IsInf(x, 0), math.IsInf(y, 0):
		return math.Pow(x, y)
	case x < 0 && !whole:
		return Invalid()
	case x < 0 && math.Mod(y, 2) != 0:
		return -Pow(-x, y)
	case x < 0:
		return Pow(-x, y)
	case x == 2 && whole && math.Abs(y) < 2000:
		return math.Ldexp(1, int(y))
	}
	if y == 0.5 {
		return math.Sqrt(x)
	}
	if power, fits := wholePower(x, y); fits {
		return power
	}
	logarithm := log(x)
	if rough := logarithm.high * y; math.Abs(rough) > largestExponent {
		return math.Exp(rough)
	}
	return roundedExp(logarithm.times(pair{high: y}))
}

// wholePower returns x^y by multiplying, if both are positive integers and the power fits in 64 bits.
func wholePower(x, y float64) (float64, bool) {
	if x < 2 || x >= 1<<64 || y < 1 || x != math.Trunc(x) || y != math.Trunc(y) {
		return 0, false
	}
	var overflow, power uint64 = 0, 1
	for ; y > 0 && overflow == 0; y-- {
		overflow, power = bits.Mul64(power, uint64(x))
	}
	return float64(power), overflow == 0
}

// Mod is Lua's % operator. The conversion keeps the product from being fused with the subtraction.
func Mod(a, b float64) float64 { return a - float64(math.Floor(a/b)*b) }
