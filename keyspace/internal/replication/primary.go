package replication

import (
	"fmt"
	"slices"
	"time"

	"ebb/resp"
)

const (
	// fillBytes are given to a replica's connection at a time.
	fillBytes = 256 << 10
	// keepAliveInterval passes between the empty lines that show a waiting peer that this side is alive.
	keepAliveInterval = time.Second
)

// A Conn is the connection of a client that has become a replica.
type Conn interface {
	// Wake has [Replica.Fill] called once the connection has sent all that it holds.
	Wake()
	// Close closes the connection. With flush, it first sends what it holds.
	Close(flush bool)
}

// Options are what a client has said of itself with REPLCONF.
type Options struct {
	IP   string
	Port int
	// Marked says that it can read a snapshot that is followed by a mark instead of following its length.
	Marked bool
	// KnowsIDs says that it can follow a change of the replication id.
	KnowsIDs bool
	// Interleaves says that it can take the stream along with a full copy.
	Interleaves bool
	// SnapshotOnly says that it wants no stream.
	SnapshotOnly bool
	Filter       Filter
}

// A Filter says which part of a snapshot a client wants.
type Filter uint8

// The filters.
const (
	Everything Filter = iota
	OnlyLibraries
	Nothing
)

type replicaState uint8

const (
	awaitingCopy  replicaState = iota // for a snapshot to begin
	receivingCopy                     // from the snapshot's instant until its last byte has been sent
	awaitingAck                       // the replica finds the end of a marked copy only if nothing follows it yet
	streaming
	gone
)

// A Replica is a client that receives the stream.
type Replica struct {
	Options
	node  *Node
	conn  Conn
	state replicaState
	// silent replicas came with SYNC. They are told no offset, and acknowledge none.
	silent bool

	notice []byte // goes out before anything else
	copy   *fullCopy
	copied int64 // the offset in the copy
	sent   int64 // the offset in the stream, once the copy has begun
	woken  bool

	acked, ackedOnDisk int64
	joined             time.Duration
	lastHeard          time.Duration // its last acknowledgement, or progress with the copy
	lastKeepAlive      time.Duration
	overSoftLimit      time.Duration // since when, or 0
}

// A Request is the arguments of PSYNC. The zero Request is SYNC.
type Request struct {
	ID string
	// Offset is that of the first byte wanted, counted from 1.
	Offset   int64
	Failover bool
}

// Attach makes a client a replica.
func (n *Node) Attach(conn Conn, options Options, request Request) (*Replica, error) {
	if err := n.admitReplica(options, request); err != nil {
		return nil, err
	}
	now := n.clock.Elapsed()
	r := &Replica{Options: options, node: n, conn: conn, silent: request.ID == ""}
	r.joined, r.lastHeard, r.lastKeepAlive = now, now, now
	r.acked, r.ackedOnDisk = NoOffset, NoOffset
	if n.backlog == nil && !options.SnapshotOnly {
		n.beginHistory(newID(), n.offset, noDatabase)
		n.server.StateChanged()
	}
	n.replicas = append(n.replicas, r)
	if !options.SnapshotOnly && n.canResume(request) {
		n.resume(r, request.Offset-1)
		return r, nil
	}
	if request.ID != "" && request.ID != "?" {
		n.stats.RefusedPartialSyncs++
	}
	n.stats.FullSyncs++
	n.logger.Info("a replica needs a full copy", "replica", r.address())
	if options.Filter != Everything {
		n.sendKeyless(r)
	}
	n.BeginCopy()
	return r, nil
}

func (n *Node) admitReplica(options Options, request Request) error {
	if request.Failover {
		switch {
		case n.primary == nil:
			return resp.Error("ERR PSYNC FAILOVER can't be sent to a master.")
		case request.ID != n.id:
			return resp.Error("ERR PSYNC FAILOVER replid must match my replid.")
		}
		n.Promote()
	}
	switch {
	case n.failover.state != noFailover:
		return resp.Error("NOMASTERLINK Can't SYNC while failing over")
	case n.primary != nil && n.primary.state != linkUp:
		return resp.Error("NOMASTERLINK Can't SYNC while not connected with my master")
	case options.Filter != Everything && !options.SnapshotOnly:
		return resp.Error("ERR Filtered replica requires rdb-only")
	}
	return nil
}

