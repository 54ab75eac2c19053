package evict

import "ebb/internal/words"

const (
	bucketGhosts = 8
	ghostBytes   = 8
)

// A bucket is one cache line of ghosts, newest first and without gaps: their fingerprints, then their last words.
type bucket = [2 * bucketGhosts]uint32

// A history remembers the words of evicted keys. It keeps no order but that within a bucket, which forgets one
// of its older ghosts to take a new one.
type history struct {
	buckets words.Array
	ghosts  int
	newest  struct{ hash, word uint32 } // waits here while its bucket is loaded; hash 0 is none
	forget  func(word uint32)           // told of each ghost that goes without having returned
}

func (h *history) at(i uint32) *bucket { return (*bucket)(h.buckets.At(i)) }
func (h *history) slots() int          { return int(h.buckets.Len()) * bucketGhosts }

func (h *history) remember(hash, word uint32) {
	h.prefetch(hash)
	if h.newest.hash != 0 {
		h.place(h.newest.hash, h.newest.word)
	}
	h.newest.hash, h.newest.word = hash, word
}

func (h *history) place(hash, word uint32) {
	b := h.at(bucketOf(hash, h.buckets.Len()))
	if b[bucketGhosts-1] != 0 {
		i := leastUseful(b)
		h.forget(b[bucketGhosts+i])
		h.take(b, i)
	}
	h.ghosts++
	copy(b[1:], b[:])
	b[0], b[bucketGhosts] = hash, word
}

// leastUseful returns the oldest ghost in the older half of a full bucket that has had no hit, or else the oldest.
func leastUseful(b *bucket) int {
	for i := bucketGhosts - 1; i >= bucketGhosts/2; i-- {
		if b[bucketGhosts+i]>>hitsShift&maxHits == 0 {
			return i
		}
	}
	return bucketGhosts - 1
}

// recall takes a ghost out of the history and returns its word.
func (h *history) recall(hash uint32) (word uint32, found bool) {
	if hash == h.newest.hash {
		h.newest.hash = 0
		return h.newest.word, true
	}
	if h.ghosts == 0 {
		return 0, false
	}
	b := h.at(bucketOf(hash, h.buckets.Len()))
	for i := range bucketGhosts {
		if b[i] == hash {
			word = b[bucketGhosts+i]
			h.take(b, i)
			return word, true
		}
	}
	return 0, false
}

func (h *history) take(b *bucket, i int) {
	copy(b[i:], b[i+1:bucketGhosts])
	copy(b[bucketGhosts+i:], b[bucketGhosts+i+1:])
	b[bucketGhosts-1] = 0
	h.ghosts--
}

func (h *history) grow() {
	parent := parentOf(h.buckets.Len())
	h.buckets.Push()
	h.rehash(h.drain(parent))
}

func (h *history) shrink() {
	last := h.buckets.Len() - 1
	drained := h.drain(last)
	h.buckets.Truncate(last)
	if last > 0 {
		h.rehash(drained)
	} else {
		h.newest.hash = 0
	}
}

// drain empties a bucket and returns what it held.
func (h *history) drain(i uint32) bucket {
	drained := *h.at(i)
	*h.at(i) = bucket{}
	for _, hash := range drained[:bucketGhosts] {
		if hash != 0 {
			h.ghosts--
		}
	}
	return drained
}

func (h *history) rehash(drained bucket) {
	for i := bucketGhosts - 1; i >= 0; i-- {
		if drained[i] != 0 {
			h.place(drained[i], drained[bucketGhosts+i])
		}
	}
}
