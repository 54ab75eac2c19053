package evict

import "time"

// clocked is the part of a policy that stamps each word with the logical clock.
type clocked struct{ base }

func (p *clocked) Insert(_ Ref, word *uint32, _ uint64, _ int) { *word = p.clock.stamp() }
func (p *clocked) Access(_ Ref, word *uint32)                  { *word = p.clock.stamp() }
func (p *clocked) Move(_, _ Ref, _ *uint32)                    {}
func (p *clocked) Remove(Ref, *uint32, bool)                   {}

func (p *clocked) Adopt(_ Ref, word *uint32) { *word = p.clock.keep(*word) }

func (p *clocked) Idle(_ Ref, word *uint32) (time.Duration, bool) {
	return time.Duration(p.clock.idle(*word)) * time.Second, true
}

func (p *clocked) Restore(_ Ref, word *uint32, idle time.Duration, _ int) {
	if idle >= time.Second {
		*word = p.clock.stampIdle(int64(idle / time.Second))
	}
}

type noEviction struct{ clocked }

func (*noEviction) Scope() Scope      { return NoKeys }
func (*noEviction) Victim(uint64) Ref { return 0 }

type random struct {
	clocked
	scope Scope
}

func (p *random) Scope() Scope      { return p.scope }
func (p *random) Victim(uint64) Ref { return p.randomVictim(p.scope == VolatileKeys) }

// nearestDeadline is volatile-ttl.
type nearestDeadline struct{ clocked }

func (*nearestDeadline) Scope() Scope        { return VolatileKeys }
func (p *nearestDeadline) Victim(uint64) Ref { return p.cache.Soonest() }

// sampledLRU is allkeys-lru and volatile-lru.
type sampledLRU struct {
	clocked
	pool pool
}

func newSampledLRU(b base, scope Scope) Policy {
	return &sampledLRU{clocked{b}, newPool(b.cache, scope)}
}

func (p *sampledLRU) Scope() Scope                      { return p.pool.scope }
func (p *sampledLRU) Move(from, to Ref, _ *uint32)      { p.pool.move(from, to) }
func (p *sampledLRU) Remove(ref Ref, _ *uint32, _ bool) { p.pool.remove(ref) }
func (p *sampledLRU) Victim(uint64) Ref                 { return p.pool.victim(p, p.options.Samples) }

func (p *sampledLRU) offer(samples []Sample) {
	for _, s := range samples {
		if rank := p.clock.lastTick(s.Word); p.pool.wants(rank) {
			p.pool.add(s, rank)
		}
	}
}
