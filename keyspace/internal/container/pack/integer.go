package pack

import "math/bits"

// MaxDigits is the length of the longest integer in decimal.
const MaxDigits = len("-9223372036854775808")

// Digits is room for an integer in decimal.
type Digits [MaxDigits]byte

// ParseInt returns the integer whose one decimal form is text, so that keeping the number loses nothing.
func ParseInt(text []byte) (n int64, ok bool) {
	negative := len(text) > 1 && text[0] == '-'
	if negative {
		text = text[1:]
	}
	if len(text) == 0 || len(text) >= MaxDigits || text[0] == '0' && (negative || len(text) > 1) {
		return 0, false
	}
	var magnitude uint64
	for _, c := range text {
		if c-'0' > 9 {
			return 0, false
		}
		magnitude = magnitude*10 + uint64(c-'0')
	}
	if negative {
		return -int64(magnitude), magnitude <= 1<<63
	}
	return int64(magnitude), magnitude < 1<<63
}

// IntWidth returns the fewest bytes that hold n, from 1 to 8.
func IntWidth(n int64) int { return bits.Len64(uint64(n^n>>63))/8 + 1 }

// PutInt fills dst, which is at least IntWidth(n) long, with n.
func PutInt(dst []byte, n int64) {
	for i := range dst {
		dst[i] = byte(n)
		n >>= 8
	}
}

// Int returns the integer that PutInt filled src with.
func Int(src []byte) int64 {
	last := len(src) - 1
	n := int64(int8(src[last]))
	for i := last - 1; i >= 0; i-- {
		n = n<<8 | int64(src[i])
	}
	return n
}
