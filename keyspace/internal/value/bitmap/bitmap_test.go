package bitmap

import (
	"bytes"
	"math/big"
	"math/rand/v2"
	"testing"
)

func bit(b []byte, at int64) int64 {
	if at/8 >= int64(len(b)) {
		return 0
	}
	return int64(b[at/8] >> (7 - at%8) & 1)
}

// random returns a bitmap with long runs of either bit.
func random(r *rand.Rand, n int) []byte {
	b := bytes.Repeat([]byte{byte(-r.IntN(2))}, n)
	for range r.IntN(1 + n>>r.IntN(6)) {
		b[r.IntN(n)] = byte(r.Uint32())
	}
	return b
}

func TestCountAndFindAgreeWithSingleBits(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		b := random(r, 1+r.IntN(100))
		last := r.Int64N(int64(len(b)) * 8)
		first := r.Int64N(last + 1)
		count, found := int64(0), [2]int64{-1, -1}
		for at := last; at >= first; at-- {
			count += bit(b, at)
			found[bit(b, at)] = at
		}
		if Count(b, first, last) != count || Find(b, false, first, last) != found[0] || Find(b, true, first, last) != found[1] {
			t.Fatalf("bits %d to %d of %x: want count %d, positions %d", first, last, b, count, found)
		}
	}
}

func TestOperationsAgreeWithSingleBits(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 1))
	for range 500 {
		a := random(r, 1+r.IntN(40))
		b := random(r, r.IntN(len(a)+1))
		and, or, xor, not := bytes.Clone(a), bytes.Clone(a), bytes.Clone(a), bytes.Clone(a)
		And(and, b)
		Or(or, b)
		Xor(xor, b)
		Not(not)
		for at := range int64(len(a)) * 8 {
			if x, y := bit(a, at), bit(b, at); bit(and, at) != x&y || bit(or, at) != x|y || bit(xor, at) != x^y || bit(not, at) == x {
				t.Fatalf("%x and %x: bit %d is wrong", a, b, at)
			}
		}
	}
}

func TestFieldsAgreeWithBigIntegers(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 1))
	for range 20_000 {
		f := Field{Offset: r.Int64N(20), Width: 1 + r.IntN(64)}
		f.Signed = f.Width == 64 || r.IntN(2) == 0
		before := random(r, 11)
		span, low, value := new(big.Int).Lsh(big.NewInt(1), uint(f.Width)), new(big.Int), new(big.Int)
		if f.Signed {
			low.Neg(span).Rsh(low, 1)
		}
		wrap := func(n *big.Int) int64 {
			w := new(big.Int).Sub(n, low)
			return w.Mod(w, span).Add(w, low).Int64()
		}
		for i := range f.Width {
			value.SetBit(value, f.Width-1-i, uint(bit(before, f.Offset+int64(i))))
		}
		n := f.Get(before)
		if n != wrap(value) {
			t.Fatalf("%+v of %x is %d, want %d", f, before, n, wrap(value))
		}
		delta, overflow := int64(r.Uint64())>>r.IntN(64), Overflow(r.IntN(3))
		sum := new(big.Int).Add(big.NewInt(n), big.NewInt(delta))
		want := wrap(sum)
		fits := sum.Cmp(big.NewInt(want)) == 0
		if !fits && overflow == Saturate {
			want = low.Int64()
			if delta > 0 {
				want = wrap(new(big.Int).Sub(low, big.NewInt(1)))
			}
		}
		if got, ok := f.Add(n, delta, overflow); got != want || ok != (fits || overflow != Fail) {
			t.Fatalf("%+v: %d + %d under %d is %d, %v; want %d", f, n, delta, overflow, got, ok, want)
		}
		after := bytes.Clone(before)
		f.Put(after, want)
		got := f.Get(after)
		f.Put(after, n)
		if got != want || !bytes.Equal(after, before) {
			t.Fatalf("%+v: putting %d in %x reads back as %d, or disturbs other bits", f, want, before, got)
		}
	}
}
