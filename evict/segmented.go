package evict

import (
	"math/bits"
	"time"
)

// The segments, which are also the heads of their lists.
const (
	recent   = 0 // accessed once: LFRU's probation, ARC's T1 and B1, and all of LRU
	frequent = 1 // accessed again: LFRU's protected segment, ARC's T2 and B2
)

// A node's meta field is second:23 size:8 segment:1, where second is that of the last access.
const (
	segmentMask = 1
	sizeShift   = 1
	sizeMask    = 0xff << sizeShift
	secondShift = 9

	// Sweeps hold idle times at this, 73 days, so that the second never wraps.
	maxNodeIdle = 1<<23 - 2*sweepSeconds
)

// packSize rounds a size to a float with five bits of exponent and three of mantissa, placed as in a meta field.
func packSize(size int) uint32 {
	rounded := uint64(max(size, 8))
	rounded += 1 << bits.Len64(rounded) >> 5
	exponent := bits.Len64(rounded) - 4
	return uint32(min(uint64(exponent)<<3|rounded>>exponent&7, 0xff)) << sizeShift
}

func unpackSize(info uint32) int64 {
	packed := info & sizeMask >> sizeShift
	return int64(8|packed&7) << (packed >> 3)
}

// A segmentTotals sums the nodes of each segment.
type segmentTotals struct{ keys, bytes [heads]int64 }

func (t *segmentTotals) add(info uint32, sign int64) {
	t.keys[info&segmentMask] += sign
	t.bytes[info&segmentMask] += sign * unpackSize(info)
}

func (t *segmentTotals) weights(byBytes bool) (ofRecent, ofFrequent int64) {
	if byBytes {
		return t.bytes[recent], t.bytes[frequent]
	}
	return t.keys[recent], t.keys[frequent]
}

// segmented is the part of a policy that keeps entries on two lists in order of access, and weighs them.
type segmented struct {
	exact
	resident segmentTotals
}

func newSegmented(b base) segmented { return segmented{exact: newExact(b)} }

func (p *segmented) weight(info uint32) int64 {
	if p.weighsBytes() {
		return unpackSize(info)
	}
	return 1
}

func (p *segmented) admit(ref Ref, word *uint32, size int, segment uint32) {
	info := uint32(p.clock.second)<<secondShift | packSize(size) | segment
	*word = p.push(uint32(ref), info)
	p.linkNewest(*word, segment)
	p.resident.add(info, 1)
	p.resetSkipped()
}

// nodeOf returns the entry's node. It adopts an entry that has none, as the oldest of the recent segment.
func (p *segmented) nodeOf(ref Ref, word *uint32) uint32 {
	if i := p.find(ref, *word); i != 0 {
		return i
	}
	idle := p.clock.idle(*word)
	p.admit(ref, word, p.cache.Size(ref), recent)
	p.makeOldest(*word, idle)
	return *word
}

// makeOldest makes node i the oldest of its segment, idle for some seconds.
func (p *segmented) makeOldest(i uint32, idle int64) {
	p.setIdle(i, idle)
	p.unlink(i)
	p.linkAfter(i, p.at(i)[meta]&segmentMask)
	p.resetSkipped()
}

func (p *segmented) idle(i uint32) int64 {
	return int64((uint32(p.clock.second)<<secondShift - p.at(i)[meta]>>secondShift<<secondShift) >> secondShift)
}

func (p *segmented) setIdle(i uint32, idle int64) {
	n := p.at(i)
	n[meta] = uint32(p.clock.second-min(idle, maxNodeIdle))<<secondShift | n[meta]&(sizeMask|segmentMask)
}

// makeNewest makes node i the newest of a segment.
func (p *segmented) makeNewest(i, segment uint32) {
	if n := p.at(i); n[meta]&segmentMask != segment {
		p.resident.add(n[meta], -1)
		n[meta] ^= segmentMask
		p.resident.add(n[meta], 1)
	}
	p.unlink(i)
	p.linkNewest(i, segment)
	p.resetSkipped()
}

