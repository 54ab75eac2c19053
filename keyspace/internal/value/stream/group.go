package stream

import (
	"cmp"
	"math"
	"reflect"
	"slices"

	"ebb/keyspace/internal/container/btree"
)

// Unknown is a group's EntriesRead when deletions or an arbitrary ID hide how many entries lie before its LastID.
const Unknown = -1

// A Group is a consumer group.
type Group struct {
	Name        string
	LastID      ID // of the last entry delivered
	EntriesRead int64

	stream   *Stream
	pending  btree.Tree
	released btree.Tree // by the number of their release
	releases int64      // so far
	byTime   btree.Tree // those that have a consumer, if indexed
	indexed  bool

	consumers  []*Consumer // by name
	numbered   []*Consumer // by number
	nextNumber uint64
}

// Never is the ActiveAt of a consumer that has had no pending entry.
const Never = -1

// A Consumer is a member of a group. Its times are Unix milliseconds.
type Consumer struct {
	Name     string
	SeenAt   int64 // when it was last served
	ActiveAt int64 // when it last got a pending entry

	number  uint64 // identifies it in pending entries
	pending btree.Tree
}

// listedBytes is a pointer in a slice that is at least half full.
const listedBytes = 16

var (
	groupBytes    = int(reflect.TypeFor[Group]().Size()) + listedBytes
	consumerBytes = int(reflect.TypeFor[Consumer]().Size()) + 2*listedBytes
)

// GroupSize returns what AddGroup adds to the store's accounts for a name of n bytes.
func GroupSize(n int) int { return groupBytes + n }

// ConsumerSize returns what AddConsumer adds to the store's accounts for a name of n bytes.
func ConsumerSize(n int) int { return consumerBytes + n }

func removeAt[T Group | Consumer](list []*T, i int) []*T {
	list = slices.Delete(list, i, i+1)
	if len(list) < cap(list)/2 {
		return append([]*T(nil), list...)
	}
	return list
}

// compareName is cmp.Compare without a copy of b.
func compareName(a string, b []byte) int {
	switch {
	case a == string(b):
		return 0
	case a < string(b):
		return -1
	}
	return 1
}

// Groups returns the groups in the order of their names. The caller must not change the slice.
func (s *Stream) Groups() []*Group { return s.groups }

func (s *Stream) findGroup(name []byte) (int, bool) {
	return slices.BinarySearchFunc(s.groups, name, func(g *Group, name []byte) int { return compareName(g.Name, name) })
}

// Group returns the group of this name, or nil.
func (s *Stream) Group(name []byte) *Group {
	if i, found := s.findGroup(name); found {
		return s.groups[i]
	}
	return nil
}

// AddGroup adds a group whose name is not in use.
func (s *Stream) AddGroup(name []byte, lastID ID, entriesRead int64) *Group {
	empty := btree.New(&s.Blocks)
	g := &Group{
		Name: string(name), LastID: lastID, EntriesRead: max(entriesRead, Unknown),
		stream: s, pending: empty, released: empty, byTime: empty,
	}
	i, _ := s.findGroup(name)
	s.groups = slices.Insert(s.groups, i, g)
	s.Charge(GroupSize(len(name)))
	return g
}

// RemoveGroup removes one of the stream's groups.
func (s *Stream) RemoveGroup(g *Group, pause func()) {
	clearTree(&g.pending, pause)
	clearTree(&g.released, pause)
	clearTree(&g.byTime, pause)
	for _, c := range g.consumers {
		clearTree(&c.pending, pause)
		s.Charge(-ConsumerSize(len(c.Name)))
		pause()
	}
	i, _ := s.findGroup([]byte(g.Name))
	s.groups = removeAt(s.groups, i)
	s.Charge(-GroupSize(len(g.Name)))
}

func clearTree(tree *btree.Tree, pause func()) {
	for tree.Len() > 0 {
		tree.DeleteRange(max(0, tree.Len()-itemsPerPause), tree.Len())
		pause()
	}
}

