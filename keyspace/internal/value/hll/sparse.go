package hll

import "slices"

// A run is a stretch of neighbouring registers that have the same value.
type run struct {
	value  uint8
	length int
}

const (
	longZerosFlag  = 0x40
	valueFlag      = 0x80
	maxShortZeros  = 64
	maxValueRun    = 4
	maxSparseValue = 32
)

// readRun returns the run that b begins with, and its size, which is more than len(b) if it is cut short.
func readRun(b []byte) (r run, size int) {
	switch c := b[0]; {
	case c >= valueFlag:
		return run{c>>2&31 + 1, int(c&3) + 1}, 1
	case c < longZerosFlag:
		return run{0, int(c) + 1}, 1
	case len(b) > 1:
		return run{0, int(c-longZerosFlag)<<8 + int(b[1]) + 1}, 2
	}
	return run{}, 2
}

// append encodes a run, unless it is empty. A run of a value other than 0 may be at most maxValueRun long.
func (r run) append(dst []byte) []byte {
	switch n := r.length - 1; {
	case n < 0:
		return dst
	case r.value > 0:
		return append(dst, valueFlag|(r.value-1)<<2|byte(n))
	case n < maxShortZeros:
		return append(dst, byte(n))
	default:
		return append(dst, longZerosFlag|byte(n>>8), byte(n))
	}
}

// eachRun visits the runs of a sparse sketch, each with its first register, and checks that they add up.
func (s Sketch) eachRun(visit func(first int, r run)) error {
	first := 0
	for b := s[headerBytes:]; len(b) > 0; {
		r, size := readRun(b)
		if size > len(b) || first+r.length > registers {
			return ErrCorrupt
		}
		visit(first, r)
		first, b = first+r.length, b[size:]
	}
	if first != registers {
		return ErrCorrupt
	}
	return nil
}

// raiseSparse raises a register to rank. It splits the register's run in up to three, or makes the sketch dense.
func (s Sketch) raiseSparse(index int, rank uint8, maxSparse int) (_ Sketch, changed bool, err error) {
	at, previous, before := headerBytes, headerBytes, index
	var r run
	var size int
	for ; ; previous, at, before = at, at+size, before-r.length {
		if at >= len(s) {
			return nil, false, ErrCorrupt
		}
		r, size = readRun(s[at:])
		if before < r.length {
			break
		}
	}
	if r.value >= rank {
		return s, false, nil
	}
	parts := run{r.value, before}.append(make([]byte, 0, 5))
	parts = run{r.value, r.length - before - 1}.append(run{rank, 1}.append(parts))
	if rank <= maxSparseValue && (len(parts) <= size || len(s)+len(parts)-size <= maxSparse) {
		return slices.Replace(s, at, at+size, parts...).joinRuns(previous, at+len(parts)), true, nil
	}
	var u Union
	if err := u.Add(s); err != nil {
		return nil, false, err
	}
	u.registers[index] = rank
	return u.encodeDense(s), true, nil
}

// joinRuns joins neighbours of one value that fit a single run, among those that begin from at to end.
func (s Sketch) joinRuns(at, end int) Sketch {
	for at <= end && at+1 < len(s) {
		r, size := readRun(s[at:])
		if next, _ := readRun(s[at+1:]); r.value > 0 && next.value == r.value && r.length+next.length <= maxValueRun {
			s[at] += byte(next.length)
			s, end = slices.Delete(s, at+1, at+2), end-1
		} else {
			at += size
		}
	}
	return s
}
