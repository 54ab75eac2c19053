package evict

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	_ "ebb/internal/testkit/seeded"
)

// Switches come faster than sweeps, so every policy reads the words of every other.
func TestContractHoldsUnderRandomUseAndSwitches(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		policies := rapid.SampledFrom(Names())
		options := Options{MaxKeys: 200, LFULogFactor: 10, LFUDecayTime: time.Minute}
		c := newTestCache(policies.Draw(t, "policy"), options)
		size := rapid.IntRange(20, 520)
		// A run of keys, so that a few steps fill the cache.
		request := func(t *rapid.T) {
			first, bytes := rapid.IntRange(0, 400).Draw(t, "first"), size.Draw(t, "size")
			for key := range rapid.IntRange(1, 200).Draw(t, "keys") {
				before := c.policy.Bytes()
				if c.request(first+key, bytes) && c.policy.Bytes() > before+int64(c.policy.EntryBytes()) {
					t.Fatalf("an access took %T from %d to %d bytes", c.policy, before, c.policy.Bytes())
				}
			}
		}
		// onEntries applies an action to every nth entry.
		onEntries := func(action func(t *rapid.T, ref Ref)) func(*rapid.T) {
			return func(t *rapid.T) {
				stride := rapid.IntRange(10, 100).Draw(t, "stride")
				for i := rapid.IntRange(0, 9).Draw(t, "start"); i < c.Len(); i += stride {
					action(t, c.live[i])
				}
			}
		}
		request(t)
		t.Repeat(map[string]func(*rapid.T){
			"request":       request,
			"request again": request,
			"switch":        func(t *rapid.T) { c.switchTo(policies.Draw(t, "policy")) },
			"sweep":         func(*rapid.T) { c.sweep() },
			"wait": func(t *rapid.T) {
				c.pass(time.Duration(rapid.IntRange(0, 100).Draw(t, "seconds")) * time.Second)
			},
			"configure": func(t *rapid.T) {
				c.options.MaxKeys = rapid.Int64Range(1, 300).Draw(t, "maxkeys")
				c.options.MaxBytes = rapid.OneOf(rapid.Just[int64](0), rapid.Int64Range(5000, 55_000)).Draw(t, "bytes")
				c.policy.Configure(c.options)
			},
			"delete": onEntries(func(_ *rapid.T, ref Ref) { c.remove(ref, false) }),
			"move":   onEntries(func(_ *rapid.T, ref Ref) { c.move(ref) }),
			"adopt":  onEntries(func(_ *rapid.T, ref Ref) { c.policy.Adopt(ref, c.Word(ref)) }),
			"overwrite": onEntries(func(t *rapid.T, ref Ref) {
				e, bytes := &c.entries[ref], size.Draw(t, "size")
				c.bytes += int64(bytes - e.size)
				e.size, e.deadline = bytes, rapid.IntRange(0, 50).Draw(t, "deadline")
				c.policy.Resize(ref, &e.word, bytes)
			}),
			"restore": onEntries(func(t *rapid.T, ref Ref) {
				idle := time.Duration(rapid.IntRange(-1, 100).Draw(t, "idle")) * time.Second
				c.policy.Restore(ref, c.Word(ref), idle, rapid.IntRange(-1, 9).Draw(t, "frequency"))
			}),
			"pin": onEntries(func(t *rapid.T, ref Ref) {
				c.entries[ref].pinned = true
				checkVictim(t, c)
				c.entries[ref].pinned = false
			}),
			"": func(t *rapid.T) { checkVictim(t, c) },
		})
		c.switchTo("noeviction")
		if c.source.held != 0 {
			t.Fatalf("%d segments were never returned", c.source.held)
		}
	})
}

func checkVictim(t *rapid.T, c *testCache) {
	scope := c.policy.Scope()
	eligible := func(ref Ref) bool {
		inScope := scope == AllKeys || scope == VolatileKeys && c.Volatile(ref)
		return inScope && c.entries[ref].key >= 0 && !c.entries[ref].pinned
	}
	if victim := c.policy.Victim(0); victim != 0 {
		if !eligible(victim) {
			t.Fatalf("%T chose %+v", c.policy, c.entries[victim])
		}
		return
	}
	for _, ref := range c.live {
		if eligible(ref) {
			t.Fatalf("%T found no victim, though there is %+v", c.policy, c.entries[ref])
		}
	}
}
