package store

import "ebb/internal/prefetch"

// A MemberPrefetcher is a spine that can start loading a field or member before a command looks it up.
type MemberPrefetcher interface {
	// PrefetchMember returns the probe for a member, or the zero Probe if prefetching does not pay.
	PrefetchMember(member []byte) Probe
}

// A Probe prefetches a block in three steps: the word that names it, its handle, and its bytes. Each step needs the
// memory that the one before has loaded, so take each for many probes, or some time apart. The value must not change
// meanwhile. The zero Probe does nothing.
type Probe struct {
	blocks *Blocks
	block  *uint32
}

// Probe takes the first step. block points at a word that holds a Block, or 0 for none.
func (b *Blocks) Probe(block *uint32) Probe {
	prefetch.Line(block)
	return Probe{b, block}
}

// LoadHandle takes the second step.
func (p Probe) LoadHandle() {
	if p.block != nil && *p.block != 0 {
		p.blocks.PrefetchHandle(Block(*p.block))
	}
}

// LoadBytes takes the third step.
func (p Probe) LoadBytes() {
	if p.block != nil && *p.block != 0 {
		p.blocks.PrefetchBytes(Block(*p.block))
	}
}

// CompleteProbes takes the second and third steps.
func CompleteProbes(probes []Probe) {
	for _, probe := range probes {
		probe.LoadHandle()
	}
	for _, probe := range probes {
		probe.LoadBytes()
	}
}

// maxMemberProbes is how many members PrefetchMembers loads together.
const maxMemberProbes = 32

// PrefetchMembers starts loading members[i] of the entry refs[i], where neither is missing and the value is large.
func (s *Store) PrefetchMembers(refs []Ref, members [][]byte) {
	var scratch [maxMemberProbes]Probe
	probes := scratch[:0]
	for i, ref := range refs[:min(len(refs), maxMemberProbes)] {
		if ref == 0 || members[i] == nil {
			continue
		}
		e := s.Entry(ref, 0)
		if spine, ok := e.Spine().(MemberPrefetcher); ok {
			probes = append(probes, spine.PrefetchMember(members[i]))
		}
	}
	CompleteProbes(probes)
}
