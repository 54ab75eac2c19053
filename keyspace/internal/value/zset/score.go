package zset

import "math"

// An item is a score, then a member, so that byte order is the order of a sorted set. The score is first made
// an ordinal: an integer that orders as the score does and, like it, mostly ends in zeros. That is written from
// the top, 7 bits a byte, and ends with the last bit that is set. A byte's lowest bit says that another follows;
// a ninth byte holds 8 bits. An integer below 1024 takes 3 bytes or fewer, and Unix seconds take 6.
const (
	maxScoreBytes = 9
	signBit       = 1 << 63
)

// ordinal makes no difference between 0 and -0, which are equal as scores.
func ordinal(score float64) uint64 {
	bits := math.Float64bits(score)
	if bits&signBit != 0 {
		return -bits
	}
	return bits | signBit
}

func appendOrdinal(dst []byte, n uint64) []byte {
	for range maxScoreBytes - 1 {
		group := byte(n>>56) &^ 1
		n <<= 7
		if n == 0 {
			return append(dst, group)
		}
		dst = append(dst, group|1)
	}
	return append(dst, byte(n>>56))
}

func appendItem(dst, member []byte, score float64) []byte {
	return append(appendOrdinal(dst, ordinal(score)), member...)
}

func parseItem(item []byte) (member []byte, score float64) {
	var n uint64
	i := 0
	for ; i < maxScoreBytes-1 && item[i]&1 != 0; i++ {
		n |= uint64(item[i]&^1) << (56 - 7*i)
	}
	n |= uint64(item[i]) << (56 - 7*i)
	if n&signBit == 0 {
		return item[i+1:], math.Float64frombits(-n)
	}
	return item[i+1:], math.Float64frombits(n &^ signBit)
}

// An itemBuffer keeps the item of a member of usual length off the Go heap.
type itemBuffer [160]byte
