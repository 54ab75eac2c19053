package replication

import (
	"cmp"
	"errors"
	"strconv"
	"time"

	"ebb/internal/config"
	"ebb/keyspace/internal/db"
	"ebb/resp"
)

const (
	ackInterval = time.Second
	// The time between the starts of two links doubles from firstReconnectDelay to reconnectDelay. It goes on to
	// longestReconnectDelay while full copies cannot be loaded, since each costs the primary a snapshot.
	firstReconnectDelay   = 50 * time.Millisecond
	reconnectDelay        = time.Second
	longestReconnectDelay = time.Minute
)

type linkState uint8

// The states of a replica's link, in the order in which it goes through them.
const (
	linkDown linkState = iota
	linkConnecting
	linkHandshake
	linkCopying
	linkUp
)

// linkStateNames are those of ROLE.
var linkStateNames = [...]string{"connect", "connecting", "handshake", "sync", "connected"}

// An upstream is a replica's primary.
type upstream struct {
	address config.Address
	link    *link // nil while the state is linkDown
	state   linkState
	failure error // of the last link
	// stopped is set after a command that ebb cannot apply. Only REPLICAOF starts another link.
	stopped bool

	nextAttempt time.Duration
	downSince   time.Duration // or 0 if the link has never been up
	attempts    int           // since the link was last up
	failedLoads int           // in a row

	loader *loader
	// incomplete is set from the start of a full copy until one has been loaded whole.
	incomplete bool

	pending  batch // what is left of the link's last batch
	waiting  bool  // for the disk, before more of it can be applied
	underWay bool  // its first unit is running in slices
	lastAck  time.Duration
	onDisk   int64       // the offset up to which the stream is in this server's log on disk
	unsynced []logSample // the offsets that are waiting for that
}

// A logSample says that the stream up to offset is in the log up to position.
type logSample struct{ offset, position int64 }

func (n *Node) link() *link {
	if n.primary == nil {
		return nil
	}
	return n.primary.link
}

// Follow makes the server a replica, and reports false if it already follows that address. The data stays until the
// primary turns out to have another history.
func (n *Node) Follow(address config.Address) bool {
	old := n.primary
	if old != nil && old.address == address && !old.stopped {
		return false
	}
	n.closeLink()
	n.primary = &upstream{address: address, incomplete: old != nil && old.incomplete, onDisk: NoOffset}
	n.settings.ReplicaOf = address
	n.logger.Info("replicating", "primary", address.String())
	n.connect()
	n.server.StateChanged()
	return true
}

// Promote makes a replica a primary. Its replicas, and those of its old primary, can resume without a full copy.
func (n *Node) Promote() {
	u := n.primary
	if u == nil {
		return
	}
	n.closeLink()
	n.primary, n.settings.ReplicaOf = nil, config.Address{}
	n.database, n.lastReplica = noDatabase, n.clock.Elapsed()
	if n.backlog != nil {
		n.branchHistory(newID())
	}
	if u.incomplete {
		n.logger.Warn("this primary is empty, because the full copy that it was loading has not been completed")
		n.server.Filled()
	}
	n.logger.Info("no longer a replica", "offset", n.offset)
	n.server.StateChanged()
}

func (n *Node) connect() {
	u, s := n.primary, n.settings
	u.nextAttempt = n.clock.Elapsed() + min(reconnectDelay, firstReconnectDelay<<min(u.attempts, 10))
	u.attempts++
	port, secure, err := n.server.LinkOptions()
	if err != nil {
		n.linkFailed(err)
		return
	}
	psync := []string{"PSYNC", "?", "-1"}
	if n.backlog != nil {
		psync = []string{"PSYNC", n.id, strconv.FormatInt(n.offset+1, 10)}
	}
	if n.failover.state == handingOver {
		psync = append(psync, "FAILOVER")
	}
	u.state = linkConnecting
	u.link = newLink(n, linkOptions{
		address: u.address, tls: secure, user: s.MasterUser, password: s.MasterAuth, psync: psync,
		announcedIP: s.ReplicaAnnounceIP, announcedPort: cmp.Or(s.ReplicaAnnouncePort, port),
	})
}

func (n *Node) linkOpened() { n.primary.state = linkHandshake }

// closeLink drops whatever has been received and not yet applied.
func (n *Node) closeLink() {
	u := n.primary
	if u != nil && u.underWay {
		n.server.FinishApplying()
	}
	if u == nil || u.link == nil {
		return
	}
	u.link.cancel(errors.New("the link was closed"))
	n.stats.BytesReceived += u.link.received.Load()
	n.abortLoad()
	if u.state == linkUp {
		u.downSince = max(1, n.clock.Elapsed())
	}
	u.link, u.state, u.pending, u.waiting = nil, linkDown, batch{}, false
}

// DropLink closes the link to the primary, as CLIENT KILL does. Another follows.
func (n *Node) DropLink() {
	if n.link() != nil {
		n.linkFailed(errors.New("it was closed by CLIENT KILL"))
	}
}

func (n *Node) linkFailed(err error) {
	u := n.primary
	if u.failure == nil || u.failure.Error() != err.Error() {
		n.logger.Warn("the link to the primary is down", "primary", u.address.String(), "error", err)
	}
	u.failure = err
	n.closeLink()
	if n.failover.state == handingOver {
		n.AbortFailover("its target did not take over")
	}
	n.server.StateChanged()
}

func (n *Node) streamResumed(id string) {
	if n.backlog == nil {
		n.linkFailed(errors.New("the primary resumed a stream that was not asked for"))
		return
	}
	if id != n.id {
		n.branchHistory(id)
	}
	n.database = max(0, n.database)
	n.logger.Info("resuming the primary's stream", "offset", n.offset)
	n.linkEstablished()
}

