package bitmap

import (
	"bytes"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	_ "ebb/internal/testkit/seeded"
)

func bit(b []byte, at int64) int64 {
	if at/8 >= int64(len(b)) {
		return 0
	}
	return int64(b[at/8] >> (7 - at%8) & 1)
}

// drawBitmap returns a bitmap of n bytes with long runs of either bit.
func drawBitmap(t *rapid.T, n int) []byte {
	b := bytes.Repeat([]byte{rapid.SampledFrom([]byte{0, 0xff}).Draw(t, "fill")}, n)
	r := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	for range r.IntN(1 + n>>r.IntN(6)) {
		b[r.IntN(n)] = byte(r.Uint32())
	}
	return b
}

// checkOften runs a cheap property on many inputs in each of rapid's cases.
func checkOften(t *testing.T, times int, property func(*rapid.T)) {
	rapid.Check(t, func(t *rapid.T) {
		for range rapid.IntRange(1, 2*times).Draw(t, "inputs") {
			property(t)
		}
	})
}

func TestCountAndFindAgreeWithSingleBits(t *testing.T) {
	checkOften(t, 50, func(t *rapid.T) {
		b := drawBitmap(t, rapid.IntRange(1, 100).Draw(t, "length"))
		last := int64(len(b))*8 - 1 - rapid.Int64Range(0, int64(len(b))*8-1).Draw(t, "bits after")
		first := rapid.Int64Range(0, last).Draw(t, "first")
		count, found := int64(0), [2]int64{-1, -1}
		for at := last; at >= first; at-- {
			count += bit(b, at)
			found[bit(b, at)] = at
		}
		gotFound := [2]int64{Find(b, false, first, last), Find(b, true, first, last)}
		if Count(b, first, last) != count || gotFound != found {
			t.Fatalf("bits %d to %d of %x: want count %d, positions %d", first, last, b, count, found)
		}
	})
}

// A movingString moves to new memory at each pause, and spoils the old.
type movingString struct{ b []byte }

func (s *movingString) Bytes() []byte { return s.b }

func (s *movingString) move() {
	old := s.b
	s.b = bytes.Clone(old)
	clear(old)
}

func TestOperatorsAgreeWithSingleBits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		length := rapid.OneOf(rapid.IntRange(0, 40), rapid.IntRange(chunkBytes-9, 2*chunkBytes+9))
		var sources []*movingString
		longest := 0
		for _, n := range rapid.SliceOfN(length, 1, 4).Draw(t, "lengths") {
			sources = append(sources, &movingString{drawBitmap(t, n)})
			longest = max(longest, n)
		}
		for operator := range One + 1 {
			sources, result := sources, &movingString{bytes.Repeat([]byte{0x5a}, longest)}
			if operator == OpNot {
				sources = sources[:1]
				result.b = result.b[:len(sources[0].b)]
			}
			_ = Combine(operator, result, sources, func() error {
				for _, s := range append(slices.Clone(sources), result) {
					s.move()
				}
				return nil
			})
			for at := int64(0); at < int64(len(result.b))*8; at += 1 + int64(longest/300) {
				first, others := bit(sources[0].b, at) == 1, 0
				for _, s := range sources[1:] {
					others += int(bit(s.b, at))
				}
				all := others + int(bit(sources[0].b, at))
				want := [...]bool{
					OpAnd: all == len(sources), OpOr: all > 0, OpXor: all%2 == 1, OpNot: !first,
					Diff:  first && others == 0,
					Diff1: !first && others > 0, AndOr: first && others > 0, One: all == 1,
				}[operator]
				if (bit(result.b, at) == 1) != want {
					t.Fatalf("operator %d: bit %d is wrong", operator, at)
				}
			}
		}
	})
}

func TestFieldsAgreeWithBigIntegers(t *testing.T) {
	checkOften(t, 100, func(t *rapid.T) {
		f := Field{Offset: rapid.Int64Range(0, 19).Draw(t, "offset"), Width: rapid.IntRange(1, 64).Draw(t, "width")}
		f.Signed = f.Width == 64 || rapid.Bool().Draw(t, "signed")
		before := drawBitmap(t, 11)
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
		delta, overflow := rapid.Int64().Draw(t, "delta"), Overflow(rapid.IntRange(0, 2).Draw(t, "overflow"))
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
	})
}
