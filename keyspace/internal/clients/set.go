package clients

import (
	"cmp"
	"iter"
	"log/slog"
	"maps"
	"slices"
	"time"

	"ebb/expire"
	"ebb/internal/config"
	"ebb/keyspace/internal/acl"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/info"
	"ebb/keyspace/internal/journal"
	"ebb/keyspace/internal/stats"
	"ebb/resp"
)

// ErrTooManyClients is the last word to a connection for which there is no room.
const ErrTooManyClients = resp.Error("ERR max number of clients reached")

const errProtected = resp.Error("DENIED ebb is running in protected mode because protected mode is enabled and " +
	"no password is set. In this mode connections are only accepted from the loopback interface. " +
	"Set a password with requirepass, or, if no stranger can reach this server, set protected-mode to no.")

// Parts are what a Set needs of the server.
type Parts struct {
	Config *config.Config
	Env    *call.Env
	// Op is the state of the commands that are not jobs.
	Op    *db.Op
	Stats *stats.Stats
	Users *acl.Users
	Log   *slog.Logger
	// Post has a task run on the keyspace goroutine.
	Post func(task func())
	// PauseChanged is called when writes have been paused, or may go on.
	PauseChanged func()
	// KeysReady is called when blocked clients are to be served, though no command has run.
	KeysReady func()
}

// A Set is the connected clients.
type Set struct {
	// Current is the client whose command is running, or nil.
	Current *Client
	Users   *acl.Users
	// Refusals are the commands and passwords that were refused.
	Refusals acl.Log

	blocking blockedClients
	watched  map[Key]clientGroup
	tracker  tracker
	monitors []*Client
	pause    pause
	topics   topics

	byID   map[int64]*Client
	lastID int64
	bytes  int64 // that the clients take together
	swept  time.Duration

	config       *config.Config
	env          *call.Env
	clock        *expire.Clock
	op           *db.Op
	stats        *stats.Stats
	log          *slog.Logger
	post         func(task func())
	pauseChanged func()
	keysReady    func()

	// Scratch.
	keys    []call.KeyArg
	request acl.Request
}

// A Key names a key of a database.
type Key struct {
	DB   int
	Name string
}

// NewSet returns a set without clients.
func NewSet(p Parts) *Set {
	return &Set{
		Users: p.Users, byID: map[int64]*Client{}, config: p.Config, env: p.Env, clock: p.Env.Clock, op: p.Op,
		stats: p.Stats, log: p.Log, post: p.Post, pauseChanged: p.PauseChanged, keysReady: p.KeysReady,
	}
}

func (s *Set) newClient(peer Peer) *Client {
	s.lastID++
	now := s.clock.Elapsed()
	cl := &Client{Peer: peer, ID: s.lastID, DB: s.op.DB(0), set: s, created: now, lastActive: now}
	cl.Call = call.Call{Env: s.env, Caller: cl, Reply: &cl.Reply, Targets: journal.ToAll}
	cl.User, cl.authenticated = s.Users.Default, s.Users.Default.Open
	return cl
}

// NewInternal returns a client for the server's own use, which is not in the list of connections.
func (s *Set) NewInternal(name string, origin call.Origin) *Client {
	cl := s.newClient(Peer{Remote: name, Wake: func() {}})
	cl.User, cl.authenticated, cl.Call.Origin = &acl.User{Name: acl.DefaultName, Unrestricted: true}, true, origin
	return cl
}

// Connect admits a connection. A client that is refused has the reason as its output, and is closing.
func (s *Set) Connect(peer Peer) *Client {
	s.clock.Advance()
	cl := s.newClient(peer)
	if err := s.refusal(peer); err != "" {
		s.stats.RejectedConnections++
		cl.Reply.Error(err)
		cl.halted = HaltClosing
		return cl
	}
	s.byID[cl.ID] = cl
	s.stats.Connections++
	return cl
}

func (s *Set) refusal(peer Peer) resp.Error {
	switch {
	case len(s.byID) >= s.config.MaxClients:
		return ErrTooManyClients
	case s.config.ProtectedMode && s.Users.Default.Open && !peer.Loopback && !peer.Unix:
		return errProtected
	}
	return ""
}

