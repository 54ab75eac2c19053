package stream

import (
	"encoding/binary"
	"iter"
	"math"

	"ebb/keyspace/internal/container/btree"
)

// A Pending is an entry that has been delivered and not acknowledged. In its group's tree it is:
//
//	| ID: 16 bytes | consumer's number: 8 | delivered at: 8 | deliveries: 8 |
//
// One that a consumer has released has the number noConsumer, and the number of its release in place of the time.
type Pending struct {
	ID          ID
	Consumer    *Consumer // nil if the entry is released
	DeliveredAt int64     // Unix milliseconds; 0 if the entry is released
	Deliveries  uint64
}

const (
	consumerAt   = keyBytes
	timeAt       = consumerAt + 8
	deliveriesAt = timeAt + 8
	pendingBytes = deliveriesAt + 8

	noConsumer = math.MaxUint64
)

func (g *Group) parsePending(item []byte) Pending {
	p := Pending{ID: parseKey(item), Deliveries: binary.LittleEndian.Uint64(item[deliveriesAt:])}
	if number := binary.LittleEndian.Uint64(item[consumerAt:]); number != noConsumer {
		p.Consumer, p.DeliveredAt = g.numbered[g.findNumber(number)], storedTime(item)
	}
	return p
}

func storedTime(item []byte) int64 { return int64(binary.LittleEndian.Uint64(item[timeAt:])) }

// orderKeyBytes is the size of an item in a tree that orders pending entries by a number.
const orderKeyBytes = 8 + keyBytes

func orderKey(order int64, id ID) []byte {
	key := make([]byte, orderKeyBytes)
	binary.BigEndian.PutUint64(key, uint64(order)^1<<63)
	copy(key[8:], id.key())
	return key
}

// PendingLen returns the number of the group's pending entries.
func (g *Group) PendingLen() int { return g.pending.Len() }

// ReleasedLen returns the number of the group's pending entries that have no consumer.
func (g *Group) ReleasedLen() int { return g.released.Len() }

// PendingLen returns the number of the consumer's pending entries.
func (c *Consumer) PendingLen() int { return c.pending.Len() }

// PendingAt returns the pending entry of a rank, which must exist.
func (g *Group) PendingAt(rank int) Pending { return g.parsePending(g.pending.At(rank)) }

// Pending returns the pending entry with this ID.
func (g *Group) Pending(id ID) (Pending, bool) {
	if item := g.pending.Find(id.key()); item != nil {
		return g.parsePending(item), true
	}
	return Pending{}, false
}

// treeOf returns the tree of a consumer's pending entries, or of all if it is nil.
func (g *Group) treeOf(c *Consumer) *btree.Tree {
	if c != nil {
		return &c.pending
	}
	return &g.pending
}

// CountPending returns how many entries from first to last are pending for a consumer, or for any if it is nil.
func (g *Group) CountPending(first, last ID, c *Consumer) int {
	tree := g.treeOf(c)
	end := tree.Len()
	if next, ok := last.Next(); ok {
		end = tree.Rank(next.key())
	}
	return max(0, end-tree.Rank(first.key()))
}

// PendingFrom yields in order, from first on, the pending entries of a consumer, or of all if it is nil.
// The caller may pause between two, but must not add one, remove one or give one to another consumer.
func (g *Group) PendingFrom(first ID, c *Consumer) iter.Seq[Pending] {
	return func(yield func(Pending) bool) {
		tree := g.treeOf(c)
		cursor := tree.From(tree.Rank(first.key()), false)
		for item := cursor.Next(); item != nil; item = cursor.Next() {
			if c != nil {
				item = g.pending.Find(item)
			}
			if !yield(g.parsePending(item)) {
				return
			}
		}
	}
}

// Released yields the pending entries that have no consumer, in the order of their release.
func (g *Group) Released(yield func(Pending) bool) { g.inOrderOf(&g.released, yield) }

// Oldest yields the pending entries that have a consumer, in the order of their last delivery. It needs IndexByTime.
func (g *Group) Oldest(yield func(Pending) bool) { g.inOrderOf(&g.byTime, yield) }

func (g *Group) inOrderOf(tree *btree.Tree, yield func(Pending) bool) {
	cursor := tree.From(0, false)
	for key := cursor.Next(); key != nil; key = cursor.Next() {
		if !yield(g.parsePending(g.pending.Find(key[8:]))) {
			return
		}
	}
}