func (n *Node) canResume(request Request) bool {
	offset := request.Offset - 1
	sameHistory := request.ID == n.id || request.ID != "" && request.ID == n.previousID && offset <= n.previousEnd
	return sameHistory && offset >= n.backlog.start && offset <= n.backlog.end
}

func (n *Node) resume(r *Replica, offset int64) {
	n.stats.PartialSyncs++
	r.state, r.sent, r.notice = streaming, offset, []byte("+CONTINUE\r\n")
	if r.KnowsIDs {
		r.notice = fmt.Appendf(nil, "+CONTINUE %s\r\n", n.id)
	}
	n.logger.Info("a replica resumes from the backlog", "replica", r.address(), "behind_bytes", n.offset-offset)
	n.countGoodReplicas()
	r.wake()
}

func (r *Replica) address() string { return fmt.Sprintf("%s:%d", r.IP, r.Port) }

func (r *Replica) wake() {
	if !r.woken {
		r.woken = true
		r.conn.Wake()
	}
}

// Fill gives write the replica's next output. Call it whenever its connection has nothing left to send.
func (r *Replica) Fill(write func([]byte)) {
	n := r.node
	r.woken = false
	if len(r.notice) > 0 {
		write(r.notice)
		r.notice = nil
	}
	switch r.state {
	case receivingCopy:
		r.fillCopy(write)
	case streaming:
		r.sent = n.fill(write, n.backlog, r.sent)
		if r.sent < n.offset {
			r.wake()
		}
		n.trimBacklog()
	}
}

func (n *Node) fill(write func([]byte), src *buffer, offset int64) int64 {
	for end := min(src.end, offset+fillBytes); offset < end; {
		part := src.from(offset)
		part = part[:min(int64(len(part)), end-offset)]
		write(part)
		offset += int64(len(part))
		n.stats.BytesSent += int64(len(part))
	}
	return offset
}

// Acknowledge notes how much of the stream the replica has applied, and how much of it has reached its disk.
func (r *Replica) Acknowledge(offset, onDisk int64) {
	n := r.node
	r.acked, r.ackedOnDisk = max(r.acked, offset), max(r.ackedOnDisk, onDisk)
	r.lastHeard = n.clock.Elapsed()
	if r.state == awaitingAck {
		r.state = streaming
		r.wake()
	}
	n.countGoodReplicas()
	n.CheckWaiters()
	n.tickFailover()
}

// Detach forgets a replica whose connection has closed.
func (r *Replica) Detach() {
	if r.state != gone {
		r.node.logger.Info("a replica has disconnected", "replica", r.address())
		r.remove()
	}
}

func (r *Replica) drop(reason string, details ...any) {
	r.node.logger.Warn("dropping a replica, because "+reason, append([]any{"replica", r.address()}, details...)...)
	r.remove()
	r.conn.Close(false)
}

func (r *Replica) remove() {
	n := r.node
	r.state, r.notice = gone, nil
	n.replicas = slices.DeleteFunc(slices.Clone(n.replicas), func(other *Replica) bool { return other == r })
	n.lastReplica = n.clock.Elapsed()
	r.leaveCopy()
	n.trimBacklog()
	n.countGoodReplicas()
}

func (n *Node) dropReplicas(reason string) {
	for _, r := range n.replicas {
		r.drop(reason)
	}
}

func (r *Replica) needsStream() bool { return r.state != awaitingCopy && !r.SnapshotOnly }

func (r *Replica) online() bool { return r.state == awaitingAck || r.state == streaming }

// Behind returns how many bytes are held for the replica.
func (r *Replica) Behind() (bytes int64) {
	if r.needsStream() && r.state != gone {
		bytes = r.node.offset - r.sent
	}
	if r.copy != nil {
		bytes += r.copy.data.end - r.copied
	}
	return bytes
}

func (n *Node) trimBacklog() {
	if n.backlog == nil {
		return
	}
	keep := n.offset - n.settings.ReplBacklogSize
	for _, r := range n.replicas {
		if r.needsStream() {
			keep = min(keep, r.sent)
		}
	}
	n.backlog.trim(keep)
}

