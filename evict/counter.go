package evict

import (
	"math/rand/v2"
	"time"
)

const (
	// A new key starts above zero, so that it has time to be read before it is evicted.
	initialCounter = 5
	maxCounter     = 255

	// A word counts time in steps of four seconds, which wrap after 97 days.
	stepSeconds = 4
	stepMask    = 1<<21 - 1
)

// sampledLFU is allkeys-lfu and volatile-lfu: a logarithmic counter that loses one for each idle decay period.
type sampledLFU struct {
	base
	pool   pool
	random rand.PCG
}

func newSampledLFU(b base, scope Scope) Policy {
	return &sampledLFU{base: b, pool: newPool(b.cache, scope)}
}

func (p *sampledLFU) Scope() Scope                      { return p.pool.scope }
func (p *sampledLFU) Move(from, to Ref, _ *uint32)      { p.pool.move(from, to) }
func (p *sampledLFU) Remove(ref Ref, _ *uint32, _ bool) { p.pool.remove(ref) }
func (p *sampledLFU) Victim(uint64) Ref                 { return p.pool.victim(p, p.options.Samples) }

func (p *sampledLFU) step() uint32 { return uint32(p.clock.second / stepSeconds) }

func (p *sampledLFU) stamp(counter int) uint32 {
	return counterTag | p.step()&stepMask<<8 | uint32(counter)
}

// read returns a word's counter, decayed, and the steps since it was written.
func (p *sampledLFU) read(word uint32) (counter int, steps uint32) {
	if word&longTagMask != counterTag {
		return initialCounter, 0
	}
	counter, steps = int(word&maxCounter), (p.step()-word>>8)&stepMask
	idle, period := time.Duration(steps)*stepSeconds*time.Second, p.options.LFUDecayTime
	if period > 0 && idle >= period {
		counter -= int(min(idle/period, time.Duration(counter)))
	}
	return counter, steps
}

func (p *sampledLFU) Insert(_ Ref, word *uint32, _ uint64, _ int) { *word = p.stamp(initialCounter) }

func (p *sampledLFU) Adopt(_ Ref, word *uint32) {
	if counter, steps := p.read(*word); *word&longTagMask != counterTag || steps > stepMask/2 {
		*word = p.stamp(counter)
	}
}

func (p *sampledLFU) Access(_ Ref, word *uint32) {
	counter, _ := p.read(*word)
	odds := uint64(max(counter-initialCounter, 0))*uint64(p.options.LFULogFactor) + 1
	if counter < maxCounter && p.random.Uint64()>>40*odds < 1<<24 {
		counter++
	}
	*word = p.stamp(counter)
}

func (p *sampledLFU) offer(samples []Sample) {
	for _, s := range samples {
		counter, steps := p.read(s.Word)
		if rank := int64(counter)<<40 + int64(p.step()) - int64(steps); p.pool.wants(rank) {
			p.pool.add(s, rank)
		}
	}
}

func (p *sampledLFU) Frequency(_ Ref, word *uint32) (int, bool) {
	counter, _ := p.read(*word)
	return counter, true
}

func (p *sampledLFU) Restore(_ Ref, word *uint32, _ time.Duration, frequency int) {
	if frequency >= 0 {
		*word = p.stamp(min(frequency, maxCounter))
	}
}
