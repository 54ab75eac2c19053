package rdb

import "encoding/binary"

// LZF is a series of literal runs and references back into the output:
//
//	000LLLLL                    L+1 literal bytes follow
//	LLLddddd dddddddd           copy L+2 bytes from d+1 back, for L of 1 to 6
//	111ddddd LLLLLLLL dddddddd  copy L+9 bytes from d+1 back
const (
	lzfMaxLiteral  = 32
	lzfMinMatch    = 4 // the format allows 3, which saves next to nothing
	lzfMaxMatch    = 264
	lzfMaxDistance = 8192
	lzfMaxRatio    = lzfMaxMatch / 3
	lzfTableBits   = 12
)

// lzfExpand reports whether src expands to exactly fill dst.
func lzfExpand(dst, src []byte) bool {
	out := 0
	for in := 0; in < len(src); {
		control := int(src[in])
		in++
		if control < lzfMaxLiteral {
			n := control + 1
			if n > len(src)-in || n > len(dst)-out {
				return false
			}
			copy(dst[out:], src[in:in+n])
			in, out = in+n, out+n
			continue
		}
		n := control>>5 + 2
		if n == 9 && in < len(src) {
			n += int(src[in])
			in++
		}
		if in == len(src) {
			return false
		}
		from := out - (control&0x1F<<8 | int(src[in])) - 1
		in++
		if from < 0 || n > len(dst)-out {
			return false
		}
		// A reference may overlap its own output, in which case each round doubles what can be copied.
		for end := out + n; out < end; {
			out += copy(dst[out:end], dst[from:out])
		}
	}
	return out == len(dst)
}

// expandInParts reads a compressed string, and keeps only as much of its text as a reference can reach.
func (in *input) expandInParts(head stringHead, write func(part []byte)) {
	end := in.offset() + int64(head.stored)
	text := make([]byte, 0, lzfMaxDistance+partSize+lzfMaxMatch)
	written, left := 0, head.size // written counts within text
	for in.offset() < end && in.err == nil {
		text = in.appendLZFRun(text)
		pending := uint64(len(text) - written)
		if pending > left {
			break
		}
		if pending >= partSize || in.offset() == end {
			write(text[written:])
			left -= pending
			text = text[:copy(text, text[max(0, len(text)-lzfMaxDistance):])]
			written = len(text)
		}
	}
	if in.offset() != end || left > 0 || written != len(text) {
		in.check(errCompression)
	}
}

// appendLZFRun reads one literal run or reference, and appends what it stands for.
func (in *input) appendLZFRun(text []byte) []byte {
	control := int(in.byte())
	if control < lzfMaxLiteral {
		return append(text, in.take(uint64(control+1))...)
	}
	n := control>>5 + 2
	if n == 9 {
		n += int(in.byte())
	}
	from := len(text) - (control&0x1F<<8 | int(in.byte())) - 1
	if from < 0 {
		in.check(errCompression)
		return text
	}
	for end := len(text) + n; len(text) < end; {
		text = append(text, text[from:min(len(text), from+end-len(text))]...)
	}
	return text
}

// An lzfTable remembers where each hash of four bytes was last seen. It is never cleared: a position left from an
// earlier input is only a guess, and is checked like any other.
type lzfTable [1 << lzfTableBits]uint32

// compress appends the compressed form of src to dst.
func (t *lzfTable) compress(dst, src []byte) []byte {
	literal := 0
	for at := 1; at+lzfMinMatch <= len(src); {
		word := binary.LittleEndian.Uint32(src[at:])
		slot := &t[word*2654435761>>(32-lzfTableBits)]
		from := int(*slot)
		*slot = uint32(at)
		from &= (from - at) >> 63 // 0 unless it is before at, without a branch that could not be predicted
		if binary.LittleEndian.Uint32(src[from:]) != word || at-from > lzfMaxDistance {
			at += 1 + (at-literal)>>5 // the longer nothing matches, the faster it is skipped
			continue
		}
		n := lzfMinMatch
		for limit := min(lzfMaxMatch, len(src)-at); n < limit && src[from+n] == src[at+n]; {
			n++
		}
		dst = appendLiterals(dst, src[literal:at])
		if distance := at - from - 1; n < 9 {
			dst = append(dst, byte((n-2)<<5|distance>>8), byte(distance))
		} else {
			dst = append(dst, byte(7<<5|distance>>8), byte(n-9), byte(distance))
		}
		at += n
		literal = at
	}
	return appendLiterals(dst, src[literal:])
}

func appendLiterals(dst, run []byte) []byte {
	for len(run) > 0 {
		n := min(len(run), lzfMaxLiteral)
		dst = append(append(dst, byte(n-1)), run[:n]...)
		run = run[n:]
	}
	return dst
}