// Flush sends the new part of the stream on its way. Call it after each batch, so that one write serves all of it.
func (n *Node) Flush() {
	if n.wantsAcks {
		n.wantsAcks = false
		if n.Records() && len(n.replicas) > 0 {
			n.appendControl("REPLCONF", "GETACK", "*")
		}
	}
	if n.flushed == n.offset {
		return
	}
	n.flushed = n.offset
	for _, r := range n.replicas {
		if r.state == streaming || r.takesFrames() {
			r.wake()
		}
		r.checkLimit()
	}
	n.trimBacklog()
}

// checkLimit drops a replica that has fallen too far behind. It may always be as far behind as the backlog is long.
func (r *Replica) checkLimit() {
	n := r.node
	behind, limit, now := r.Behind(), n.settings.ReplicaOutputLimit, n.clock.Elapsed()
	free := n.settings.ReplBacklogSize
	if r.copy != nil {
		free += 2 * copyAheadBytes
	}
	switch {
	case limit.Soft == 0 || behind <= max(limit.Soft, free):
		r.overSoftLimit = 0
	case r.overSoftLimit == 0:
		r.overSoftLimit = max(1, now)
	}
	if limit.Hard > 0 && behind > max(limit.Hard, free) || r.overSoftLimit > 0 && now-r.overSoftLimit > limit.SoftFor {
		r.drop("it has fallen too far behind; raise client-output-buffer-limit for the class replica to allow more",
			"behind_bytes", behind)
	}
}

func (n *Node) tickReplicas() {
	now := n.clock.Elapsed()
	for _, r := range n.replicas {
		r.tick(now)
	}
	n.countGoodReplicas()
	n.trimBacklog()
	switch ttl := n.settings.ReplBacklogTTL; {
	case !n.Records():
	case len(n.replicas) == 0:
		n.lastPing = now
		if ttl > 0 && now-n.lastReplica > ttl {
			n.logger.Info("the backlog is freed, because there has been no replica for repl-backlog-ttl")
			n.forgetHistory()
			n.server.StateChanged()
		}
	case now-n.lastPing >= n.settings.ReplPingPeriod && n.failover.state == noFailover && !n.server.WritesPaused():
		n.lastPing = now
		n.appendControl("PING")
	}
}

func (r *Replica) tick(now time.Duration) {
	switch {
	case r.state == awaitingCopy || r.copy != nil && r.copied == r.copy.data.end:
		r.lastHeard = now // it is waiting for this side
		if r.copied == 0 && now-r.lastKeepAlive >= keepAliveInterval && len(r.notice) == 0 {
			r.lastKeepAlive, r.notice = now, []byte("\n")
			r.wake()
		}
	case r.silent && r.state == streaming:
	case now-r.lastHeard > r.node.settings.ReplTimeout:
		r.drop("it has been silent for repl-timeout")
		return
	}
	r.checkLimit()
}

// Heard notes a sign of life from a replica that is still loading its copy.
func (r *Replica) Heard() { r.lastHeard = r.node.clock.Elapsed() }

func (r *Replica) lag() time.Duration {
	return (r.node.clock.Elapsed() - r.lastHeard).Truncate(time.Second)
}

func (n *Node) countGoodReplicas() {
	good := 0
	for _, r := range n.replicas {
		if r.online() && r.lag() <= n.settings.MinReplicasMaxLag {
			good++
		}
	}
	if good != n.goodReplicas {
		n.goodReplicas = good
		n.server.StateChanged()
	}
}

// WriteRefusal returns the reply to clients' writes, or nil if they are allowed.
func (n *Node) WriteRefusal() error {
	switch s := n.settings; {
	case n.primary != nil && s.ReplicaReadOnly:
		return resp.Error("READONLY You can't write against a read only replica.")
	case n.primary == nil && s.MinReplicasMaxLag > 0 && n.goodReplicas < s.MinReplicasToWrite:
		return resp.Error("NOREPLICAS Not enough good replicas to write.")
	}
	return nil
}
