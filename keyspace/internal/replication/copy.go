package replication

import (
	"fmt"
	"io"
	"os"
	"slices"

	"ebb/internal/host/maxprocs"
)

const (
	// A snapshot pauses while it is copyAheadBytes ahead of its slowest replica.
	copyAheadBytes = 1 << 20
	markPrefix     = "$EOF:"
)

// A fullCopy is one snapshot on its way to the replicas that share it.
//
// Normally the snapshot is written straight into the buffer, between a mark and its repetition. A replica that has to
// be told the length first gets a snapshot that has been spooled to a file, and is read back from there.
//
// Writes never wait for a replica. The old values that they add to the snapshot count towards the replica's limit.
type fullCopy struct {
	node     *Node
	data     *buffer
	replicas []*Replica
	offset   int64  // in the stream
	mark     string // "" if the length comes first
	complete bool   // data has its last byte
	cancel   func() // of the snapshot, or nil once that has ended

	file    *os.File
	unread  int64
	reading bool
	chunk   []byte
}

// BeginCopy begins a snapshot for the replicas that wait for one, if it can. Call it between units.
func (n *Node) BeginCopy() {
	var waiting []*Replica
	marked := n.settings.ReplDisklessSync
	for _, r := range n.replicas {
		if r.state == awaitingCopy {
			waiting, marked = append(waiting, r), marked && r.Marked
		}
	}
	if len(waiting) == 0 || marked && n.waitsForMore(waiting) || !n.server.CanSnapshot() {
		return
	}
	if n.primary == nil {
		n.database = noDatabase // so that the stream selects one for the new replicas
	}
	mark := ""
	if marked {
		mark = newID()
	}
	c := n.newCopy(waiting, mark)
	if marked {
		c.data.append([]byte(markPrefix + c.mark + "\r\n"))
		c.cancel = n.server.StreamSnapshot(c)
	} else {
		c.cancel = n.server.SpoolSnapshot(c.spooled)
	}
	n.logger.Info("a full copy begins", "replicas", len(waiting), "diskless", marked)
}

func (n *Node) waitsForMore(waiting []*Replica) bool {
	enough := n.settings.ReplDisklessSyncMaxReplicas
	return n.clock.Elapsed()-waiting[0].joined < n.settings.ReplDisklessSyncDelay &&
		(enough == 0 || len(waiting) < enough)
}

func (n *Node) newCopy(replicas []*Replica, mark string) *fullCopy {
	c := &fullCopy{node: n, data: newBuffer(0), replicas: replicas, offset: n.offset, mark: mark}
	n.copies = append(n.copies, c)
	for _, r := range replicas {
		r.state, r.copy, r.sent, r.lastHeard = receivingCopy, c, n.offset, n.clock.Elapsed()
		switch {
		case r.takesFrames():
			r.notice = fmt.Appendf(r.notice, "+FULLRESYNC %s %d %s\r\n", n.id, n.offset, InterleaveCapability)
		case !r.silent:
			r.notice = fmt.Appendf(r.notice, "+FULLRESYNC %s %d\r\n", n.id, n.offset)
		}
		r.wake()
	}
	return c
}

func (n *Node) sendKeyless(r *Replica) {
	snapshot := n.server.KeylessSnapshot(r.Filter == OnlyLibraries)
	c := n.newCopy([]*Replica{r}, "")
	c.data.append(fmt.Appendf(nil, "$%d\r\n%s", len(snapshot), snapshot))
	c.complete = true
}

// Write adds to the snapshot.
func (c *fullCopy) Write(p []byte) (int, error) {
	if len(c.replicas) == 0 {
		return 0, io.ErrClosedPipe
	}
	c.data.append(p)
	for _, r := range c.replicas {
		r.wake()
	}
	return len(p), nil
}

// HasRoom reports whether the slowest replica is close behind.
func (c *fullCopy) HasRoom() bool { return c.data.end-c.data.start < copyAheadBytes }

