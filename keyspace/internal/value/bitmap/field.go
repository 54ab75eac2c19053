package bitmap

import "math"

// A Field is an integer within a bitmap, most significant bit first.
type Field struct {
	Offset int64
	Width  int // 1 to 64 if signed, and to 63 if not
	Signed bool
}

// An Overflow says what becomes of a result that its field cannot hold.
type Overflow uint8

// The ways to overflow.
const (
	Wrap Overflow = iota
	Saturate
	Fail
)

// Bytes returns how long a bitmap must be to hold the field.
func (f Field) Bytes() int { return int((f.Offset + int64(f.Width) + 7) / 8) }

// Get returns the field's value.
func (f Field) Get(b []byte) int64 {
	var n uint64
	for at, left := f.Offset, f.Width; left > 0; {
		take := min(left, 8-int(at%8))
		n <<= take
		if at/8 < int64(len(b)) {
			n |= uint64(b[at/8] << (at % 8) >> (8 - take))
		}
		at, left = at+int64(take), left-take
	}
	return f.wrap(int64(n))
}

// Put stores the low bits of n in the field, which must lie within b.
func (f Field) Put(b []byte, n int64) {
	for at, left := f.Offset, f.Width; left > 0; {
		take := min(left, 8-int(at%8))
		shift := 8 - int(at%8) - take
		mask := byte(1<<take-1) << shift
		b[at/8] = b[at/8]&^mask | byte(n>>(left-take))<<shift&mask
		at, left = at+int64(take), left-take
	}
}

func (f Field) wrap(n int64) int64 {
	unused := 64 - f.Width
	if f.Signed {
		return n << unused >> unused
	}
	return int64(uint64(n) << unused >> unused)
}

// Add returns what the field holds when delta is added to its value n, or false if that must fail.
func (f Field) Add(n, delta int64, overflow Overflow) (int64, bool) {
	sum := n + delta
	if (sum > n) == (delta > 0) && f.wrap(sum) == sum {
		return sum, true
	}
	return f.overflow(sum, delta > 0, overflow)
}

// Fit returns what the field holds when it is set to n, or false if that must fail. As in Redis, an unsigned
// field takes a negative n for a very large one.
func (f Field) Fit(n int64, overflow Overflow) (int64, bool) {
	if f.wrap(n) == n {
		return n, true
	}
	return f.overflow(n, n > 0 || !f.Signed, overflow)
}

func (f Field) overflow(n int64, above bool, overflow Overflow) (int64, bool) {
	switch {
	case overflow != Saturate:
		return f.wrap(n), overflow == Wrap
	case above && f.Signed:
		return math.MaxInt64 >> (64 - f.Width), true
	case above:
		return f.wrap(-1), true
	case f.Signed:
		return math.MinInt64 >> (64 - f.Width), true
	}
	return 0, true
}
