package stats

import (
	"cmp"
	"container/heap"
	"slices"
)

const (
	// trackedKeys are counted at once. A key with more than 1/trackedKeys of the total weight is among them.
	trackedKeys = 1024
	// A longer key than maxTrackedKeyBytes is counted by its beginning, which bounds the memory.
	maxTrackedKeyBytes = 256
)

// TopKeys finds the heaviest keys of a stream in bounded memory, with the Space-Saving algorithm (Metwally, Agrawal
// and El Abbadi, 2005): a new key takes the place of the lightest, and inherits its weight as a possible error.
type TopKeys struct {
	byName map[string]*WeightedKey
	keys   keyHeap
}

// A WeightedKey is a key and a lower bound on its weight.
type WeightedKey struct {
	Name      string
	Weight    int64
	inherited int64
	position  int // in the heap
}

func (t *TopKeys) add(name []byte, weight int64) {
	if t == nil {
		return
	}
	name = name[:min(len(name), maxTrackedKeyBytes)]
	key := t.byName[string(name)]
	if key == nil {
		key = t.admit(string(name))
	}
	key.Weight += weight
	heap.Fix(&t.keys, key.position)
}

func (t *TopKeys) admit(name string) *WeightedKey {
	if t.byName == nil {
		t.byName = map[string]*WeightedKey{}
	}
	key := &WeightedKey{Name: name}
	if len(t.keys) == trackedKeys {
		lightest := heap.Pop(&t.keys).(*WeightedKey)
		delete(t.byName, lightest.Name)
		key.inherited = lightest.inherited + lightest.Weight
	}
	heap.Push(&t.keys, key)
	t.byName[name] = key
	return key
}

// Heaviest returns up to n keys, the heaviest first.
func (t *TopKeys) Heaviest(n int) []*WeightedKey {
	keys := slices.SortedFunc(slices.Values(t.keys), func(a, b *WeightedKey) int {
		return cmp.Or(cmp.Compare(b.Weight, a.Weight), cmp.Compare(a.Name, b.Name))
	})
	return keys[:min(n, len(keys))]
}

// A keyHeap has the lightest key first.
type keyHeap []*WeightedKey

func (h keyHeap) Len() int { return len(h) }

func (h keyHeap) Less(i, j int) bool { return h[i].inherited+h[i].Weight < h[j].inherited+h[j].Weight }

func (h keyHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].position, h[j].position = i, j
}

func (h *keyHeap) Push(key any) {
	key.(*WeightedKey).position = len(*h)
	*h = append(*h, key.(*WeightedKey))
}

func (h *keyHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
