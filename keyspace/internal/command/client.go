package command

import (
	"time"

	"ebb/keyspace/internal/db"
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

// A halt is a reason why a client's commands wait.
type halt uint16

const (
	haltBlocked   halt = 1 << iota // in a blocking command
	haltSuspended                  // until a command's work on another goroutine is done
	haltDetached                   // its long command has let go of its batch
	haltSync                       // until its replies' writes are on disk
	haltPaused                     // by CLIENT PAUSE
	haltThrottled                  // until a snapshot or the log has caught up
	haltClosing                    // to be closed once its output is sent
	haltKilled                     // to be closed at once
)

// A Client is the state of one connection, or of the server's own caller of commands, such as a script.
type Client struct {
	Reply resp.Writer
	// Unsent and Unparsed are the bytes of output and input that the connection holds for the client.
	Unsent, Unparsed int

	peer       Peer
	id         int64
	db         *db.DB
	call       Call
	halted     halt
	woken      bool
	gone       bool
	trusted    bool // needs no password, or has given it
	unlogged   bool // a script has turned the log off for its commands
	name       string
	libName    string
	libVersion string
	created    time.Duration
	lastActive time.Duration
	last       *command

	accounted int // its share of clientSet.bytes
	noEvict   bool
	monitor   bool

	replying      replying
	subscriptions subscriptions
	tracking      *tracking
	tx            transaction
	blocked       *blockedCall
	syncing       syncWait
}

// clientSet is the connected clients.
type clientSet struct {
	byID   map[int64]*Client
	lastID int64
	bytes  int64 // that they take together
	swept  time.Duration
}

// newClient returns a client that is not in the list of connections.
func (s *Server) newClient(peer Peer) *Client {
	s.clients.lastID++
	now := s.Clock.Elapsed()
	cl := &Client{peer: peer, id: s.clients.lastID, db: s.op.DB(0), created: now, lastActive: now}
	cl.call = Call{Server: s, Client: cl, Reply: &cl.Reply}
	cl.trusted = s.Config.RequirePass == ""
	return cl
}

// newInternalClient returns a client for the server's own use, as by a script or the replay of a log.
func (s *Server) newInternalClient() *Client {
	cl := s.newClient(Peer{Remote: "lua", Wake: func() {}})
	cl.trusted = true
	return cl
}

// Connect admits a connection. A client that is refused has the reason as its output, and is closing.
func (s *Server) Connect(peer Peer) *Client {
	s.Clock.Advance()
	cl := s.newClient(peer)
	if err := s.refuseConnection(peer); err != "" {
		s.stats.rejectedConnections++
		cl.Reply.Error(err)
		cl.halted = haltClosing
		return cl
	}
	if s.clients.byID == nil {
		s.clients.byID = map[int64]*Client{}
	}
	s.clients.byID[cl.id] = cl
	s.stats.connections++
	return cl
}

// ErrTooManyClients is the last word to a connection for which there is no room.
const ErrTooManyClients = resp.Error("ERR max number of clients reached")

func (s *Server) refuseConnection(peer Peer) resp.Error {
	switch {
	case len(s.clients.byID) >= s.Config.MaxClients:
		return ErrTooManyClients
	case s.Config.ProtectedMode && s.Config.RequirePass == "" && !peer.Loopback && !peer.Unix:
		return "DENIED ebb is running in protected mode because protected mode is enabled and no password is set. " +
			"In this mode connections are only accepted from the loopback interface. " +
			"Set a password with requirepass, or, if no stranger can reach this server, set protected-mode to no."
	}
	return ""
}

// Disconnect forgets a client whose connection has closed.
func (s *Server) Disconnect(cl *Client) {
	cl.gone = true
	s.kill(cl)
}

// kill closes a client's connection without sending it anything more.
func (s *Server) kill(cl *Client) {
	cl.halted |= haltKilled
	s.clients.bytes -= int64(cl.accounted)
	cl.accounted = 0
	s.wake(cl)
	if cl != s.current && !cl.replying.underWay {
		s.release(cl) // otherwise Run does, when the command has ended
	}
}

// release frees all that a killed client holds.
func (s *Server) release(cl *Client) {
	delete(s.clients.byID, cl.id)
	s.stopBlocking(cl)
	s.resetClient(cl)
	cl.Reply.Release()
	cl.replying.pushes.Release()
}

// resetClient ends every mode that a client may be in.
func (s *Server) resetClient(cl *Client) {
	s.discardTransaction(cl)
	s.leaveAll(cl)
	s.stopTracking(cl)
	s.stopMonitoring(cl)
}

// wake has the connection come for its output, and go on with its commands.
func (s *Server) wake(cl *Client) {
	if !cl.woken && !cl.gone {
		cl.woken = true
		cl.peer.Wake()
	}
}

// Fail answers input that cannot be parsed, after which the connection closes.
func (s *Server) Fail(cl *Client, err error) {
	s.writeError(cl, err)
	cl.halted |= haltClosing
}

// Ready reports whether the client's commands may run.
func (cl *Client) Ready() bool { return cl.halted == 0 }

// Blocked reports whether the client waits in a blocking command.
func (cl *Client) Blocked() bool { return cl.halted&haltBlocked != 0 }

// Closing reports whether the connection is to close once its output is sent.
func (cl *Client) Closing() bool { return cl.halted&haltClosing != 0 }

// Killed reports whether the connection is to close at once.
func (cl *Client) Killed() bool { return cl.halted&haltKilled != 0 }

// Arrive notes that a batch has come from a client, which answers any wake, and what its connection holds.
func (s *Server) Arrive(cl *Client, unsent, unparsed int, traffic Traffic) {
	cl.woken, cl.Unsent, cl.Unparsed = false, unsent, unparsed
	s.stats.traffic.add(traffic)
	if traffic.BytesIn > 0 || traffic.BytesOut > 0 && unsent > 0 {
		cl.lastActive = s.Clock.Elapsed()
	}
}

// Limits returns the bounds on the client's requests.
func (s *Server) Limits(cl *Client) resp.Limits {
	return resp.Limits{MaxBulkBytes: int(s.Config.ProtoMaxBulkLen), Guest: s.mustAuthenticate(cl)}
}

func (s *Server) mustAuthenticate(cl *Client) bool { return !cl.trusted && s.Config.RequirePass != "" }