// Consumers returns the consumers in the order of their names. The caller must not change the slice.
func (g *Group) Consumers() []*Consumer { return g.consumers }

func (g *Group) findConsumer(name []byte) (int, bool) {
	return slices.BinarySearchFunc(g.consumers, name, func(c *Consumer, name []byte) int {
		return compareName(c.Name, name)
	})
}

func (g *Group) findNumber(number uint64) int {
	i, _ := slices.BinarySearchFunc(g.numbered, number, func(c *Consumer, n uint64) int {
		return cmp.Compare(c.number, n)
	})
	return i
}

// Consumer returns the consumer of this name, or nil.
func (g *Group) Consumer(name []byte) *Consumer {
	if i, found := g.findConsumer(name); found {
		return g.consumers[i]
	}
	return nil
}

// AddConsumer adds a consumer whose name is not in use.
func (g *Group) AddConsumer(name []byte, seenAt int64) *Consumer {
	c := g.newConsumer(string(name), g.nextNumber)
	c.SeenAt = seenAt
	g.nextNumber++
	i, _ := g.findConsumer(name)
	g.consumers, g.numbered = slices.Insert(g.consumers, i, c), append(g.numbered, c)
	return c
}

func (g *Group) newConsumer(name string, number uint64) *Consumer {
	g.stream.Charge(ConsumerSize(len(name)))
	return &Consumer{Name: name, ActiveAt: Never, number: number, pending: btree.New(&g.stream.Blocks)}
}

// RemoveConsumer removes one of the group's consumers, and its pending entries.
func (g *Group) RemoveConsumer(c *Consumer, pause func()) {
	cursor := c.pending.From(0, false)
	for range c.pending.Len() {
		id := parseKey(cursor.Next())
		if g.indexed {
			g.removeFromOrder(id, c, storedTime(g.pending.Find(id.key())))
		}
		g.pending.Delete(id.key())
		pause()
	}
	clearTree(&c.pending, pause)
	i, _ := g.findConsumer([]byte(c.Name))
	g.consumers, g.numbered = removeAt(g.consumers, i), removeAt(g.numbered, g.findNumber(c.number))
	g.stream.Charge(-ConsumerSize(len(c.Name)))
}

// Advance records that the group has read the entry after its LastID, which has this ID.
func (g *Group) Advance(id ID) {
	g.LastID = id
	if g.EntriesRead == Unknown || g.EntriesRead == math.MaxInt64 || g.stream.hasGapFrom(id) {
		g.Recount()
	} else {
		g.EntriesRead++
	}
}

// Recount works out EntriesRead from the stream's counters, as far as they tell.
func (g *Group) Recount() { g.EntriesRead = max(g.stream.addedUpTo(g.LastID), Unknown) }

// Lag returns how many entries the group has yet to read, if that can be known without counting them.
func (g *Group) Lag() (lag int64, known bool) {
	s, read := g.stream, g.EntriesRead
	if read == Unknown || s.EntriesAdded == 0 || s.hasGapFrom(g.LastID) {
		read = s.addedUpTo(g.LastID)
	}
	return int64(s.EntriesAdded) - read, read != Unknown
}

// hasGapFrom reports whether an entry from id on may have been deleted from among those that remain.
func (s *Stream) hasGapFrom(id ID) bool {
	return s.length > 0 && !s.MaxDeletedID.Less(id) && !s.MaxDeletedID.Less(s.FirstID())
}

// addedUpTo returns how many entries were ever added with an ID of at most id, or Unknown. The counters tell
// that only at the two ends of the stream.
func (s *Stream) addedUpTo(id ID) int64 {
	added := int64(s.EntriesAdded)
	switch {
	case added == 0 || id == s.LastID || s.length == 0 && id.Less(s.LastID):
		return added
	case s.length == 0 || s.FirstID().Less(id) || s.hasGapFrom(ID{}):
		return Unknown
	case id == s.FirstID():
		return added - int64(s.length) + 1
	}
	return added - int64(s.length)
}
