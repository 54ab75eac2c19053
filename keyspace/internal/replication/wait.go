package replication

import "slices"

// A waiter waits for acknowledgements or for the disk.
type waiter struct {
	satisfied func() bool
	done      func()
}

// LastWrite returns the offset that a replica must acknowledge to have all writes so far.
func (n *Node) LastWrite() int64 { return n.lastWrite }

// Acknowledged returns how many replicas have applied the stream up to an offset, and how many have it on disk.
func (n *Node) Acknowledged(offset int64) (applied, onDisk int) {
	for _, r := range n.replicas {
		if r.state != streaming || r.silent {
			continue
		}
		if r.acked >= offset {
			applied++
		}
		if r.ackedOnDisk >= offset {
			onDisk++
		}
	}
	return applied, onDisk
}

// Lagging reports whether some replica that receives the stream has yet to acknowledge a write.
func (n *Node) Lagging() bool {
	return slices.ContainsFunc(n.replicas, func(r *Replica) bool {
		return r.online() && !r.silent && r.acked < n.lastWrite
	})
}

// Await asks the replicas for their offsets, and calls done once satisfied reports true, unless it is cancelled.
func (n *Node) Await(satisfied func() bool, done func()) (cancel func()) {
	w := &waiter{satisfied, done}
	n.waiters, n.wantsAcks = append(n.waiters, w), true
	return func() { w.satisfied = nil }
}

// CheckWaiters calls those that are satisfied.
func (n *Node) CheckWaiters() {
	var ready []*waiter
	n.waiters = slices.DeleteFunc(n.waiters, func(w *waiter) bool {
		if w.satisfied == nil {
			return true
		}
		satisfied := w.satisfied()
		if satisfied {
			ready = append(ready, w)
		}
		return satisfied
	})
	for _, w := range ready {
		w.done()
	}
}