// IndexedByTime reports whether IndexByTime has been called.
func (g *Group) IndexedByTime() bool { return g.indexed }

// IndexGrowth returns the most that IndexByTime adds to the store's accounts.
func (g *Group) IndexGrowth() int {
	if g.indexed {
		return 0
	}
	n := g.PendingLen() - g.ReleasedLen()
	return g.byTime.Growth(n, n*orderKeyBytes)
}

// IndexByTime has the group keep its pending entries in the order of their last delivery too, from now on.
// Groups that never ask for that order do not pay for it.
func (g *Group) IndexByTime(pause func()) {
	if g.indexed {
		return
	}
	for p := range g.PendingFrom(ID{}, nil) {
		if p.Consumer != nil {
			g.byTime.Insert(orderKey(p.DeliveredAt, p.ID))
		}
		pause()
	}
	g.indexed = true
}

// AssignGrowth returns the most that n calls of Assign add to the store's accounts. They are all for one consumer:
// c, or if that is nil, one that has no pending entries. Of the entries, added may be new to the group.
func (g *Group) AssignGrowth(c *Consumer, n, added int) int {
	var own btree.Tree
	if c != nil {
		own = c.pending
	}
	return g.pending.Growth(added, added*pendingBytes) + own.Growth(n, n*keyBytes) + g.RedeliveryGrowth(n)
}

// RedeliveryGrowth is AssignGrowth for n entries that stay with their consumer.
func (g *Group) RedeliveryGrowth(n int) int {
	if !g.indexed {
		return 0
	}
	return g.byTime.Growth(n, n*orderKeyBytes)
}

// ReleaseGrowth is AssignGrowth for n calls of Assign without a consumer.
func (g *Group) ReleaseGrowth(n, added int) int {
	return g.pending.Growth(added, added*pendingBytes) + g.released.Growth(n, n*orderKeyBytes)
}

// Assign adds a pending entry, or replaces the one with its ID. Without a consumer, it becomes the last released.
func (g *Group) Assign(p Pending) {
	number, time := uint64(noConsumer), g.releases
	if p.Consumer != nil {
		number, time = p.Consumer.number, p.DeliveredAt
	}
	item := make([]byte, pendingBytes)
	copy(item, p.ID.key())
	binary.LittleEndian.PutUint64(item[consumerAt:], number)
	binary.LittleEndian.PutUint64(item[timeAt:], uint64(time))
	binary.LittleEndian.PutUint64(item[deliveriesAt:], p.Deliveries)

	var owner *Consumer
	if old := g.pending.Find(p.ID.key()); old != nil {
		oldTime := storedTime(old)
		owner = g.parsePending(old).Consumer
		copy(old, item)
		g.removeFromOrder(p.ID, owner, oldTime)
	} else {
		g.pending.Insert(item)
	}

	switch {
	case p.Consumer == nil:
		g.released.Insert(orderKey(time, p.ID))
		g.releases++
	case g.indexed:
		g.byTime.Insert(orderKey(time, p.ID))
	}
	if owner != p.Consumer && owner != nil {
		owner.pending.Delete(p.ID.key())
	}
	if owner != p.Consumer && p.Consumer != nil {
		p.Consumer.pending.Insert(p.ID.key())
	}
}

func (g *Group) removeFromOrder(id ID, owner *Consumer, time int64) {
	switch {
	case owner == nil:
		g.released.Delete(orderKey(time, id))
	case g.indexed:
		g.byTime.Delete(orderKey(time, id))
	}
}

// Acknowledge removes a pending entry, and reports whether it was there.
func (g *Group) Acknowledge(id ID) bool {
	item := g.pending.Find(id.key())
	if item == nil {
		return false
	}
	owner := g.parsePending(item).Consumer
	g.removeFromOrder(id, owner, storedTime(item))
	if owner != nil {
		owner.pending.Delete(id.key())
	}
	g.pending.Delete(id.key())
	return true
}

// IsAcknowledged reports whether the group has read an entry and no longer has it pending.
func (g *Group) IsAcknowledged(id ID) bool {
	return !g.LastID.Less(id) && g.pending.Find(id.key()) == nil
}
