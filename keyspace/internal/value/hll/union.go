package hll

// A Union is the union of sketches. Its zero value is empty.
type Union struct {
	registers [registers]uint8
	anyDense  bool
}

// Add merges a sketch into the union.
func (u *Union) Add(s Sketch) error {
	if !s.Dense() {
		return s.eachRun(func(first int, r run) {
			for i := first; r.value > 0 && i < first+r.length; i++ {
				u.registers[i] = max(u.registers[i], r.value)
			}
		})
	}
	u.anyDense = true
	for b, to := s[headerBytes:], u.registers[:]; len(b) >= 3 && len(to) >= 4; b, to = b[3:], to[4:] {
		four := unpack(b)
		to[0], to[1], to[2], to[3] = max(to[0], four[0]), max(to[1], four[1]), max(to[2], four[2]), max(to[3], four[3])
	}
	return nil
}

// AddElement adds one element.
func (u *Union) AddElement(element []byte) {
	index, rank := position(element)
	u.registers[index] = max(u.registers[index], rank)
}

// Count estimates how many different elements the sketches hold.
func (u *Union) Count() int64 {
	var h histogram
	for _, value := range &u.registers {
		h[value]++
	}
	return h.estimate()
}

// Encode returns the union in the memory of s, whose header it keeps. It is sparse if all its sketches were and it
// fits maxSparse bytes.
func (u *Union) Encode(s Sketch, maxSparse int) Sketch {
	s = s[:headerBytes]
	s[headerBytes-1] |= staleBit
	if u.anyDense {
		return u.encodeDense(s)
	}
	for rest := u.registers[:]; len(rest) > 0; {
		r := run{rest[0], 1}
		for r.length < len(rest) && rest[r.length] == r.value && (r.value == 0 || r.length < maxValueRun) {
			r.length++
		}
		s, rest = r.append(s), rest[r.length:]
		if len(s) > maxSparse && r.length < registers {
			return u.encodeDense(s)
		}
	}
	return s
}

func (u *Union) encodeDense(s Sketch) Sketch {
	s = s[:headerBytes]
	s[encodingAt] = dense
	for r := u.registers[:]; len(r) >= 4; r = r[4:] {
		s = append(s, r[0]|r[1]<<6, r[1]>>2|r[2]<<4, r[2]>>4|r[3]<<2)
	}
	return s
}
