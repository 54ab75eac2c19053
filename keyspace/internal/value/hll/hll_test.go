package hll

import (
	"bytes"
	"fmt"
	"math"
	"testing"

	"pgregory.net/rapid"

	_ "ebb/internal/testkit/seeded"
)

func add(t testing.TB, s Sketch, maxSparse int, elements ...string) Sketch {
	for _, element := range elements {
		var err error
		s, _, err = s.Add([]byte(element), maxSparse)
		if err != nil {
			t.Fatal(err)
		}
	}
	return s
}

func TestBytesAreThoseOfRedis(t *testing.T) {
	const want = "HYLL\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x80`\xf3\x80P\xb1\x84K\xfb\x80BZ"
	if got := add(t, New(nil), 3000, "a", "b", "c"); string(got) != want {
		t.Errorf("got %q", got)
	}
}

func TestEveryEncodingHoldsThePlainRegisters(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		maxSparse := rapid.SampledFrom([]int{0, 200, 3000, 1 << 20}).Draw(t, "most sparse bytes")
		prefix, n := rapid.StringN(0, 20, -1).Draw(t, "prefix"), 0
		s := New(nil)
		var plain Union
		for _, batch := range rapid.SliceOfN(rapid.IntRange(1, 700), 1, 6).Draw(t, "batches") {
			for range batch {
				n++
				element := fmt.Append(nil, prefix, n)
				index, rank := position(element)
				var changed bool
				s, changed, _ = s.Add(element, maxSparse)
				if changed != (rank > plain.registers[index]) {
					t.Fatalf("element %d: changed is %v", n, changed)
				}
				plain.AddElement(element)
			}
			var u, again Union
			count, err := s.Count()
			if err != nil || u.Add(s) != nil || again.Add(u.Encode(New(nil), maxSparse)) != nil {
				t.Fatalf("%d elements: the sketch is damaged", n)
			}
			if u.registers != plain.registers || again.registers != plain.registers || count != plain.Count() {
				t.Fatalf("%d elements: the registers differ", n)
			}
			// A few small counts collide by chance.
			if math.Abs(float64(count)-float64(n)) > 0.03*float64(n)+3 || !s.Dense() && len(s) > maxSparse {
				t.Fatalf("%d elements: count %d, %d bytes", n, count, len(s))
			}
		}
	})
}

func FuzzDamagedSketch(f *testing.F) {
	whole := add(f, New(nil), 3000, "a", "b", "c")
	f.Add([]byte(whole))
	f.Add([]byte(whole[:len(whole)-1]))
	f.Add(append(bytes.Clone(whole), "hello"...))
	f.Add(append([]byte("HYLL\x00"), bytes.Repeat([]byte{0xff}, denseBytes-5)...))
	f.Fuzz(func(t *testing.T, value []byte) {
		s, err := Open(bytes.Clone(value))
		if err != nil {
			return
		}
		var u Union
		count, err := s.Count()
		if (u.Add(s) == nil) != (err == nil) || err == nil && (count != u.Count() || count < 0) {
			t.Fatalf("Count gives %d, %v, and a union disagrees", count, err)
		}
		s, _, addErr := s.Add(value, 40)
		if addErr == nil {
			_, addErr = s.Count()
		}
		if (addErr == nil) != (err == nil) {
			t.Fatalf("adding turned %v into %v", err, addErr)
		}
	})
}
