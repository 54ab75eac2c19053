package json

import (
	"bytes"
	"hash/maphash"
	"math/bits"
)

var keySeed = maphash.MakeSeed()

// dropRepeats leaves one member a key among the n members from start to the end of the cells.
func (p *parser) dropRepeats(start, n int) error {
	if n < 2 {
		return nil
	}
	members := p.cells[start:]
	// An open-addressed table holds, for each key, one more than the offset of its last member.
	var small [128]uint32
	last := small[:]
	if 2*n > len(small) {
		slots := 1 << bits.Len(uint(2*n-1))
		if err := p.pacer.Charge(4 * slots); err != nil {
			return err
		}
		last = make([]uint32, slots)
	}
	slotOf := func(at int) *uint32 {
		p.pacer.Step()
		key := members[at:][:cellSize(members[at:])]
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
		return nil
	}
	kept, err := Grow(p.pacer, []byte(nil), len(members))
	if err != nil {
		return err
	}
	for at := 0; at < len(members); at += skip(members[at:], 2) {
		if slot := slotOf(at); *slot&written == 0 {
			member := members[*slot-1:]
			kept = p.pacer.append(kept, member[:skip(member, 2)])
			*slot |= written
		}
	}
	p.cells = p.pacer.append(p.cells[:start], kept)
	return nil
}

// written marks a key that has been dealt with. The longest text gives offsets below it.
const written = 1 << 31
