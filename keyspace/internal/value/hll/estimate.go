package hll

import "math"

// A histogram counts the registers of each value.
type histogram [64]int

// estimate is the improved estimator of Otmar Ertl, "New cardinality estimation algorithms for HyperLogLog
// sketches" (2017). The conversions to float64 forbid fused operations, so every processor gives the same count.
func (h *histogram) estimate() int64 {
	const m = float64(registers)
	z := m * tau(1-float64(h[rankBits+1])/m)
	for k := rankBits; k >= 1; k-- {
		z = (z + float64(h[k])) / 2
	}
	z += m * sigma(float64(h[0])/m)
	if count := math.Round(m * m / (2 * math.Ln2) / z); count < math.MaxInt64 {
		return int64(count)
	}
	return math.MaxInt64
}

// sigma corrects for the share x of registers that are still 0.
func sigma(x float64) float64 {
	if x == 1 {
		return math.Inf(1)
	}
	sum := x
	for weight, last := 1.0, -1.0; sum != last; weight *= 2 {
		x *= x
		last, sum = sum, sum+float64(x*weight)
	}
	return sum
}

// tau corrects for the registers that are full, x being the share of the others.
func tau(x float64) float64 {
	if x == 0 || x == 1 {
		return 0
	}
	sum := 1 - x
	for weight, last := 0.5, -1.0; sum != last; weight /= 2 {
		x = math.Sqrt(x)
		last, sum = sum, sum-float64((1-x)*(1-x)*weight)
	}
	return sum / 3
}