func (n *Node) linkEstablished() {
	u := n.primary
	u.state, u.failure, u.attempts, u.failedLoads = linkUp, nil, 0, 0
	n.endFailover()
	n.sendAck()
	n.server.StateChanged()
}

func (n *Node) batchArrived(b *batch) {
	n.primary.pending = *b
	n.server.StateChanged()
}

// HasWork reports whether [Node.Work] can get on.
func (n *Node) HasWork() bool {
	u := n.primary
	if u == nil {
		return false
	}
	return u.loader != nil && !u.loader.starved ||
		len(u.pending.units) > 0 && !u.waiting && !u.underWay && !n.server.WritesPaused()
}

// Retry tells that what kept [Server.Prepare] from taking a command may have passed.
func (n *Node) Retry() {
	if n.primary != nil {
		n.primary.waiting = false
	}
}

// Work loads a full copy or applies the stream, between units, until the clock's stopwatch reads until.
func (n *Node) Work(until time.Duration) {
	for n.HasWork() {
		if n.primary.loader != nil {
			n.continueLoad(until)
		} else {
			n.applyWindow()
		}
		if n.clock.Stopwatch() >= until {
			break
		}
	}
	n.Flush()
}

// applyWindow applies as many units as can be prefetched together.
func (n *Node) applyWindow() {
	u := n.primary
	b := &u.pending
	size := min(len(b.commands), max(db.LookaheadKeys, b.units[0].commands))
	ready := n.server.Prepare(n.database, b.commands[:size])
	u.waiting = ready < b.units[0].commands
	for len(b.units) > 0 && b.units[0].commands <= ready {
		count := b.units[0].commands
		err := n.apply(b.commands[:count])
		if errors.Is(err, ErrUnderWay) {
			u.underWay = true
			return
		}
		ready -= count
		n.Applied(err)
	}
}

// Applied moves on from the first pending unit, which has run.
func (n *Node) Applied(err error) {
	u := n.primary
	u.underWay = false
	if err != nil {
		n.stop(err)
		return
	}
	b := &u.pending
	n.Append(b.units[0].raw)
	b.units, b.commands = b.units[1:], b.commands[b.units[0].commands:]
	if len(b.units) == 0 {
		u.link.resume()
	}
}

func (n *Node) apply(commands []resp.Command) (err error) {
	switch {
	case len(commands) == 0:
	case len(commands) == 1 && isCommand(commands[0], "replconf"):
		if isCommand(commands[0][1:], "getack") {
			n.sendAck()
		}
	default:
		n.database, err = n.server.Apply(n.database, commands)
	}
	return err
}

// stop ends replication, because going on would let the data differ from the primary's.
func (n *Node) stop(err error) {
	u := n.primary
	n.logger.Error("replication has stopped at a command that ebb cannot apply; REPLICAOF starts it again with a "+
		"full copy", "primary", u.address.String(), "offset", n.offset, "error", err)
	u.stopped, u.failure = true, err
	n.closeLink()
	n.forgetHistory()
	n.server.StateChanged()
}

func (n *Node) tickUpstream() {
	u, now := n.primary, n.clock.Elapsed()
	switch {
	case u == nil || u.stopped:
	case u.link == nil:
		if now >= u.nextAttempt {
			n.connect()
		}
	case u.link.silence() > n.settings.ReplTimeout:
		n.linkFailed(errors.New("the primary has been silent for repl-timeout"))
	case u.state == linkUp && now-u.lastAck >= ackInterval:
		n.sendAck()
	case u.loader != nil && now-u.lastAck >= keepAliveInterval:
		u.lastAck = now
		u.link.send([]byte("\n"))
	}
}

// LogSynced tells that more of the write log may be on disk.
func (n *Node) LogSynced() {
	if u := n.primary; u != nil && u.state == linkUp && len(u.unsynced) > 0 {
		if _, synced, ok := n.server.LogPosition(); ok && u.unsynced[0].position <= synced {
			n.sendAck()
		}
	}
	n.CheckWaiters()
}

func (n *Node) sendAck() {
	u := n.primary
	u.lastAck = n.clock.Elapsed()
	ack := []string{"REPLCONF", "ACK", strconv.FormatInt(n.offset, 10)}
	if end, synced, ok := n.server.LogPosition(); ok {
		u.followLog(logSample{n.offset, end}, synced)
	} else {
		u.unsynced, u.onDisk = nil, NoOffset
	}
	if u.onDisk != NoOffset {
		ack = append(ack, "FACK", strconv.FormatInt(u.onDisk, 10))
	}
	u.link.send(encode(ack...))
}

// followLog advances onDisk, given where the log's end is now.
func (u *upstream) followLog(now logSample, synced int64) {
	const maxSamples = 64
	u.unsynced = append(u.unsynced[:min(len(u.unsynced), maxSamples-1)], now)
	for len(u.unsynced) > 0 && u.unsynced[0].position <= synced {
		u.onDisk, u.unsynced = u.unsynced[0].offset, u.unsynced[1:]
	}
}

// LinkUp reports whether the server is a replica that is receiving its primary's stream.
func (n *Node) LinkUp() bool { return n.primary != nil && n.primary.state == linkUp }

// Incomplete reports whether the data is a full copy that has not been loaded whole, and so must not be served.
func (n *Node) Incomplete() bool { return n.primary != nil && n.primary.incomplete }

// Stale reports whether reads are to be refused, because the link is down and replica-serve-stale-data is off.
func (n *Node) Stale() bool {
	return n.primary != nil && !n.LinkUp() && !n.settings.ReplicaServeStaleData
}

// AwaitsDisk reports whether [Server.Prepare] has held a command back, and Retry is yet to be called.
func (n *Node) AwaitsDisk() bool { return n.primary != nil && n.primary.waiting }
