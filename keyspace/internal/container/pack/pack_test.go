package pack

import (
	"bytes"
	"strconv"
	"testing"
)

func TestItemsReadBackAtEveryLengthWidth(t *testing.T) {
	lengths := []int{0, 1, 127, 128, 16383, 16384, 1 << 21}
	var packed []byte
	for i, n := range lengths {
		item := bytes.Repeat([]byte{byte(i)}, n)
		put := make([]byte, Size(n))
		if rest := Put(put, item); len(rest) != 0 || !bytes.Equal(put, Append(nil, item)) {
			t.Fatalf("Size, Put and Append disagree on %d bytes", n)
		}
		packed = append(packed, put...)
	}
	for i, n := range lengths {
		if item, _ := Next(packed, Skip(packed, 0, i)); !bytes.Equal(item, bytes.Repeat([]byte{byte(i)}, n)) {
			t.Errorf("item %d differs", i)
		}
	}
	if got := Count(packed); got != len(lengths) {
		t.Errorf("counted %d items", got)
	}
}

func FuzzParseInt(f *testing.F) {
	for _, text := range []string{
		"", "-", "0", "-0", "00", "+1", "1 ", "127", "128", "-128", "-129", "9223372036854775807",
		"9223372036854775808", "-9223372036854775808", "-9223372036854775809", "18446744073709551617",
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		want, err := strconv.ParseInt(text, 10, 64)
		got, ok := ParseInt([]byte(text))
		if ok != (err == nil && strconv.FormatInt(want, 10) == text) || ok && got != want {
			t.Fatalf("ParseInt(%q) = %d, %v", text, got, ok)
		}
		stored := make([]byte, IntWidth(want))
		PutInt(stored, want)
		if Int(stored) != want {
			t.Fatalf("%d reads back as %d", want, Int(stored))
		}
	})
}
