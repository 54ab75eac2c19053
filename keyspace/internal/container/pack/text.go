package pack

import "encoding/binary"

const (
	// MaxTextLength is the length of the longest text that is packed. It takes in a UUID.
	MaxTextLength = 40
	// Shorter text would not lose a byte.
	minNarrowLength = 4
	minASCIILength  = 8

	narrowForms = MaxTextLength - minNarrowLength + 1
	// TextForms is the number of forms.
	TextForms = narrowForms + MaxTextLength - minASCIILength + 1

	// narrowAlphabet has the 64 characters that take 6 bits: those of most names, numbers, addresses and hashes.
	narrowAlphabet = "0123456789abcdefghijklmnopqrstuvwxyz !\"#$%&'()*+,-./:;=?@[]_{|}~"
	notNarrow      = 0x80
)

var narrowCodes = func() (codes [256]uint8) {
	for c := range codes {
		codes[c] = notNarrow
	}
	for code := range len(narrowAlphabet) {
		codes[narrowAlphabet[code]] = uint8(code)
	}
	return codes
}()

// A TextForm (below TextForms) stands for the length of a packed text and the bits that each character takes: 6 if all
// are in a small alphabet, or 7 if all are ASCII.
type TextForm uint8

func (f TextForm) shape() (length, width int) {
	if f < narrowForms {
		return int(f) + minNarrowLength, 6
	}
	return int(f) - narrowForms + minASCIILength, 7
}

// Bytes returns the size of a packed text of this form.
func (f TextForm) Bytes() int {
	length, width := f.shape()
	return (length*width + 7) / 8
}

// A Text is room for a short text, packed or not.
type Text [MaxTextLength]byte

// Pack packs text into the first form.Bytes() of t, and reports whether it could. Equal texts give equal bytes.
func (t *Text) Pack(text []byte) (form TextForm, ok bool) {
	if len(text) < minNarrowLength || len(text) > MaxTextLength {
		return 0, false
	}
	var codes Text
	var allCodes, allCharacters uint8
	for i, c := range text {
		codes[i] = narrowCodes[c]
		allCodes |= narrowCodes[c]
		allCharacters |= c
	}
	switch {
	case allCodes&notNarrow == 0:
		form = TextForm(len(text) - minNarrowLength)
	case allCharacters < 0x80 && len(text) >= minASCIILength:
		form = TextForm(narrowForms + len(text) - minASCIILength)
		copy(codes[:], text)
	default:
		return 0, false
	}
	_, width := form.shape()
	for from, to := 0, 0; from < len(text); from, to = from+8, to+width {
		binary.LittleEndian.PutUint64(t[to:], gather(binary.LittleEndian.Uint64(codes[from:]), uint(width)))
	}
	return form, true
}

// Unpack returns the text that was packed, in t.
func (t *Text) Unpack(form TextForm, packed []byte) []byte {
	var padded Text
	copy(padded[:], packed)
	length, width := form.shape()
	for from, to := 0, 0; to < length; from, to = from+width, to+8 {
		x, out := binary.LittleEndian.Uint64(padded[from:]), (*[8]byte)(t[to:])
		if form >= narrowForms {
			binary.LittleEndian.PutUint64(out[:], spreadASCII(x))
			continue
		}
		const a = narrowAlphabet
		out[0], out[1], out[2], out[3] = a[x%64], a[x>>6%64], a[x>>12%64], a[x>>18%64]
		out[4], out[5], out[6], out[7] = a[x>>24%64], a[x>>30%64], a[x>>36%64], a[x>>42%64]
	}
	return t[:length]
}

// gather closes up the low width bits of each of eight bytes: in pairs, then in fours, then all.
func gather(x uint64, width uint) uint64 {
	width &= 7
	x = x&0x00ff00ff00ff00ff | x>>8&0x00ff00ff00ff00ff<<width
	x = x&0x0000ffff0000ffff | x>>16&0x0000ffff0000ffff<<(2*width)
	return x&0xffffffff | x>>32<<(4*width)
}

// spreadASCII undoes gather for a width of 7, and ignores the top byte.
func spreadASCII(x uint64) uint64 {
	const fours, pairs, singles = 0x0fffffff, 0x00003fff00003fff, 0x007f007f007f007f
	x = x&fours | x>>28&fours<<32
	x = x&pairs | x>>14&pairs<<16
	return x&singles | x>>7&singles<<8
}