// ByID returns a connected client, or nil.
func (s *Set) ByID(id int64) *Client { return s.byID[id] }

// All yields the connected clients. One may be killed meanwhile.
func (s *Set) All() iter.Seq[*Client] { return maps.Values(s.byID) }

// InOrder returns the connected clients, the oldest first.
func (s *Set) InOrder() []*Client {
	return slices.SortedFunc(s.All(), func(a, b *Client) int { return cmp.Compare(a.ID, b.ID) })
}

// keysOf returns a command's keys, which are good until the next call.
func (s *Set) keysOf(spec *call.Spec, args resp.Command) []call.KeyArg {
	const keptKeys = 1024
	if cap(s.keys) > keptKeys {
		s.keys = nil
	}
	s.keys = spec.AppendKeys(s.keys[:0], args)
	return s.keys
}

// KeyChanged tells the clients that watch a key, wait for it or cache it. by changed it, if any client did.
func (s *Set) KeyChanged(db int, key []byte, by *Client) {
	if len(s.watched) > 0 {
		s.touchWatched(db, key)
	}
	if len(s.blocking.queues) > 0 {
		s.SignalReady(db, key)
	}
	if s.tracker.clients > 0 {
		s.invalidate(key, by)
	}
}

// NoteRead follows a command that may have read keys which the current client caches.
func (s *Set) NoteRead(spec *call.Spec) {
	if s.tracker.clients > 0 {
		s.noteRead(spec)
	}
}

func (s *Set) noteRead(spec *call.Spec) {
	if spec.Is(call.ReadOnly) && !spec.Is(call.RunsCommands) && s.Current != nil && s.Current.Tracking != nil {
		s.trackReads(s.Current)
	}
}

// FinishUnit sends what caching clients are told once for each unit.
func (s *Set) FinishUnit() {
	if s.tracker.clients > 0 {
		s.finishTracking()
	}
}

// Info writes INFO's section on clients.
func (s *Set) Info(t *info.Text) {
	var input, output, timed, replicas, subscribers, watching int
	count := func(n *int, holds bool) {
		if holds {
			*n++
		}
	}
	for cl := range s.All() {
		input, output = max(input, cl.Unparsed), max(output, cl.outputBytes())
		count(&timed, cl.blocked != nil && cl.blocked.timer != nil)
		count(&replicas, cl.Replica != nil)
		count(&subscribers, cl.Subscribed())
		count(&watching, len(cl.Tx.watches) > 0)
	}
	t.Count("connected_clients", len(s.byID)-replicas)
	t.Count("cluster_connections", 0)
	t.Count("maxclients", s.config.MaxClients)
	t.Count("client_recent_max_input_buffer", input)
	t.Count("client_recent_max_output_buffer", output)
	t.Count("blocked_clients", s.blocking.clients+len(s.pause.waiting))
	t.Count("tracking_clients", s.tracker.clients)
	t.Count("clients_in_timeout_table", timed)
	t.Count("pubsub_clients", subscribers)
	t.Count("watching_clients", watching)
	t.Count("total_watched_keys", len(s.watched))
	t.Count("total_blocking_keys", len(s.blocking.queues))
	t.Count("total_blocking_keys_on_nokey", s.blocking.keysAwaitingAnyChange())
}

// StatsInfo writes the clients' part of INFO's section on statistics.
func (s *Set) StatsInfo(t *info.Text) {
	t.Count("pubsub_channels", len(s.topics[Channels]))
	t.Count("pubsub_patterns", len(s.topics[Patterns]))
	t.Count("pubsubshard_channels", len(s.topics[Shards]))
	t.Count("tracking_total_keys", len(s.tracker.readers))
	t.Count("tracking_total_items", s.tracker.items)
	t.Count("tracking_total_prefixes", len(s.tracker.broadcasts))
	t.Number("acl_access_denied_auth", s.Refusals.Totals[acl.AuthFailed])
	t.Number("acl_access_denied_cmd", s.Refusals.Totals[acl.CommandDenied])
	t.Number("acl_access_denied_key", s.Refusals.Totals[acl.KeyDenied])
	t.Number("acl_access_denied_channel", s.Refusals.Totals[acl.ChannelDenied])
}
