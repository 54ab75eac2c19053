package compress

import "math/bits"

const (
	// SegmentBytes is the unit in which a Cache grows. It holds the longest value.
	SegmentBytes = 2 * MaxLength

	setWays  = 4
	setBytes = setWays * 16
	// The index has a set for each so many bytes of segments, or for up to twice as many.
	bytesPerSet = 512
	// firstSets notice repeated reads before there is any segment.
	firstSets = 16
	// A set that is full of cached values lets one newcomer in so many take a place.
	displaceEvery = 8
)

// A Cache keeps the originals of compressed values that are read again and again, by an ID that is not 0. The
// compressed form stays, so forgetting an original costs nothing.
//
// Originals are appended to a queue of segments, and the oldest segment is reused when the newest is full. A position
// counts the bytes of all segments that there ever were. A value is taken in on its second read, if the index still
// remembers its first.
type Cache struct {
	segments [][]byte
	first    uint64 // the position of segments[0]
	next     uint64 // where the next original goes
	sets     [][setWays]cacheSlot
	few      [firstSets][setWays]cacheSlot
	turn     uint32

	// Wanted counts the times that there was no room for an original, until the owner clears it.
	Wanted int
}

type cacheSlot struct {
	id       uint32
	length   uint32 // 0 if the value has only been seen
	position uint64
}

// Segments returns the number of segments.
func (c *Cache) Segments() int { return len(c.segments) }

// Bytes returns the memory that the cache takes.
func (c *Cache) Bytes() int64 { return CacheBytes(len(c.segments)) }

// CacheBytes returns the memory that a cache of so many segments takes.
func CacheBytes(segments int) int64 { return int64(segments*SegmentBytes + setsFor(segments)*setBytes) }

func setsFor(segments int) int { return 1 << bits.Len(uint(segments*SegmentBytes/bytesPerSet)) / 2 }

// Grow adds a segment of SegmentBytes.
func (c *Cache) Grow(segment []byte) {
	c.segments = append(c.segments, segment)
	c.fitIndex()
}

// Shrink takes the oldest segment away, and returns it.
func (c *Cache) Shrink() []byte {
	segment := c.dropOldest()
	c.fitIndex()
	return segment
}

func (c *Cache) dropOldest() []byte {
	segment := c.segments[0]
	c.segments = c.segments[:copy(c.segments, c.segments[1:])]
	c.first += SegmentBytes
	c.next = max(c.next, c.first)
	return segment
}

// fitIndex starts a new index when the size calls for one. What the old one knew is soon learnt again.
func (c *Cache) fitIndex() {
	if sets := setsFor(len(c.segments)); sets != len(c.sets) {
		c.sets, c.few = make([][setWays]cacheSlot, sets), [firstSets][setWays]cacheSlot{}
	}
}

func (c *Cache) set(id uint32) *[setWays]cacheSlot {
	sets := c.sets
	if len(sets) == 0 {
		sets = c.few[:]
	}
	return &sets[uint64(id)*0x9e3779b97f4a7c15>>32*uint64(len(sets))>>32]
}

func (c *Cache) find(id uint32) *cacheSlot {
	set := c.set(id)
	for i := range set {
		if set[i].id == id {
			return &set[i]
		}
	}
	return nil
}

func (c *Cache) holds(slot *cacheSlot) bool { return slot.length > 0 && slot.position >= c.first }

func (c *Cache) at(position uint64) []byte {
	return c.segments[(position-c.first)/SegmentBytes][position%SegmentBytes:]
}

// Get returns an original, or nil. It is good until the cache next changes.
func (c *Cache) Get(id uint32) []byte {
	if slot := c.find(id); slot != nil && c.holds(slot) {
		return c.at(slot.position)[:slot.length]
	}
	return nil
}

// Offer tells the cache of an original that it did not have.
func (c *Cache) Offer(id uint32, original []byte) {
	slot := c.find(id)
	if slot == nil {
		c.remember(id)
		return
	}
	if len(c.segments) == 0 {
		c.Wanted++
		return
	}
	if left := SegmentBytes - c.next%SegmentBytes; uint64(len(original)) > left {
		c.next += left
	}
	if c.next == c.first+uint64(len(c.segments))*SegmentBytes {
		c.Wanted++
		oldest := c.dropOldest()
		c.segments = append(c.segments, oldest)
	}
	slot.position, slot.length = c.next, uint32(copy(c.at(c.next), original))
	c.next += uint64(len(original))
}

func (c *Cache) remember(id uint32) {
	set := c.set(id)
	c.turn++
	var victim *cacheSlot
	for i := range uint32(setWays) {
		slot := &set[(c.turn+i)%setWays]
		if slot.id == 0 || victim == nil && !c.holds(slot) {
			victim = slot
		}
	}
	if victim == nil && c.turn%displaceEvery == 0 {
		victim = &set[c.turn/displaceEvery%setWays]
	}
	if victim != nil {
		*victim = cacheSlot{id: id}
	}
}

// Forget must be called before an ID comes to stand for another value.
func (c *Cache) Forget(id uint32) {
	if slot := c.find(id); slot != nil {
		*slot = cacheSlot{}
	}
}
