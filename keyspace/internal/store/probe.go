package store

import "ebb/internal/prefetch"

// A MemberPrefetcher is a spine that can start loading a field or member before a command looks it up.
type MemberPrefetcher interface {
	// PrefetchMember returns the probe for a member, or the zero Probe if prefetching does not pay.
	PrefetchMember(member []byte) Probe
}

// An IndirectPrefetcher is a MemberPrefetcher whose first block only says which block holds the member.
type IndirectPrefetcher interface {
	// PrefetchHolder returns the probe for that second block, once the first is loaded.
	PrefetchHolder(member []byte) Probe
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

// ProbeIn is Probe for a Block that lies in bytes, at any offset.
func (b *Blocks) ProbeIn(bytes []byte) Probe { return Probe{b, (*uint32)(pointerTo(&bytes[:4][0]))} }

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

// MemberWindow is how many members of one value are worth prefetching together.
const MemberWindow = 16

// PrefetchMembers starts loading up to MemberWindow members of a value, if it is large. e may be nil.
func (e *Entry) PrefetchMembers(members [][]byte) {
	if e == nil {
		return
	}
	spine, large := e.Spine().(MemberPrefetcher)
	if !large {
		return
	}
	var probes [MemberWindow]Probe
	for i, member := range members {
		probes[i] = spine.PrefetchMember(member)
	}
	CompleteProbes(probes[:len(members)])
	if indirect, ok := spine.(IndirectPrefetcher); ok {
		for i, member := range members {
			probes[i] = indirect.PrefetchHolder(member)
		}
		CompleteProbes(probes[:len(members)])
	}
}

// PrefetchMembers starts loading members[i] of the entry refs[i], where neither is missing and the value is large.
func (s *Store) PrefetchMembers(refs []Ref, members [][]byte) {
	var (
		probes     [maxMemberProbes]Probe
		indirect   [maxMemberProbes]IndirectPrefetcher
		last       Ref // a pipeline often names one key again and again
		prefetcher MemberPrefetcher
		second     IndirectPrefetcher
		anySecond  bool
	)
	refs = refs[:min(len(refs), maxMemberProbes)]
	for i, ref := range refs {
		if ref == 0 || members[i] == nil {
			continue
		}
		if ref != last {
			e := s.Entry(ref, 0)
			spine := e.Spine()
			prefetcher, _ = spine.(MemberPrefetcher)
			second, _ = spine.(IndirectPrefetcher)
			last, anySecond = ref, anySecond || second != nil
		}
		if prefetcher != nil {
			probes[i], indirect[i] = prefetcher.PrefetchMember(members[i]), second
		}
	}
	CompleteProbes(probes[:len(refs)])
	if !anySecond {
		return
	}
	for i := range refs {
		probes[i] = Probe{}
		if indirect[i] != nil {
			probes[i] = indirect[i].PrefetchHolder(members[i])
		}
	}
	CompleteProbes(probes[:len(refs)])
}
