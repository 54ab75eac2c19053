package evict

import (
	"math/rand/v2"
	"strings"
	"testing"
)

func TestKindOfGoesByThePrefix(t *testing.T) {
	kinds := [][]string{
		{"", "12345", "plain", strings.Repeat("a", maxPrefixBytes) + ":1"},
		{"session:8f3a:cart", "session:1", "session:abc", "session/2", ":session:"},
		{"shop:page:/about", "shop:page:7"},
		{"shop:user:7", "shop:user:alice:name"},
		{"v2:9", "v2:a1:b"},
	}
	seen := map[uint16]bool{}
	for i, keys := range kinds {
		kind := KindOf([]byte(keys[0]))
		if seen[kind] || (kind == 0) != (i == 0) {
			t.Errorf("%q has kind %d", keys[0], kind)
		}
		seen[kind] = true
		for _, key := range keys {
			if KindOf([]byte(key)) != kind {
				t.Errorf("%q is not of the kind of %q", key, keys[0])
			}
		}
	}
}

func TestBusiestKindsGetTheGroups(t *testing.T) {
	g := newGroups()
	random := rand.New(rand.NewPCG(1, 1))
	for _, first := range []uint16{1, 101} {
		for range 10 * minCountWindow {
			g.numberFor(first+uint16(random.IntN(maxGroups-1)), 0)
			g.numberFor(uint16(1000+random.IntN(60_000)), 0)
		}
		numbers := map[uint32]bool{}
		for i := range uint16(maxGroups - 1) {
			numbers[g.numberFor(first+i, 0)] = true
		}
		if len(numbers) != maxGroups-1 || numbers[0] {
			t.Errorf("the kinds from %d have the groups %v", first, numbers)
		}
	}
}

// A describedCache has two kinds of key, the odd and the even. Its keys with a deadline have expired.
type describedCache struct{ *testCache }

func (c describedCache) Kind(ref Ref) uint16  { return uint16(1 + c.entries[ref].key%2) }
func (c describedCache) Expired(ref Ref) bool { return c.Volatile(ref) }

func newDescribedCache(options Options) *testCache {
	c := newTestCache("adaptive", options)
	c.policy, _ = New("adaptive", describedCache{c}, &c.source, c.options, c.now)
	return c
}

// Odd keys are read once more, a little later, and even keys never. Until then only the kind tells them apart.
func TestAdaptiveLearnsWhichKindIsReadAgain(t *testing.T) {
	const keys, delay = 1000, 800
	var trace []int32
	for i := range int32(20_000) {
		trace = append(trace, 8*i, 8*i+2, 8*i+4, 8*i+1, 8*max(i-delay, 0)+1)
	}
	blind := newTestCache("adaptive", Options{MaxKeys: keys}).hitRatio(trace, sameSize)
	if got := newDescribedCache(Options{MaxKeys: keys}).hitRatio(trace, sameSize); got < 17 || blind > 8 {
		t.Errorf("%.1f%% of hits with kinds and %.1f%% without, of a possible 20%%", got, blind)
	}
}

func TestAdaptiveKnowsAKeyThatExpiredButNotOneThatWasDeleted(t *testing.T) {
	c := newDescribedCache(Options{MaxKeys: 100})
	c.fill(200)
	for key, deadline := range map[int]int{1000: 1, 1001: 0} {
		c.request(key, 64)
		c.entry(key).deadline = deadline
		c.remove(c.ref(key), false)
		c.request(key, 64)
		if hits := c.entry(key).word >> hitsShift & maxHits; int(hits) != deadline {
			t.Errorf("key %d returns with %d hits", key, hits)
		}
	}
}
