package advisor

import (
	"math"
	"math/rand/v2"

	"ebb/evict"
)

const (
	// One event evicts at most this many keys from a miniature; later ones make up for the rest.
	maxEvictions = 64
	// A search for expired keys waits for one eviction to each so many members, which bounds its cost.
	membersPerEviction = 16
)

// A miniature is one scaled-down cache. It is the evict.Cache of its policy.
type miniature struct {
	simulation *simulation
	number     int
	policy     evict.Policy
	options    evict.Options
	members    []uint16
	hand       int
	bytes      int64
	pinned     evict.Ref
	random     rand.PCG

	soonest     deciseconds // no member expires before this; 0 if none does
	sinceExpiry int         // evictions
	filled      bool

	// The misses that it had and the real cache did not, less the reverse, scaled to all keys.
	extraMisses float64
}

func (m *miniature) residency(ref evict.Ref) *residency { return &m.simulation.at(ref).in[m.number] }

func (m *miniature) Len() int                   { return len(m.members) }
func (m *miniature) Word(ref evict.Ref) *uint32 { return &m.residency(ref).word }
func (m *miniature) Size(ref evict.Ref) int     { return int(m.simulation.at(ref).size) }
func (m *miniature) Pinned(ref evict.Ref) bool  { return ref == m.pinned }

// None of the Policies looks at deadlines.
func (m *miniature) Soonest() evict.Ref      { return 0 }
func (m *miniature) Volatile(evict.Ref) bool { return false }

func (m *miniature) Fingerprint(ref evict.Ref) uint64 { return uint64(m.simulation.at(ref).key) + 1 }

func (m *miniature) Random(bool) evict.Ref {
	if len(m.members) == 0 {
		return 0
	}
	return evict.Ref(m.members[m.random.Uint64()>>32*uint64(len(m.members))>>32])
}

// Sample goes round the members, which are in random order, as the real cache goes round its index.
func (m *miniature) Sample(dst []evict.Sample, _ bool) int {
	if len(m.members) == 0 {
		return 0
	}
	for i := range dst {
		m.hand++
		if m.hand >= len(m.members) {
			m.hand = 0
		}
		ref := evict.Ref(m.members[m.hand])
		dst[i] = evict.Sample{Ref: ref, Word: m.residency(ref).word}
	}
	return len(dst)
}

// holds reports whether the key is there, and removes it if it is due.
func (m *miniature) holds(ref evict.Ref) bool {
	h := m.residency(ref)
	if h.place != 0 && h.deadline != 0 && h.deadline < m.simulation.now {
		m.remove(ref, false)
	}
	return h.place != 0
}

// count compares a read with the real cache's. A key that the real cache has and no miniature knows is older than
// the sample, so any miniature that is as large, or has yet to evict, is taken to have it too.
func (m *miniature) count(held, found, known bool) {
	if found && !known && (!m.filled || Factors[m.number%len(Factors)] >= 1) {
		return
	}
	weight := float64(int64(1) << m.simulation.shift)
	if found && !held {
		m.extraMisses += weight
	} else if held && !found {
		m.extraMisses -= weight
	}
}

func (m *miniature) insert(ref evict.Ref) {
	r := m.simulation.at(ref)
	if m.options.MaxBytes > 0 && int64(r.size) > m.options.MaxBytes {
		return
	}
	m.makeRoom(ref, int64(r.size)+int64(m.policy.EntryBytes()), 1)
	m.members = append(m.members, uint16(ref))
	m.bytes += int64(r.size)
	r.holders++
	r.in[m.number] = residency{place: uint16(len(m.members))}
	m.swap(ref, m.Random(false))
	if r.deadline != 0 {
		m.setDeadline(ref, m.simulation.now+min(r.ttl, math.MaxUint32-m.simulation.now))
	}
	m.policy.Insert(ref, m.Word(ref), m.Fingerprint(ref), int(r.size))
}

func (m *miniature) setDeadline(ref evict.Ref, deadline deciseconds) {
	m.residency(ref).deadline = deadline
	if deadline != 0 && (m.soonest == 0 || deadline < m.soonest) {
		m.soonest = deadline
	}
}

// makeRoom evicts any key but ref until so much more fits.
func (m *miniature) makeRoom(ref evict.Ref, bytes, keys int64) {
	m.pinned = ref
	for range maxEvictions {
		if (m.options.MaxKeys == 0 || int64(len(m.members))+keys <= m.options.MaxKeys) &&
			(m.options.MaxBytes == 0 || m.bytes+m.policy.Bytes()+bytes <= m.options.MaxBytes) {
			return
		}
		m.sinceExpiry++
		if m.soonest != 0 && m.soonest < m.simulation.now && m.sinceExpiry*membersPerEviction > len(m.members) {
			m.expire()
			continue
		}
		victim := m.policy.Victim(uint64(keys) * m.Fingerprint(ref))
		if victim == 0 {
			return
		}
		m.filled = true
		m.remove(victim, true)
	}
}

func (m *miniature) expire() {
	m.soonest, m.sinceExpiry = 0, 0
	for i := len(m.members) - 1; i >= 0; i-- {
		if ref := evict.Ref(m.members[i]); ref == m.pinned || m.holds(ref) {
			m.setDeadline(ref, m.residency(ref).deadline)
		}
	}
}

func (m *miniature) remove(ref evict.Ref, evicted bool) {
	h := m.residency(ref)
	m.policy.Remove(ref, &h.word, evicted)
	m.swap(ref, evict.Ref(m.members[len(m.members)-1]))
	m.members, h.place = m.members[:len(m.members)-1], 0
	m.bytes -= int64(m.Size(ref))
	m.simulation.release(ref)
}

func (m *miniature) swap(a, b evict.Ref) {
	i, j := &m.residency(a).place, &m.residency(b).place
	*i, *j = *j, *i
	m.members[*i-1], m.members[*j-1] = uint16(a), uint16(b)
}

func (m *miniature) maintain() {
	m.policy.Maintain()
	if m.policy.WantsSweep() {
		for _, member := range m.members {
			m.policy.Adopt(evict.Ref(member), m.Word(evict.Ref(member)))
		}
	}
}
