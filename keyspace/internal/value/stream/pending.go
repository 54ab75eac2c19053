package stream

import (
	"encoding/binary"
	"iter"

	"ebb/keyspace/internal/container/btree"
)

// A Pending is an entry that has been delivered and not acknowledged. In its group's tree it is:
//
//	| ID: 16 bytes | consumer's number: 8 | delivered at: 8 | deliveries: 8 |
type Pending struct {
	ID          ID
	Consumer    *Consumer
	DeliveredAt int64 // Unix milliseconds
	Deliveries  uint64
}

const pendingBytes = keyBytes + 24

func (g *Group) parsePending(item []byte) Pending {
	return Pending{
		ID:          parseKey(item),
		Consumer:    g.numbered[g.findNumber(binary.LittleEndian.Uint64(item[keyBytes:]))],
		DeliveredAt: int64(binary.LittleEndian.Uint64(item[keyBytes+8:])),
		Deliveries:  binary.LittleEndian.Uint64(item[keyBytes+16:]),
	}
}

func (p Pending) put(item []byte) {
	copy(item, p.ID.key())
	binary.LittleEndian.PutUint64(item[keyBytes:], p.Consumer.number)
	binary.LittleEndian.PutUint64(item[keyBytes+8:], uint64(p.DeliveredAt))
	binary.LittleEndian.PutUint64(item[keyBytes+16:], p.Deliveries)
}

// PendingLen returns the number of the group's pending entries.
func (g *Group) PendingLen() int { return g.pending.Len() }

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

// PendingFrom yields in order, from first on, the pending entries of a consumer, or of all if it is nil.
// Meanwhile none may be added, removed or given to another consumer.
func (g *Group) PendingFrom(first ID, c *Consumer) iter.Seq[Pending] {
	return func(yield func(Pending) bool) {
		tree := &g.pending
		if c != nil {
			tree = &c.pending
		}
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

// Growth returns the most that n calls of Assign add to the store's accounts. They are all for one consumer:
// c, or if that is nil, one that has no pending entries.
func (g *Group) Growth(c *Consumer, n int) int {
	var own btree.Tree
	if c != nil {
		own = c.pending
	}
	return g.pending.Growth(n, n*pendingBytes) + own.Growth(n, n*keyBytes)
}

// Assign adds a pending entry, or replaces the one with its ID.
func (g *Group) Assign(p Pending) {
	var owner *Consumer
	if item := g.pending.Find(p.ID.key()); item != nil {
		owner = g.parsePending(item).Consumer
		p.put(item)
	} else {
		item = make([]byte, pendingBytes)
		p.put(item)
		g.pending.Insert(item)
	}
	if owner == p.Consumer {
		return
	}
	if owner != nil {
		owner.pending.Delete(p.ID.key())
	}
	p.Consumer.pending.Insert(p.ID.key())
}

// Acknowledge removes a pending entry, and reports whether it was there.
func (g *Group) Acknowledge(id ID) bool {
	p, found := g.Pending(id)
	if found {
		p.Consumer.pending.Delete(id.key())
		g.pending.Delete(id.key())
	}
	return found
}
