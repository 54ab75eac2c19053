// Package clients is the state of connections: who each is, what it waits for, and what it is to be told.
//
// A [Client] is one connection, and the [Set] is all of them. The Set has the indexes from channels and keys to the
// clients that are subscribed to them, blocked on them, watch them or cache them.
package clients

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"ebb/keyspace/internal/acl"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/replication"
	"ebb/keyspace/internal/stats"
	"ebb/keyspace/internal/table"
	"ebb/resp"
)

// A Peer describes a connection.
type Peer struct {
	Remote, Local string
	Unix          bool
	Loopback      bool
	FD            int
	// Wake asks for a batch from the connection, even an empty one, by which its output can leave.
	Wake func()
}

// A Halt is a reason why a client's commands wait.
type Halt uint16

// The reasons.
const (
	haltBlocked   Halt = 1 << iota // in a blocking command
	haltSuspended                  // until a command's work on another goroutine is done
	HaltDetached                   // its script has let go of its batch
	HaltJob                        // its command runs as a job
	HaltParked                     // until a job lets go of a key
	HaltSync                       // until its replies' writes are on disk
	haltPaused                     // by CLIENT PAUSE, a failover or a shutdown
	HaltThrottled                  // until a snapshot or the log has caught up
	HaltLoading                    // until the files are loaded
	HaltClosing                    // to be closed once its output is sent
	haltKilled                     // to be closed at once
)

// A Client is the state of one connection, or of the server's own caller of commands, such as a script.
type Client struct {
	Reply resp.Writer
	// Unsent and Unparsed are the bytes of output and input that the connection holds for the client.
	Unsent, Unparsed int
	// Buffers is the memory that the connection takes for them.
	Buffers  int
	DB       *db.DB
	User     *acl.User
	Last     *table.Command
	Tracking *Tracking
	// Replica is set once the client has asked for the replication stream.
	Replica *replication.Replica
	Sync    SyncWait
	NoEvict bool
	NoTouch bool

	halted        Halt
	woken         bool
	gone          bool
	authenticated bool
	monitor       bool
	set           *Set
	lastActive    time.Duration
	accounted     int // its share of Set.bytes
	replying      replying
	Call          call.Call
	Tx            Transaction
	subscriptions subscriptions
	blocked       *Blocked

	Peer                      Peer
	ID                        int64
	Name, LibName, LibVersion string
	// Announced is what the client has said of itself with REPLCONF.
	Announced replication.Options
	// JobBytes is what its running job holds of its request.
	JobBytes int
	created  time.Duration
}

// SyncWait is a client's wait for the disk.
type SyncWait struct {
	Position int64
	Written  int64 // the position of its own last write
	Cleared  int   // how much of its output may leave once that position is on disk
}

// Of returns the client whose command is running.
func Of(c *call.Call) *Client { return c.Caller.(*Client) }

// Set returns all clients.
func (cl *Client) Set() *Set { return cl.set }

// Halt has the client's commands wait.
func (cl *Client) Halt(reason Halt) { cl.halted |= reason }

// Resume takes a reason for waiting away, and wakes the client.
func (cl *Client) Resume(reason Halt) {
	cl.halted &^= reason
	cl.Wake()
}

// Halted reports whether the client waits for any of the reasons.
func (cl *Client) Halted(reasons Halt) bool { return cl.halted&reasons != 0 }

// Ready reports whether the client's commands may run.
func (cl *Client) Ready() bool { return cl.halted == 0 }

// Killed reports whether the connection is to close at once.
func (cl *Client) Killed() bool { return cl.Halted(haltKilled) }

// Wake has the connection come for its output, and go on with its commands.
func (cl *Client) Wake() {
	if !cl.woken && !cl.gone {
		cl.woken = true
		cl.Peer.Wake()
	}
}

// Arrive notes that a batch has come from the client, which answers any wake.
func (cl *Client) Arrive(traffic stats.Traffic) {
	cl.woken = false
	cl.set.stats.AddTraffic(traffic)
	if traffic.BytesIn > 0 || traffic.BytesOut > 0 && cl.Unsent > 0 {
		cl.lastActive = cl.set.clock.Elapsed()
	}
	if cl.Replica != nil && traffic.BytesIn > 0 {
		cl.Replica.Heard()
	}
}

// Touch notes that the client is active at an instant.
func (cl *Client) Touch(now time.Duration) { cl.lastActive = now }

// Age returns how long the client has been connected.
func (cl *Client) Age() time.Duration { return cl.set.clock.Elapsed() - cl.created }

// Disconnect forgets a client whose connection has closed.
func (cl *Client) Disconnect() {
	cl.gone = true
	cl.Kill()
}

