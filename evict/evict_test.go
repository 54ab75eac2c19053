package evict

import (
	"strings"
	"testing"
	"time"
)

func eachPolicy(t *testing.T, test func(t *testing.T, name string)) {
	for _, name := range Names() {
		t.Run(name, func(t *testing.T) { test(t, name) })
	}
}

func (c *testCache) fill(keys int) {
	for key := range keys {
		c.request(key, 64)
		c.entry(key).deadline = 1 + key
	}
}

func (c *testCache) idle(key int) time.Duration {
	idle, _ := c.policy.Idle(c.ref(key), c.Word(c.ref(key)))
	return idle
}

func (c *testCache) frequency(key int) int {
	frequency, _ := c.policy.Frequency(c.ref(key), c.Word(c.ref(key)))
	return frequency
}

func TestUnknownPolicyIsRefusedByName(t *testing.T) {
	if _, err := New("mru", nil, nil, Options{}, 0); err == nil || !strings.Contains(err.Error(), `"mru"`) {
		t.Fatalf("got %v", err)
	}
}

func TestStateShrinksWithTheCache(t *testing.T) {
	eachPolicy(t, func(t *testing.T, name string) {
		c := newTestCache(name, Options{MaxKeys: 20_000})
		if c.policy.Scope() != AllKeys {
			return
		}
		for key := range 60_000 {
			c.request(key, 64)
			c.request(key-key%2, 64)
		}
		if perKey := c.policy.Bytes() / 20_000; perKey > 40 {
			t.Errorf("%d bytes a key", perKey)
		}
		for _, keys := range []int{2000, 0} {
			for c.Len() > keys {
				c.remove(c.Random(false), false)
			}
			c.pass(time.Second)
			if c.policy.Bytes() > int64(keys)*48 || c.source.held > 4 {
				t.Errorf("%d bytes in %d segments for %d keys", c.policy.Bytes(), c.source.held, keys)
			}
		}
	})
}

func TestEvictingAllocatesNothing(t *testing.T) {
	eachPolicy(t, func(t *testing.T, name string) {
		c, key := newTestCache(name, Options{MaxKeys: 1000}), 0
		c.ref(100_000)
		if c.policy.Scope() != AllKeys {
			return
		}
		allocations := testing.AllocsPerRun(1, func() {
			for range 10_000 {
				key++
				c.request(key, 64)
				c.request(key-key%3, 64)
			}
		})
		if allocations != 0 {
			t.Errorf("%v allocations", allocations)
		}
	})
}

func TestPinnedKeysArePassedOverOnce(t *testing.T) {
	for _, name := range []string{"lru", "lfu", "lfru", "arc"} {
		c := newTestCache(name, Options{})
		c.fill(2000)
		for key := range 1000 {
			c.entry(key).pinned = true
		}
		for key := 1000; key < 2000; key++ {
			if victim := c.policy.Victim(0); victim != c.ref(key) {
				t.Fatalf("%s chose key %d, want %d", name, c.entries[victim].key, key)
			}
			c.remove(c.ref(key), true)
		}
		if victim := c.policy.Victim(0); victim != 0 || c.asked > 5000 {
			t.Errorf("%s: victim %d after %d questions", name, victim, c.asked)
		}
	}
}

func TestKeysUsedSinceASwitchOutliveTheOthers(t *testing.T) {
	for _, name := range []string{"allkeys-lru", "allkeys-lfu", "lru", "lfu", "lfru", "arc", "adaptive"} {
		c := newTestCache("arc", Options{MaxKeys: 1000})
		c.fill(1000)
		c.switchTo(name)
		for key := range 100 {
			c.request(key, 64)
		}
		for key := range 300 {
			c.request(1000+key, 64)
		}
		for key := range 100 {
			if c.ref(key) == 0 {
				t.Fatalf("%s evicted key %d", name, key)
			}
		}
	}
}

func TestOrderSurvivesASwitchAmongClockedPolicies(t *testing.T) {
	c := newTestCache("noeviction", Options{MaxKeys: 1000})
	c.fill(1000)
	c.switchTo("allkeys-lru")
	c.sweep()
	for range 200 {
		victim := c.policy.Victim(0)
		if key := c.entries[victim].key; key > 600 {
			t.Fatalf("evicted key %d", key)
		}
		c.remove(victim, true)
	}
}

