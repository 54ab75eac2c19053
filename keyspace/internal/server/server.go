// Package server takes each command from its arrival to its reply: it finds it in the table, admits it, runs it and
// closes its unit. It owns the parts that commands share, and wires them together. All of it belongs to the keyspace
// goroutine.
package server

import (
	"cmp"
	"log/slog"
	"slices"
	"time"

	"ebb/expire"
	"ebb/internal/buffer"
	"ebb/internal/config"
	"ebb/keyspace/internal/acl"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/chore"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/command/scripting"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/durability"
	"ebb/keyspace/internal/jobs"
	"ebb/keyspace/internal/journal"
	"ebb/keyspace/internal/persist"
	"ebb/keyspace/internal/replication"
	"ebb/keyspace/internal/stats"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/table"
	"ebb/keyspace/internal/value/hash"
	"ebb/keyspace/internal/value/list"
	"ebb/keyspace/internal/value/set"
	"ebb/keyspace/internal/value/stream"
	"ebb/keyspace/internal/value/zset"
)

// CycleTime is how often the host calls Cycle.
const CycleTime = 100 * time.Millisecond

// A Host is the goroutine that a Server runs on.
type Host interface {
	// Post has task run between two batches, or while a script is busy. Any goroutine but the host's may call it.
	Post(task func())
	// ServeOthers serves the batches and tasks that are waiting, from inside work that is taking long.
	ServeOthers()
	// KeepInput takes over the memory that the running command's arguments lie in, if it can.
	KeepInput() (input buffer.Buffer, kept bool)
	// Stop ends the server. lost, if not nil, says why data could not be saved first.
	Stop(lost error)
}

// A Server is what commands run against.
type Server struct {
	Config  *config.Config
	Clock   *expire.Clock
	Clients *clients.Set
	Chores  *chore.Scheduler

	data    *db.Data
	op      *db.Op // of every command that is not a job
	env     call.Env
	journal journal.Journal
	table   table.Table
	stats   *stats.Stats
	jobs    *jobs.Set
	files   *durability.Files
	scripts *scripting.Scripts
	node    *replication.Node
	log     *slog.Logger
	host    Host

	state
	replica  replicaState
	shutdown shutdownState
	replay   *replayer // while the files are being loaded

	inUnit    bool  // a transaction or script is running
	unitStart int64 // the data's count of changes when that began
	// deferredKeys are ready, but a job holds something that their blocked clients need.
	deferredKeys   []clients.Key
	servingBlocked bool
	// deferredTasks wait for the end of a busy script, or of loading.
	deferredTasks []func()

	// Scratch.
	unitArgs call.ArgsBuffer
	claims   jobs.Claims
	keys     []call.KeyArg
}

// state is what the admission chain needs of the other parts. followState keeps it true.
type state struct {
	// restricted is set if any of the next three is.
	restricted   bool
	diskRefusal  error
	writeRefusal error // of the disk, or of replication
	readRefusal  error // of a replica without data to serve
	busy         error // the reply to others while a script runs long
	loading      bool
}

// New returns a server with empty databases, which holds the locks on its files. Load follows.
func New(cfg *config.Config, clock *expire.Clock, log *slog.Logger, host Host) (*Server, error) {
	s := &Server{Config: cfg, Clock: clock, log: log, host: host, stats: stats.New(&cfg.Settings, clock)}
	s.env = call.Env{Clock: clock, Journal: &s.journal, Cluster: cfg.ClusterEnabled, AlwaysYield: store.Checked}
	s.followLimits()
	if cfg.MaxMemory > store.MaxBytes {
		log.Warn("maxmemory is more than one server can hold, so the limit is lower", "limit", int64(store.MaxBytes))
	}
	var err error
	s.data, err = db.New(&cfg.Settings, clock, (*keyListener)(s))
	if err != nil {
		return nil, err
	}
	s.op = s.data.NewOp()
	if err := s.wire(); err != nil {
		s.data.Close()
		return nil, err
	}
	return s, nil
}

func (s *Server) wire() (err error) {
	settings := &s.Config.Settings
	users := new(acl.Users) // filled in once the table is there
	s.Clients = clients.NewSet(clients.Parts{
		Config: s.Config, Env: &s.env, Op: s.op, Stats: s.stats, Users: users, Log: s.log,
		Post: s.Post, PauseChanged: s.followState, KeysReady: func() { s.betweenUnits(s.serveReady) },
	})
	s.jobs = jobs.NewSet(s.Clients, s.Clock, (*jobHost)(s))
	s.scripts = scripting.New(scripting.Parts{
		Settings: settings, Clients: s.Clients, Table: &s.table, Op: s.op, Log: s.log, Server: (*scriptHost)(s),
	})
	s.node = replication.New(settings, s.Clock, s.log, (*replicationHost)(s))
	s.replica.recorder = replication.NewRecorder(s.node)
	s.files, err = durability.Open(settings, s.data, s.Clients, s.log, durability.Host{
		Host: persist.Host{Libraries: s.scripts.LibrarySources, Settled: s.jobs.Settled, Aux: s.snapshotAux},
		Post: s.Post, BetweenUnits: s.betweenUnits, Changed: s.filesChanged,
	})
	if err != nil {
		return err
	}
	s.Chores = chore.New(s.Clock, s.dataChore(), chore.Chore{Pending: s.jobs.Pending, Work: s.jobs.Work},
		s.files.Chore(), s.replicaChore(), s.localExpiryChore())
	if err := s.buildTable(users); err != nil {
		s.files.Close()
		return err
	}
	return nil
}

