package advisor

import (
	"time"

	"ebb/evict"
	"ebb/internal/words"
)

const (
	miniatures = len(Policies) * len(Factors)
	maxRecords = 8 * sampledKeys
	pageLength = 256

	// Older traffic counts less: all counts are halved once they cover this many reads, sampled and in all.
	windowSampled = 1 << 16
	windowReads   = 1 << 21
)

// A record is a sampled key that some miniature holds. Its number is its evict.Ref in all of them.
type record struct {
	key      uint32
	size     uint32
	deadline deciseconds // in the real cache
	ttl      deciseconds // the time to live that it was last given
	zeros    uint8
	holders  uint8
	// The real cache missed it, so the next write is the application's refill. A miniature that holds
	// the key would never have seen that write.
	missed bool
	in     [miniatures]residency
}

// A residency is a key's state in one miniature.
type residency struct {
	word     uint32
	deadline deciseconds
	place    uint16 // in the miniature's members, from 1; 0 if it is not there
}

// A simulation is all the miniatures.
type simulation struct {
	options evict.Options
	bytes   int64 // the present size, when there is no limit
	shift   int
	now     deciseconds
	caches  [miniatures]miniature

	index   map[uint32]evict.Ref
	pages   []*[pageLength]record
	records evict.Ref // the highest that was ever used
	free    []evict.Ref
	purged  evict.Ref // the records above this are yet to be checked against the shift

	reads, misses float64 // of all keys, in the real cache
	sampledReads  float64
}

func newSimulation(memory words.Source, options evict.Options, shift int, start Summary) *simulation {
	s := &simulation{
		options: options,
		bytes:   start.Bytes,
		shift:   shift,
		now:     toDeciseconds(start.Now),
		index:   map[uint32]evict.Ref{},
		purged:  maxRecords,
	}
	for i := range s.caches {
		m := &s.caches[i]
		m.simulation, m.number = s, i
		policy, err := evict.New(Policies[i/len(Factors)], m, memory, options, start.Now)
		if err != nil {
			panic(err) // the names are constants
		}
		m.policy = policy
	}
	s.resize()
	return s
}

func (s *simulation) close() {
	for i := range s.caches {
		for s.caches[i].policy.Release() {
		}
	}
}

func (s *simulation) at(ref evict.Ref) *record { return &s.pages[ref/pageLength][ref%pageLength] }
func (s *simulation) full() bool               { return len(s.index) >= maxRecords-1 }
func (s *simulation) limited() bool            { return s.options.MaxBytes > 0 || s.options.MaxKeys > 0 }

func (s *simulation) resize() {
	whole := s.options
	if !s.limited() {
		whole.MaxBytes = max(s.bytes, 1)
	}
	for i := range s.caches {
		m := &s.caches[i]
		scale := func(limit int64) int64 {
			scaled := float64(limit) * Factors[i%len(Factors)] / float64(int64(1)<<s.shift)
			return max(int64(min(scaled+0.5, 1<<62)), min(limit, 1))
		}
		m.options = whole
		m.options.MaxBytes, m.options.MaxKeys = scale(whole.MaxBytes), scale(whole.MaxKeys)
		if !s.limited() && Factors[i%len(Factors)] >= 1 {
			m.options.MaxBytes = 0 // the real cache evicts nothing
		}
		m.policy.Configure(m.options)
	}
}

// rescale takes a step towards another shift, and reports whether it had to.
func (s *simulation) rescale(shift int) bool {
	if shift != s.shift {
		s.shift, s.purged = shift, 0
		s.resize()
	}
	if s.purged >= s.records {
		s.purged = maxRecords
		return false
	}
	for end := min(s.purged+32, s.records); s.purged < end; {
		s.purged++
		if int(s.at(s.purged).zeros) < shift {
			s.remove(s.purged)
		}
	}
	return true
}

func (s *simulation) summarize(e event, bytes int64) {
	s.reads += float64(e[readsField])
	s.misses += float64(e[missesField])
	if s.sampledReads > windowSampled && s.reads > windowReads {
		s.reads, s.misses, s.sampledReads = s.reads/2, s.misses/2, s.sampledReads/2
		for i := range s.caches {
			s.caches[i].extraMisses /= 2
		}
	}
	if now := deciseconds(e[nowField]); now > s.now {
		s.now = now
		for i := range s.caches {
			s.caches[i].policy.Tick(time.Duration(now-1) * decisecond)
		}
	}
	if !s.limited() && max(bytes-s.bytes, s.bytes-bytes) > s.bytes/32 {
		s.bytes = bytes
		s.resize()
	}
	for i := range s.caches {
		s.caches[i].maintain()
	}
}

func (s *simulation) replay(e event) {
	if e.has(Read) {
		s.sampledReads++
	}
	ref, known := s.index[e[keyField]]
	if !known {
		if e[sizeField] == 0 {
			return // a miss everywhere
		}
		ref = s.add(e)
	}
	r := s.at(ref)
	r.holders++ // so that the record outlasts this event
	refill := !e.has(Found) && (r.missed || e.has(Read))
	present := e[sizeField] != 0
	ttlChanged := present && deciseconds(e[deadlineField]) != r.deadline
	if ttlChanged {
		r.deadline = deciseconds(e[deadlineField])
		r.ttl = max(r.deadline, s.now) - s.now
	}
	if present && e[sizeField] != r.size {
		s.setSize(ref, e[sizeField])
	}
	for i := range s.caches {
		m := &s.caches[i]
		held := m.holds(ref)
		if e.has(Read) {
			m.count(held, e.has(Found), known)
		}
		switch {
		case held && (e.has(Deleted) || e.has(Found) && !present):
			m.remove(ref, false)
		case held:
			if e.has(Accessed) && (e.has(Read) || present && !refill) {
				m.policy.Access(ref, &r.in[i].word)
			}
			if ttlChanged && !refill {
				m.setDeadline(ref, r.deadline)
			}
		case present && e.has(Read|Written):
			// Where only the miniature missed, the application would have filled the key in.
			m.insert(ref)
		}
	}
	r.missed = !present && !e.has(Found|Deleted) && (r.missed || e.has(Read))
	s.release(ref)
}

func (s *simulation) add(e event) evict.Ref {
	var ref evict.Ref
	if last := len(s.free) - 1; last >= 0 {
		ref, s.free = s.free[last], s.free[:last]
	} else {
		s.records++
		ref = s.records
		if int(ref/pageLength) == len(s.pages) {
			s.pages = append(s.pages, new([pageLength]record))
		}
	}
	*s.at(ref) = record{key: e[keyField], size: e[sizeField], zeros: e.zeros()}
	s.index[e[keyField]] = ref
	return ref
}

func (s *simulation) setSize(ref evict.Ref, size uint32) {
	r := s.at(ref)
	growth := int64(size) - int64(r.size)
	r.size = size
	for i := range s.caches {
		if m := &s.caches[i]; r.in[i].place != 0 {
			m.bytes += growth
			m.policy.Resize(ref, &r.in[i].word, int(size))
			m.makeRoom(ref, 0, 0)
		}
	}
}

func (s *simulation) remove(ref evict.Ref) {
	for i := range s.caches {
		if s.at(ref).in[i].place != 0 {
			s.caches[i].remove(ref, false)
		}
	}
}

func (s *simulation) release(ref evict.Ref) {
	r := s.at(ref)
	r.holders--
	if r.holders == 0 {
		delete(s.index, r.key)
		s.free = append(s.free, ref)
	}
}
