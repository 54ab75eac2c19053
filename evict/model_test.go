package evict

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// A model is a policy written the slow and obvious way. Its lists hold keys, oldest first.
type model interface {
	request(key int) (victim int) // -1 for none
	remove(key int)
}

func without(list *[]int, key int) bool {
	i := slices.Index(*list, key)
	if i >= 0 {
		*list = slices.Delete(*list, i, i+1)
	}
	return i >= 0
}

func shift(list *[]int) int {
	key := (*list)[0]
	*list = (*list)[1:]
	return key
}

// countModel is LRU, or LFU if it has counts.
type countModel struct {
	capacity int
	keys     []int
	counts   map[int]int
}

func (m *countModel) request(key int) int {
	victim := -1
	if !without(&m.keys, key) && len(m.keys) == m.capacity {
		victim = slices.MinFunc(m.keys, func(a, b int) int { return m.counts[a] - m.counts[b] })
		m.remove(victim)
	}
	m.keys = append(m.keys, key)
	if m.counts != nil {
		m.counts[key]++
	}
	return victim
}

func (m *countModel) remove(key int) {
	without(&m.keys, key)
	delete(m.counts, key)
}

type lfruModel struct {
	capacity             int
	probation, protected []int
}

func (m *lfruModel) request(key int) int {
	victim := -1
	if without(&m.probation, key) || without(&m.protected, key) {
		m.protected = append(m.protected, key)
		if len(m.protected) > m.capacity*4/5 {
			m.probation = append(m.probation, shift(&m.protected))
		}
		return victim
	}
	if len(m.probation)+len(m.protected) == m.capacity {
		victim = shift(&m.probation)
	}
	m.probation = append(m.probation, key)
	return victim
}

func (m *lfruModel) remove(key int) {
	without(&m.probation, key)
	without(&m.protected, key)
}

// arcModel follows the cases of the paper, which knows no deletes.
type arcModel struct {
	c              int
	p              float64
	t1, t2, b1, b2 []int
}

func (m *arcModel) remove(int) { panic("no deletes") }

func (m *arcModel) replace(inB2 bool) (victim int) {
	if t1 := float64(len(m.t1)); t1 > 0 && (t1 > m.p || inB2 && t1 == m.p) || len(m.t2) == 0 {
		victim = shift(&m.t1)
		m.b1 = append(m.b1, victim)
	} else {
		victim = shift(&m.t2)
		m.b2 = append(m.b2, victim)
	}
	return victim
}

func (m *arcModel) request(key int) int {
	victim, b1, b2 := -1, float64(len(m.b1)), float64(len(m.b2))
	switch total := len(m.t1) + len(m.t2) + len(m.b1) + len(m.b2); {
	case without(&m.t1, key), without(&m.t2, key):
	case without(&m.b1, key):
		m.p = min(m.p+max(b2/b1, 1), float64(m.c))
		victim = m.replace(false)
	case without(&m.b2, key):
		m.p = max(m.p-max(b1/b2, 1), 0)
		victim = m.replace(true)
	default:
		switch {
		case len(m.t1) == m.c:
			victim = shift(&m.t1)
		case len(m.t1)+len(m.b1) == m.c:
			shift(&m.b1)
			victim = m.replace(false)
		case total >= m.c:
			if total == 2*m.c {
				shift(&m.b2)
			}
			victim = m.replace(false)
		}
		m.t1 = append(m.t1, key)
		return victim
	}
	m.t2 = append(m.t2, key)
	return victim
}

func newModel(policy string, capacity int) model {
	switch policy {
	case "lru":
		return &countModel{capacity: capacity}
	case "lfu":
		return &countModel{capacity: capacity, counts: map[int]int{}}
	case "lfru":
		return &lfruModel{capacity: capacity}
	}
	return &arcModel{c: capacity}
}

var exactPolicies = []string{"lru", "lfu", "lfru", "arc"}

func TestExactPoliciesEvictWhatTheirModelsDo(t *testing.T) {
	for _, name := range exactPolicies {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			capacity := rapid.SampledFrom([]int{1, 2, 7, 50}).Draw(t, "capacity")
			c, m := newTestCache(name, Options{MaxKeys: int64(capacity)}), newModel(name, capacity)
			keys := rapid.IntRange(0, 4*capacity)
			request := func(t *rapid.T, key int) {
				full := c.Len() == capacity
				hit, victim := c.request(key, 64), m.request(key)
				if evicted := full && !hit; evicted != (victim >= 0) || evicted && c.ref(victim) != 0 {
					t.Fatalf("key %d (hit: %v) should have evicted %d", key, hit, victim)
				}
			}
			t.Repeat(map[string]func(*rapid.T){
				"request": func(t *rapid.T) {
					for _, key := range rapid.SliceOfN(keys, 1, 40).Draw(t, "keys") {
						request(t, key)
					}
				},
				"scan": func(t *rapid.T) {
					first := keys.Draw(t, "first")
					for i := range keys.Draw(t, "length") {
						request(t, first+i)
					}
				},
				"delete": func(t *rapid.T) {
					if key := keys.Draw(t, "key"); c.ref(key) != 0 && name != "arc" {
						c.remove(c.ref(key), false)
						m.remove(key)
					}
				},
				"move": func(t *rapid.T) {
					if ref := c.ref(keys.Draw(t, "key")); ref != 0 {
						c.move(ref)
					}
				},
			})
		}))
	}
}