func (p *segmented) touch(ref Ref, word *uint32, segment uint32) {
	i := p.nodeOf(ref, word)
	p.setIdle(i, 0)
	p.makeNewest(i, segment)
}

func (p *segmented) Insert(ref Ref, word *uint32, _ uint64, size int) {
	p.admit(ref, word, size, recent)
}

func (p *segmented) Adopt(ref Ref, word *uint32) {
	i := p.nodeOf(ref, word)
	p.setIdle(i, p.idle(i))
}

func (p *segmented) Resize(ref Ref, word *uint32, size int) {
	if i := p.find(ref, *word); i != 0 {
		n := p.at(i)
		p.resident.add(n[meta], -1)
		n[meta] = n[meta]&^sizeMask | packSize(size)
		p.resident.add(n[meta], 1)
	}
}

func (p *segmented) Remove(ref Ref, word *uint32, _ bool) {
	if i := p.find(ref, *word); i != 0 {
		p.resident.add(p.at(i)[meta], -1)
		p.forget(i)
	}
}

func (p *segmented) Victim(uint64) Ref { return p.victim(recent) }

func (p *segmented) Idle(ref Ref, word *uint32) (time.Duration, bool) {
	if i := p.find(ref, *word); i != 0 {
		return time.Duration(p.idle(i)) * time.Second, true
	}
	return time.Duration(p.clock.idle(*word)) * time.Second, true
}

// Restore cannot sort an entry into its list in constant time. It stays the newest, unless it is the idlest.
func (p *segmented) Restore(ref Ref, word *uint32, idle time.Duration, _ int) {
	i := p.find(ref, *word)
	if i == 0 || idle < 0 {
		return
	}
	if seconds := int64(idle / time.Second); seconds > p.idle(p.oldest(p.at(i)[meta]&segmentMask)) {
		p.makeOldest(i, seconds)
	} else {
		p.setIdle(i, seconds)
	}
}

// lru is exact LRU, which needs only one segment.
type lru struct{ segmented }

func (p *lru) Access(ref Ref, word *uint32) { p.touch(ref, word, recent) }

// The most nodes that one access, and one call of Maintain, move or drop to restore a balance.
const (
	accessSteps   = 8
	maintainSteps = 128
)

// lfru is segmented LRU.
type lfru struct {
	segmented
	fullBytes int64 // what the entries weighed at the last eviction, or 0: the limit pays for other things too
}

func newLFRU(b base) Policy { return &lfru{segmented: newSegmented(b)} }

func (p *lfru) Configure(options Options) {
	if options.MaxBytes != p.options.MaxBytes || options.MaxKeys != p.options.MaxKeys {
		p.fullBytes = 0
	}
	p.options = options
}

func (p *lfru) Access(ref Ref, word *uint32) {
	p.touch(ref, word, frequent)
	p.demote(accessSteps)
}

func (p *lfru) Victim(uint64) Ref {
	if p.count() >= p.cache.Len() {
		p.fullBytes = p.resident.bytes[recent] + p.resident.bytes[frequent]
	}
	p.demote(accessSteps)
	return p.victim(recent)
}

func (p *lfru) Maintain() bool { return p.demote(maintainSteps) }

// demote moves the protected segment's overflow to probation, and reports whether it ran out of steps.
func (p *lfru) demote(steps int) bool {
	capacity, protected := p.options.MaxKeys, &p.resident.keys[frequent]
	if p.weighsBytes() {
		capacity, protected = p.options.MaxBytes, &p.resident.bytes[frequent]
		if p.fullBytes > 0 {
			capacity = p.fullBytes
		}
	}
	for ; capacity > 0 && *protected > capacity-(capacity+4)/5; steps-- {
		if steps == 0 {
			return true
		}
		p.makeNewest(p.oldest(frequent), recent)
	}
	return false
}