// Kill closes the client's connection without sending it anything more.
func (cl *Client) Kill() {
	cl.halted |= haltKilled
	cl.set.bytes -= int64(cl.accounted)
	cl.accounted = 0
	cl.Wake()
	if cl != cl.set.Current && !cl.replying.underWay {
		cl.Release() // otherwise the server does, when the command has ended
	}
}

// Close closes the connection: with flush, once its output is sent.
func (cl *Client) Close(flush bool) {
	if !flush {
		cl.Kill()
		return
	}
	cl.Halt(HaltClosing)
	cl.Wake()
}

// Drop disconnects a client that has passed a limit, and logs why.
func (cl *Client) Drop(why string) {
	if !cl.Killed() {
		cl.set.log.Warn("closing a client: "+why, "id", cl.ID, "address", cl.Peer.Remote, "name", cl.Name)
		cl.Kill()
	}
}

// Release frees all that a killed client holds.
func (cl *Client) Release() {
	delete(cl.set.byID, cl.ID)
	cl.StopBlocking()
	cl.leaveModes()
	if replica := cl.Replica; replica != nil {
		cl.Replica = nil
		replica.Detach()
	}
	cl.Reply.Release()
	cl.replying.pushes.Release()
}

func (cl *Client) leaveModes() {
	cl.DiscardTransaction()
	cl.set.leaveAll(cl)
	cl.set.StopTracking(cl)
	cl.set.stopMonitoring(cl)
}

// Reset returns the client to its first state.
func (cl *Client) Reset() {
	cl.leaveModes()
	cl.DB, cl.Name, cl.NoEvict, cl.NoTouch = cl.set.op.DB(0), "", false, false
	cl.User, cl.authenticated = cl.set.Users.Default, cl.set.Users.Default.Open
	cl.Reply.RESP3, cl.replying.off, cl.replying.skip = false, false, 0
}

// Protocol returns the version of RESP that the client speaks.
func (cl *Client) Protocol() int {
	if cl.Reply.RESP3 {
		return 3
	}
	return 2
}

// Describe returns the client's line of CLIENT LIST. Fields that came after Redis 7.0 are at its end.
func (cl *Client) Describe() string {
	t, subs := cl.Tracking, &cl.subscriptions
	flags := strings.Join(call.Named(
		call.If(cl.monitor, "O"), call.If(cl.Replica != nil, "S"), call.If(subs.total() > 0, "P"),
		call.If(cl.Tx.Open, "x"), call.If(cl.Halted(haltBlocked|haltPaused), "b"), call.If(t != nil, "t"),
		call.If(t != nil && t.BrokenRedirect, "R"), call.If(t != nil && t.Broadcast, "B"), call.If(cl.Tx.Touched, "d"),
		call.If(cl.Halted(HaltClosing), "c"), call.If(cl.Killed(), "A"), call.If(cl.Peer.Unix, "U"),
		call.If(cl.NoEvict, "e"), call.If(cl.NoTouch, "T"),
	), "")
	queued, last, events := -1, "NULL", "r"
	if cl.Tx.Open {
		queued = len(cl.Tx.Queued)
	}
	if cl.Last != nil {
		last = cl.Last.Name
	}
	if cl.Unsent > 0 {
		events = "rw"
	}
	var b strings.Builder
	fmt.Fprintf(&b, "id=%d addr=%s laddr=%s fd=%d name=%s age=%d idle=%d flags=%s db=%d ",
		cl.ID, cl.Peer.Remote, cl.Peer.Local, cl.Peer.FD, cl.Name, int(cl.Age().Seconds()),
		int((cl.set.clock.Elapsed() - cl.lastActive).Seconds()), cmp.Or(flags, "N"), cl.DB.Index())
	fmt.Fprintf(&b, "sub=%d psub=%d ssub=%d multi=%d ",
		len(subs.names[Channels]), len(subs.names[Patterns]), len(subs.names[Shards]), queued)
	// A connection has no buffers of its own while it is idle, so the fields for their sizes are 0.
	fmt.Fprintf(&b, "qbuf=%d qbuf-free=0 argv-mem=%d multi-mem=%d rbs=0 rbp=0 obl=0 oll=%d omem=%d tot-mem=%d ",
		cl.Unparsed, cl.JobBytes, cl.Tx.bytes, min(1, cl.outputBytes()), cl.outputBytes(), cl.memory())
	fmt.Fprintf(&b, "events=%s cmd=%s user=%s redir=%d resp=%d lib-name=%s lib-ver=%s watch=%d",
		events, last, cl.User.Name, cl.Redirection(), cl.Protocol(), cl.LibName, cl.LibVersion, len(cl.Tx.watches))
	return b.String()
}
