package stream

import "ebb/keyspace/internal/store"

// CopyInSteps is Copy with pauses. If one fails, dst is only fit to be freed.
func CopyInSteps(dst, src *store.Entry, pause func() error) error {
	from, to := Of(src), Of(dst)
	to.LastID, to.MaxDeletedID = from.LastID, from.MaxDeletedID
	to.EntriesAdded, to.length = from.EntriesAdded, from.length
	cursor, n := from.nodes.From(0, false), make(node, nodeBytes)
	for range from.nodes.Len() {
		copy(n, cursor.Next())
		original := n.block()
		size := len(from.Bytes(original))
		n.setBlock(to.Alloc(size))
		to.nodes.Insert(n)
		for at := 0; at < size; at += bytesPerPause {
			copy(to.Bytes(n.block())[at:min(size, at+bytesPerPause)], from.Bytes(original)[at:])
			if err := pause(); err != nil {
				return err
			}
		}
	}
	for _, g := range from.groups {
		if err := to.AddGroup([]byte(g.Name), g.LastID, g.EntriesRead).copyFrom(g, pause); err != nil {
			return err
		}
	}
	return nil
}

// copyFrom leaves out the index by time, which is built again when it is needed.
func (g *Group) copyFrom(src *Group, pause func() error) error {
	if err := g.pending.CopyInSteps(&src.pending, pause); err != nil {
		return err
	}
	if err := g.released.CopyInSteps(&src.released, pause); err != nil {
		return err
	}
	g.releases, g.nextNumber = src.releases, src.nextNumber
	g.consumers, g.numbered = make([]*Consumer, len(src.consumers)), make([]*Consumer, len(src.numbered))
	for i, from := range src.consumers {
		c := g.newConsumer(from.Name, from.number)
		c.SeenAt, c.ActiveAt = from.SeenAt, from.ActiveAt
		g.consumers[i], g.numbered[src.findNumber(from.number)] = c, c
		if err := c.pending.CopyInSteps(&from.pending, pause); err != nil {
			return err
		}
		if err := pause(); err != nil {
			return err
		}
	}
	return pause()
}
