package json

import (
	"bytes"
	"hash/maphash"
	"math/bits"
)

var keySeed = maphash.MakeSeed()

// dropRepeats leaves one member a key among the n members from start to the end of cells.
func dropRepeats(cells []byte, start, n int) []byte {
	if n < 2 {
		return cells
	}
	members := cells[start:]
	// An open-addressed table holds, for each key, one more than the offset of its last member.
	var small [128]uint32
	last := small[:]
	if 2*n > len(small) {
		last = make([]uint32, 1<<bits.Len(uint(2*n-1)))
	}
	slotOf := func(at int) *uint32 {
		key := first(nil, members[at:]).cell
		for i := maphash.Bytes(keySeed, key); ; i++ {
			// No cell is the beginning of another.
			if slot := &last[i&uint64(len(last)-1)]; *slot == 0 || bytes.HasPrefix(members[*slot&^written-1:], key) {
				return slot
			}
		}
	}
	repeats := false
	for at := 0; at < len(members); at += skip(members[at:], 2) {
		slot := slotOf(at)
		repeats = repeats || *slot != 0
		*slot = uint32(at + 1)
	}
	if !repeats {
		return cells
	}
	var kept []byte
	for at := 0; at < len(members); at += skip(members[at:], 2) {
		if slot := slotOf(at); *slot&written == 0 {
			member := members[*slot-1:]
			kept = append(kept, member[:skip(member, 2)]...)
			*slot |= written
		}
	}
	return append(cells[:start], kept...)
}

// written marks a key that has been dealt with. The longest text gives offsets below it.
const written = 1 << 31
