// Package replication keeps replicas in step with a primary, in Redis's protocol.
//
// The stream is the primary's writes as commands, from its journal. An offset counts the bytes of the stream. A
// replication id names one history of writes, so an id and an offset together identify the data.
//
// The backlog is the latest part of the stream. Each replica has an offset into it, and no buffer of its own. A replica
// that asks for an offset which the backlog still holds resumes there. Any other gets a full copy: a snapshot, and
// then the stream from the snapshot's instant.
//
//	journal -> backlog -> Replica.Fill -> socket ~~> link -> splitter -> Server.Apply
//	snapshot -> fullCopy ----^                        |---> loader   -> Server.Load
//
// A [Node] is this server's part in all that: a primary, a replica, or a replica with replicas of its own. It belongs
// to the keyspace goroutine. The connections of its replicas are ordinary clients. Only the link to its primary has a
// goroutine of its own.
package replication

import (
	"crypto/rand"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"io"
	"log/slog"
	"os"
	"strconv"
	"time"

	"ebb/expire"
	"ebb/internal/config"
	"ebb/resp"
)

const (
	idLength   = 40
	noDatabase = -1
)

// NoOffset is what a replica has acknowledged before it has acknowledged anything. Offset 0 already stands for the data
// of a full copy.
const NoOffset = -1

// The auxiliary fields with which a snapshot says where in the stream it was taken.
const (
	AuxID       = "repl-id"
	auxOffset   = "repl-offset"
	auxDatabase = "repl-stream-db"
)

// A Server is what a Node needs from the rest of the server.
type Server interface {
	// Post has task run on the keyspace goroutine. Only other goroutines may call it.
	Post(task func())
	// StateChanged tells that the role, the link or the number of good replicas has changed, or that there is work.
	StateChanged()
	// PauseWrites makes clients' writes wait, or lets them go on.
	PauseWrites(paused bool)
	// WritesPaused reports whether writes are paused, for any reason.
	WritesPaused() bool
	// LogPosition returns how far the write log has got, and how far it is on disk. ok is false without a log.
	LogPosition() (end, synced int64, ok bool)

	// CanSnapshot reports whether a snapshot can begin now. Only one runs at a time.
	CanSnapshot() bool
	// StreamSnapshot begins a snapshot into dst.
	StreamSnapshot(dst SnapshotStream) (cancel func())
	// SpoolSnapshot begins a snapshot into a temporary file, which done is given open for reading.
	SpoolSnapshot(done func(*os.File, error)) (cancel func())
	// KeylessSnapshot returns a snapshot without keys.
	KeylessSnapshot(withLibraries bool) []byte

	// LinkOptions returns the port that this server listens on, and how to secure a link, or nil for not at all.
	LinkOptions() (port int, secure *tls.Config, err error)
	// Clear removes all keys and libraries, and stops saving until Filled is called.
	Clear()
	// Clearing reports whether their memory is still being freed.
	Clearing() bool
	// Load adds a snapshot's keys, and returns its auxiliary fields. It calls pause often.
	Load(src io.Reader, size int64, pause func()) (aux map[string]string, err error)
	// Filled tells that the data may be saved again.
	Filled()
	// Prepare is shown commands that are about to be applied, and returns how many of them can be. The others have to
	// wait for the disk.
	Prepare(db int, commands []resp.Command) int
	// Apply runs a unit of the stream on a database, and returns the database that it leaves selected. It fails only
	// for a command that ebb cannot carry out as the primary did, or with ErrUnderWay.
	Apply(db int, commands []resp.Command) (int, error)
	// FinishApplying runs a command that is under way to its end at once.
	FinishApplying()
}

// ErrUnderWay says that a long command goes on in slices. [Node.Applied] follows it.
var ErrUnderWay = errors.New("the command is under way")

// A SnapshotStream takes a snapshot's bytes on the keyspace goroutine.
type SnapshotStream interface {
	io.Writer
	// HasRoom reports whether the walk may go on.
	HasRoom() bool
	// End tells that the snapshot is complete, or has failed.
	End(err error)
}

// A Node is a server's replication state.
type Node struct {
	settings *config.Settings
	clock    *expire.Clock
	logger   *slog.Logger
	server   Server

	id          string
	previousID  string // the history that this one continues, or ""
	previousEnd int64  // the offset up to which the two are the same
	offset      int64
	backlog     *buffer // nil until there is a replica or a primary
	database    int     // that the stream has selected at offset
	lastWrite   int64   // the offset after the last unit that was not a ping

	replicas     []*Replica
	copies       []*fullCopy
	goodReplicas int
	lastPing     time.Duration
	lastReplica  time.Duration // when there last was one
	flushed      int64         // the offset at the last Flush
	wantsAcks    bool
	waiters      []*waiter
	failover     failover

	primary *upstream // nil unless this is a replica

	stats Stats
}