func TestIdleTime(t *testing.T) {
	eachPolicy(t, func(t *testing.T, name string) {
		c := newTestCache("noeviction", Options{MaxKeys: 1_000_000})
		c.request(0, 64)
		c.pass(5 * time.Second)
		c.switchTo(name)
		c.sweep()
		_, knowsIdle := c.policy.Idle(c.ref(0), c.Word(c.ref(0)))
		_, counts := c.policy.Frequency(c.ref(0), c.Word(c.ref(0)))
		if isLFU := strings.HasSuffix(name, "lfu"); knowsIdle == isLFU || counts != isLFU {
			t.Fatalf("knows idle time: %v, counts: %v", knowsIdle, counts)
		} else if isLFU {
			return
		}
		for key := 1; key <= 3; key++ {
			c.request(key, 64)
			c.pass(time.Second)
		}
		c.request(2, 64)
		c.policy.Restore(c.ref(3), c.Word(c.ref(3)), 1000*time.Second, -1)
		c.pass(10 * time.Second)
		for key, want := range []int{18, 13, 10, 1010} {
			if got := c.idle(key); got != time.Duration(want)*time.Second {
				t.Errorf("key %d is idle for %v, want %ds", key, got, want)
			}
		}
		for range 200 {
			c.pass(24 * time.Hour)
		}
		if got := c.idle(1); got < 70*24*time.Hour {
			t.Errorf("idle for %v after 200 days", got)
		}
	})
}

func TestOrderAndIdleTimeSurviveTheClocksWrap(t *testing.T) {
	c := newTestCache("allkeys-lru", Options{Samples: 64})
	clock := &c.policy.(*sampledLRU).clock
	for key := range 20 {
		c.request(key, 64)
		clock.tick += sweepTicks
		c.pass(time.Second)
	}
	for key := range 20 {
		if got := c.idle(key); got != time.Duration(20-key)*time.Second {
			t.Errorf("key %d is idle for %v", key, got)
		}
		if victim := c.policy.Victim(0); victim != c.ref(key) {
			t.Fatalf("evicted key %d before %d", c.entries[victim].key, key)
		}
		c.remove(c.ref(key), true)
	}
}

func TestAdaptiveIdleTimeSurvivesItsClocksWrap(t *testing.T) {
	c := newTestCache("adaptive", Options{})
	c.request(0, 64)
	for range 20 {
		c.policy.(*adaptive).tick += maxAge / 2
		c.pass(time.Second)
	}
	if got := c.idle(0); got != 20*time.Second {
		t.Errorf("idle for %v", got)
	}
}

func TestTimelineStaysSmallAndClose(t *testing.T) {
	const seconds = 1_000_000
	var c timeline
	for second := range int64(seconds) {
		c.startSecond(second*10, second)
	}
	for second := int64(0); second < seconds; second += 1 + (seconds-second)/100 {
		if off := second - c.secondOf(second*10+1); off < 0 || off > (seconds-second)/50 {
			t.Fatalf("second %d is off by %d", second, off)
		}
	}
	if len(c.checkpoints) > maxCheckpoints {
		t.Errorf("%d checkpoints", len(c.checkpoints))
	}
}

// The ranges are around the table of counters that Redis documents for lfu-log-factor.
func TestCounterIsLogarithmicAndDecays(t *testing.T) {
	for _, row := range []struct{ factor, hits, low, high int }{
		{0, 100, 104, 104}, {0, 1000, 255, 255}, {1, 1000, 40, 60}, {10, 1000, 14, 25}, {10, 100_000, 125, 165},
	} {
		c := newTestCache("allkeys-lfu", Options{LFULogFactor: row.factor, LFUDecayTime: time.Minute})
		for range row.hits {
			c.request(0, 64)
		}
		counter := c.frequency(0)
		if counter < row.low || counter > row.high {
			t.Errorf("%+v: counter %d", row, counter)
		}
		c.pass(3*time.Minute + 30*time.Second)
		if c.frequency(0) != counter-3 {
			t.Errorf("%+v: %d decayed to %d in three minutes", row, counter, c.frequency(0))
		}
	}
}

func TestRestoredCountsOrderExactLFU(t *testing.T) {
	c := newTestCache("lfu", Options{})
	for key, count := range []int{7, 2, 200, 7, 1} {
		c.request(key, 64)
		c.policy.Restore(c.ref(key), c.Word(c.ref(key)), -1, count)
		if c.frequency(key) != count {
			t.Errorf("key %d has count %d, want %d", key, c.frequency(key), count)
		}
	}
	for _, key := range []int{4, 1, 0, 3, 2} {
		if victim := c.policy.Victim(0); victim != c.ref(key) {
			t.Fatalf("evicted key %d before %d", c.entries[victim].key, key)
		}
		c.remove(c.ref(key), true)
	}
}

func TestPackedSizesAreClose(t *testing.T) {
	for size := 8; size < 1<<34; size += 1 + size/37 {
		if got := unpackSize(packSize(size)); max(got-int64(size), int64(size)-got) > int64(size)/16 {
			t.Fatalf("%d became %d", size, got)
		}
	}
}