// Close frees the data.
func (s *Server) Close() {
	s.jobs.FinishAll()
	s.node.Close()
	s.files.Close()
	s.data.Close()
}

// AlwaysYield makes a job of every command that can be one. It is for tests.
func (s *Server) AlwaysYield() { s.env.AlwaysYield = true }

// Data returns the databases.
func (s *Server) Data() *db.Data { return s.data }

// Post has a task run on the keyspace goroutine.
func (s *Server) Post(task func()) { s.host.Post(task) }

func (s *Server) runDeferredTasks() {
	for len(s.deferredTasks) > 0 && s.busy == nil && !s.loading {
		task := s.deferredTasks[0]
		s.deferredTasks = slices.Delete(s.deferredTasks, 0, 1)
		task()
	}
}

// reconfigure applies the settings after a change. If it fails, the caller undoes the change and calls it again.
func (s *Server) reconfigure() error {
	s.followLimits()
	if err := s.data.Configure(); err != nil {
		return err
	}
	defer s.files.Follow()
	return s.files.Configure()
}

func (s *Server) followLimits() {
	c := s.Config
	s.env.Limits = call.Limits{
		Hash:   hash.Limits{Fields: c.HashMaxListpackEntries, Bytes: c.HashMaxListpackValue},
		List:   list.Limits{RunSize: c.ListMaxListpackSize, CompressDepth: c.ListCompressDepth},
		ZSet:   zset.Limits{Members: c.ZSetMaxListpackEntries, MemberBytes: c.ZSetMaxListpackValue},
		Stream: stream.Limits{Entries: c.StreamNodeMaxEntries, Bytes: c.StreamNodeMaxBytes},
		Set: set.Limits{
			Integers: c.SetMaxIntsetEntries, Strings: c.SetMaxListpackEntries, StringBytes: c.SetMaxListpackValue,
		},
		SparseSketchBytes: c.HLLSparseMaxBytes, StringBytes: c.ProtoMaxBulkLen,
	}
}

func (s *Server) filesChanged() {
	s.followState()
	if !s.files.Closed() && !s.inUnit {
		s.node.LogSynced()
		s.node.BeginCopy()
	}
}

// followState brings the journal, the data and the admission chain into line with the files, the role and any pause.
func (s *Server) followState() {
	var replicas journal.Reader
	if s.node.Records() {
		replicas = s.replica.recorder
	}
	s.journal.SetReaders(s.files.Reader(), replicas)

	replica, paused := s.Config.ReplicaOf.Host != "", s.Clients.Paused()
	s.data.HideDue = paused || replica
	s.data.NoEviction = paused || replica && s.Config.ReplicaIgnoreMaxMemory

	s.diskRefusal = nil
	if !s.files.Closed() {
		s.diskRefusal = s.files.Refusal()
	}
	s.writeRefusal, s.readRefusal = cmp.Or(s.diskRefusal, s.node.WriteRefusal()), s.replicaRefusal()
	s.restricted = s.writeRefusal != nil || s.readRefusal != nil
}

// Cycle does what is due every CycleTime.
func (s *Server) Cycle() {
	if s.busy != nil || s.loading || s.files.Closed() {
		return
	}
	s.Clock.Advance()
	s.runDeferredTasks()
	s.data.Cycle()
	s.Clients.Sweep()
	s.finishUnit()
	s.flush()
	s.files.Tend()
	s.tickReplication()
	s.data.Charge(db.Tracking, s.Clients.TrackingBytes()+s.replica.local.bytes-s.data.Charged(db.Tracking))
	s.stats.HotKeys.StopIfDue(s.Clock.Elapsed())
	s.stats.Sample(s.gauges())
}

// dataChore waits while the disk is behind, since removing a key gives it more to write.
func (s *Server) dataChore() chore.Chore {
	return chore.Chore{
		Pending: func() bool { return !s.files.Behind() && s.data.HasChores() },
		Work: func(until time.Duration) {
			began := s.Clock.Elapsed()
			s.data.CatchUp()
			s.data.Chores(s.Clock.Stopwatch() + until - began)
			s.finishUnit()
			s.flush()
			s.stats.NoteLatency("chores", s.Clock.Stopwatch()-began)
		},
	}
}

// finishUnit follows each thing that is atomic: a command, a transaction, a script or a slice of chores.
func (s *Server) finishUnit() {
	s.journal.Commit()
	s.Clients.FinishUnit()
	if s.Clients.HasReady() {
		s.serveBlocked()
	}
}

// serveReady serves the clients whose keys have been made ready outside any command.
func (s *Server) serveReady() {
	s.Clock.Advance()
	s.finishUnit()
	s.flush()
}

// flush sends the finished units on their way to the disk and the replicas.
func (s *Server) flush() {
	s.files.Flush()
	s.node.Flush()
}

// betweenUnits runs a task now, or else once the busy script or the loading has ended.
func (s *Server) betweenUnits(task func()) {
	s.deferredTasks = append(s.deferredTasks, task)
	s.runDeferredTasks()
}
