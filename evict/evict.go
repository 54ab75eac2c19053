// Package evict decides which key a full cache evicts.
//
// A Cache holds entries, each with one 32-bit word that belongs to the Policy. The policy is told of every
// insert, access, move and removal, and is asked for a victim. It never sees a key, only the key's hash, called
// its fingerprint, and at most a hash of its prefix, called its kind. A ghost is the record of an evicted key, which
// lets a policy recognise the key if it returns.
//
// A sampled policy keeps all that it knows of an entry in the word, ranks a few entries drawn at random, and
// keeps the best candidates in a pool. An exact policy keeps a node for each entry on a linked list, and the
// word holds the node's index.
//
// A policy can take over a full cache. It adopts an older entry when it first sees it, and the top bits of a word
// show which kind of policy wrote it:
//
//	00  node:30                            the exact policies; 0 is no node
//	01  tick:30                            the last access, on the logical clock
//	100 second:29                          the last access, when the clock cannot express it
//	101 time:21 counter:8                  allkeys-lfu and volatile-lfu
//	11  group:3 hits:3 distance:4 tick:20  adaptive
//
// Nothing here is safe for concurrent use.
package evict

import (
	"fmt"
	"time"

	"ebb/internal/words"
)

const (
	tickTag     = 0b01 << 30
	secondTag   = 0b100 << 29
	counterTag  = 0b101 << 29
	adaptiveTag = 0b11 << 30

	shortTagMask = 0b11 << 30
	longTagMask  = 0b111 << 29
)

var policies = []struct {
	name  string
	build func(base) Policy
}{
	{"noeviction", func(b base) Policy { return &noEviction{clocked{b}} }},
	{"allkeys-lru", func(b base) Policy { return newSampledLRU(b, AllKeys) }},
	{"volatile-lru", func(b base) Policy { return newSampledLRU(b, VolatileKeys) }},
	{"allkeys-lfu", func(b base) Policy { return newSampledLFU(b, AllKeys) }},
	{"volatile-lfu", func(b base) Policy { return newSampledLFU(b, VolatileKeys) }},
	{"allkeys-random", func(b base) Policy { return &random{clocked{b}, AllKeys} }},
	{"volatile-random", func(b base) Policy { return &random{clocked{b}, VolatileKeys} }},
	{"random", func(b base) Policy { return &random{clocked{b}, AllKeys} }},
	{"volatile-ttl", func(b base) Policy { return &nearestDeadline{clocked{b}} }},
	{"lru", func(b base) Policy { return &lru{newSegmented(b)} }},
	{"lfu", newLFU},
	{"arc", newARC},
	{"lfru", newLFRU},
	{"adaptive", newAdaptive},
}

// Names returns the names that New accepts.
func Names() []string {
	names := make([]string, len(policies))
	for i, p := range policies {
		names[i] = p.name
	}
	return names
}

// New returns the named policy for a cache, which need not be empty. State that grows with the cache is kept
// in memory. now is on the clock that Tick will tell.
func New(name string, cache Cache, memory words.Source, options Options, now time.Duration) (Policy, error) {
	for _, p := range policies {
		if p.name == name {
			return p.build(base{cache: cache, memory: memory, options: options, clock: newClock(now)}), nil
		}
	}
	return nil, fmt.Errorf("unknown eviction policy %q", name)
}

// Inherit hands the logical clock from a policy to the new one that replaces it, so that the order and the
// idle times which the words record keep their meaning. Call it before next is told of any entry.
func Inherit(next, previous Policy) {
	type hasClock interface{ logicalClock() *clock }
	to, toOK := next.(hasClock)
	from, fromOK := previous.(hasClock)
	if toOK && fromOK {
		to.logicalClock().continueFrom(from.logicalClock())
	}
}

// base holds what every policy has, and the methods of Policy that most have no use for.
type base struct {
	cache   Cache
	memory  words.Source
	options Options
	clock   clock
}

func (b *base) logicalClock() *clock                    { return &b.clock }
func (b *base) Scope() Scope                            { return AllKeys }
func (b *base) Configure(options Options)               { b.options = options }
func (b *base) Resize(Ref, *uint32, int)                {}
func (b *base) Tick(now time.Duration)                  { b.clock.set(now) }
func (b *base) Maintain() bool                          { return false }
func (b *base) WantsSweep() bool                        { return b.clock.wantsSweep() }
func (b *base) Bytes() int64                            { return 0 }
func (b *base) EntryBytes() int                         { return 0 }
func (b *base) Release() bool                           { return false }
func (b *base) Idle(Ref, *uint32) (time.Duration, bool) { return 0, false }
func (b *base) Frequency(Ref, *uint32) (int, bool)      { return 0, false }

// weighsBytes reports whether an entry counts for its size, rather than for one key.
func (b *base) weighsBytes() bool { return b.options.MaxBytes > 0 }

// maxDraws bounds the search for a random entry that is not pinned.
const maxDraws = 256

func (b *base) randomVictim(volatile bool) Ref {
	for range maxDraws {
		if ref := b.cache.Random(volatile); ref == 0 || !b.cache.Pinned(ref) {
			return ref
		}
	}
	return 0
}

// release returns a few segments of each array and reports whether any holds more.
func release(arrays ...*words.Array) (more bool) {
	const records = words.SegmentWords
	for _, a := range arrays {
		a.Truncate(a.Len() - min(a.Len(), records))
		more = more || a.Len() > 0
	}
	return more
}
