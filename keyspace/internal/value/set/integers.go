package set

import (
	"strconv"

	"ebb/keyspace/internal/container/pack"
)

// integers is the packed value of a set of integers.
type integers []byte

func (v integers) width() int {
	if len(v) == 0 {
		return 1
	}
	return int(v[0])
}

func (v integers) len() int { return max(0, len(v)-1) / v.width() }

func (v integers) offset(i int) int { return 1 + i*v.width() }

func (v integers) at(i int) int64 { return pack.Int(v[v.offset(i):v.offset(i+1)]) }

func (v integers) text(i int, digits *pack.Digits) []byte {
	return strconv.AppendInt(digits[:0], v.at(i), 10)
}

// search returns the index that n has, or would have.
func (v integers) search(n int64) (index int, found bool) {
	for end := v.len(); index < end; {
		switch middle := (index + end) / 2; {
		case v.at(middle) < n:
			index = middle + 1
		case v.at(middle) > n:
			end = middle
		default:
			return middle, true
		}
	}
	return index, false
}

// insertInteger inserts n at an index, and first widens the other integers if n needs more bytes.
func (s Set) insertInteger(index int, n int64) {
	v := integers(s.e.Bytes())
	count, old := v.len(), v.width()
	width := max(old, pack.IntWidth(n))
	if width > old || count == 0 {
		v = s.e.Resize(1 + count*width)
		v[0] = uint8(width)
		for i := count - 1; i >= 0; i-- {
			pack.PutInt(v[v.offset(i):][:width], pack.Int(v[1+i*old:][:old]))
		}
	}
	pack.PutInt(s.e.Splice(v.offset(index), 0, width), n)
}