// End follows the snapshot's last byte, or its failure.
func (c *fullCopy) End(err error) {
	c.cancel = nil
	if err != nil {
		for _, r := range c.replicas {
			r.drop("its snapshot has failed", "error", err)
		}
		return
	}
	c.complete = true
	_, _ = c.Write([]byte(c.mark)) // fails only if no replica is left
}

func (c *fullCopy) spooled(file *os.File, err error) {
	c.cancel, c.file = nil, file
	var info os.FileInfo
	if err == nil {
		info, err = file.Stat()
	}
	if err == nil {
		c.unread, c.chunk = info.Size(), make([]byte, min(info.Size(), copyAheadBytes))
		_, err = fmt.Fprintf(c, "$%d\r\n", c.unread)
	}
	if err != nil {
		c.End(err)
		c.closeFile()
		return
	}
	c.readFile()
}

// readFile has the next chunk of the file read, if there is room for it.
func (c *fullCopy) readFile() {
	if c.file == nil || c.reading || c.unread == 0 || !c.HasRoom() {
		return
	}
	c.reading = true
	file, chunk := c.file, c.chunk[:min(c.unread, copyAheadBytes)]
	maxprocs.Go(func() {
		_, err := io.ReadFull(file, chunk)
		c.node.server.Post(func() {
			c.reading, c.unread = false, c.unread-int64(len(chunk))
			if err == nil {
				_, err = c.Write(chunk)
			}
			if err != nil || c.unread == 0 {
				c.End(err)
			} else {
				c.readFile()
			}
		})
	})
}

func (c *fullCopy) closeFile() {
	if file := c.file; file != nil {
		c.file = nil
		maxprocs.Go(func() { _ = file.Close() }) // it has no name, so this frees its space, which takes time
	}
}

func (r *Replica) fillCopy(write func([]byte)) {
	c, n := r.copy, r.node
	r.lastHeard = n.clock.Elapsed()
	if r.takesFrames() {
		r.fillFrames(write)
	} else {
		r.copied = n.fill(write, c.data, r.copied)
	}
	switch {
	case r.copied < c.data.end:
		r.wake()
	case c.complete:
		r.endCopy()
		return
	}
	c.trim()
}

func (r *Replica) endCopy() {
	n, marked := r.node, r.copy.mark != ""
	n.logger.Info("a full copy has been sent", "replica", r.address(), "bytes", r.copied,
		"stream_bytes", r.sent-r.copy.offset)
	r.leaveCopy()
	switch {
	case r.SnapshotOnly:
		r.remove()
		r.conn.Close(true)
	case marked:
		r.state = awaitingAck
	default:
		r.state = streaming
		r.wake()
	}
	n.countGoodReplicas()
}

// trim drops what all replicas have been sent, and has more made if that leaves room.
func (c *fullCopy) trim() {
	hadRoom, slowest := c.HasRoom(), c.data.end
	for _, r := range c.replicas {
		slowest = min(slowest, r.copied)
	}
	c.data.trim(slowest)
	c.readFile()
	if !hadRoom && c.HasRoom() {
		c.node.server.StateChanged()
	}
}

func (r *Replica) leaveCopy() {
	c, n := r.copy, r.node
	if c == nil {
		return
	}
	r.copy = nil
	c.replicas = slices.DeleteFunc(slices.Clone(c.replicas), func(other *Replica) bool { return other == r })
	if len(c.replicas) > 0 {
		c.trim()
		return
	}
	n.copies = slices.DeleteFunc(n.copies, func(other *fullCopy) bool { return other == c })
	c.data.free()
	c.closeFile()
	if c.cancel != nil {
		c.cancel()
	}
}

// AwaitsCopy reports whether a replica waits for a snapshot to begin.
func (n *Node) AwaitsCopy() bool {
	return slices.ContainsFunc(n.replicas, func(r *Replica) bool { return r.state == awaitingCopy })
}