// Stats are the counters of INFO stats.
type Stats struct {
	FullSyncs, PartialSyncs, RefusedPartialSyncs int64
	BytesSent, BytesReceived                     int64
}

// New returns a primary without replicas. Call [Node.Start] once the data is loaded.
func New(settings *config.Settings, clock *expire.Clock, logger *slog.Logger, server Server) *Node {
	return &Node{settings: settings, clock: clock, logger: logger, server: server, id: newID(), database: noDatabase}
}

func newID() string {
	var id [idLength / 2]byte
	_, _ = rand.Read(id[:]) // it never fails
	return hex.EncodeToString(id[:])
}

func isID(text string) bool { return len(text) == idLength && config.IsHost(text) }

// Start follows the setting replicaof. aux is the auxiliary fields of a snapshot that the data is exactly equal to,
// or nil. If they say where in the stream that was taken, replication can resume there without a full copy.
func (n *Node) Start(aux map[string]string) {
	offset, err := strconv.ParseInt(aux[auxOffset], 10, 64)
	if err == nil && offset >= 0 && isID(aux[AuxID]) {
		n.beginHistory(aux[AuxID], offset, streamDatabase(aux))
		if n.settings.ReplicaOf.Host == "" {
			n.branchHistory(newID()) // the writes that followed the snapshot are lost, and others will take their place
			n.database = noDatabase
		}
	}
	if address := n.settings.ReplicaOf; address.Host != "" {
		n.Follow(address)
	}
}

func streamDatabase(aux map[string]string) int {
	database, _ := strconv.Atoi(aux[auxDatabase])
	return max(0, database)
}

// SnapshotAux returns the auxiliary fields for a snapshot of this instant, as names and values.
func (n *Node) SnapshotAux() [][2]string {
	if n.backlog == nil {
		return nil
	}
	return [][2]string{
		{auxDatabase, strconv.Itoa(max(0, n.database))}, {AuxID, n.id}, {auxOffset, strconv.FormatInt(n.offset, 10)},
	}
}

// beginHistory starts an empty backlog at a place in a history.
func (n *Node) beginHistory(id string, offset int64, database int) {
	n.forgetHistory()
	n.id, n.offset, n.lastWrite, n.flushed, n.database = id, offset, offset, offset, database
	n.backlog, n.lastReplica = newBuffer(offset), n.clock.Elapsed()
}

// branchHistory goes on under another id. The replicas reconnect to learn it, and resume where they were.
func (n *Node) branchHistory(id string) {
	n.id, n.previousID, n.previousEnd = id, n.id, n.offset
	n.dropReplicas("the replication id has changed")
}

// forgetHistory is for data that will no longer match any offset of the stream.
func (n *Node) forgetHistory() {
	n.dropReplicas("the data no longer continues their stream")
	if n.backlog != nil {
		n.backlog.free()
	}
	n.id, n.previousID, n.backlog = newID(), "", nil
}

// IsReplica reports whether the server follows a primary.
func (n *Node) IsReplica() bool { return n.primary != nil }

// Records reports whether the journal's effects are to be given to [Node.Append].
func (n *Node) Records() bool { return n.backlog != nil && n.primary == nil }

// Append adds bytes to the stream. They must make up whole units by the next Tick or Attach.
func (n *Node) Append(p []byte) {
	n.offset += int64(len(p))
	n.lastWrite = n.offset
	if len(p) > blockBytes && len(n.replicas) == 0 && int64(len(p)) > n.settings.ReplBacklogSize {
		p = p[int64(len(p))-n.settings.ReplBacklogSize:] // the rest would be trimmed at once
		n.backlog.free()
		n.backlog = newBuffer(n.offset - int64(len(p)))
	}
	n.backlog.append(p)
}

// appendControl adds a command that changes no data to the stream.
func (n *Node) appendControl(args ...string) {
	n.backlog.append(encode(args...))
	n.offset = n.backlog.end
}

// Tick does what is due about every 100 ms. Call it between units.
func (n *Node) Tick() {
	n.tickUpstream()
	n.tickReplicas()
	n.tickFailover()
	n.BeginCopy()
	n.CheckWaiters()
	n.Flush()
}

// Close ends all links and frees the buffers.
func (n *Node) Close() {
	n.closeLink()
	for _, r := range n.replicas {
		r.remove()
		r.conn.Close(false)
	}
	n.forgetHistory()
}

// Stats returns the counters.
func (n *Node) Stats() Stats {
	stats := n.stats
	if l := n.link(); l != nil {
		stats.BytesReceived += l.received.Load()
	}
	return stats
}

// ResetStats zeroes the counters.
func (n *Node) ResetStats() {
	n.stats = Stats{}
	if l := n.link(); l != nil {
		l.received.Store(0)
	}
}
