// Package command runs Redis's commands. It has a file for each family, one table that describes them all
// (table.go), and the state that commands share: clients, blocked clients, subscriptions and statistics.
// All of it belongs to the keyspace goroutine.
package command

import (
	"log/slog"
	"time"

	"ebb/expire"
	"ebb/internal/config"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/script"
	"ebb/keyspace/internal/store"
)

// CycleTime is how often the host calls Cycle.
const CycleTime = 100 * time.Millisecond

// A Host is the goroutine that a Server runs on.
type Host interface {
	// Post has task run between two batches, or while a script is busy. Any goroutine but the host's may call it.
	Post(task func())
	// ServeOthers serves the batches and tasks that are waiting, from inside a command that is taking long.
	ServeOthers()
	// Stop ends the server.
	Stop()
}

// A Server is what commands run against.
type Server struct {
	Config *config.Config
	Clock  *expire.Clock
	Data   *db.Data
	Log    *slog.Logger
	Host   Host

	op       *db.Op
	table    *table
	clients  clientSet
	blocking blockedClients
	watched  map[dbKey]clientGroup
	topics   topics
	tracker  tracker
	monitors []*Client
	pause    pause
	stats    serverStats
	slowlog  slowlog
	spikes   spikes
	journal  journaling
	throttle throttle
	files    persistence
	scripts  scripting

	current *Client // whose command is running, or nil
	busy    error   // the reply to others while a script runs long
	chores  []Chore
	// unitStart is Data.Changes when the running transaction or script began.
	unitStart int64

	lastRewrite <-chan struct{} // closed when the last CONFIG REWRITE has ended
}

// A Chore works until the clock's stopwatch reads until, and reports whether it has more to do at once.
type Chore func(until time.Duration) (more bool)

// NewServer returns a server with empty databases.
func NewServer(cfg *config.Config, clock *expire.Clock, log *slog.Logger, host Host) (*Server, error) {
	s := &Server{Config: cfg, Clock: clock, Log: log, Host: host, table: newTable()}
	s.stats.start(clock)
	s.scripts.Engine = script.New(&cfg.ScriptMaxMemory, log)
	var err error
	s.Data, err = db.New(&cfg.Settings, clock, (*keyListener)(s))
	s.op = s.Data.NewOp()
	if cfg.MaxMemory > store.MaxBytes {
		log.Warn("maxmemory is more than one server can hold, so the limit is lower", "limit", int64(store.MaxBytes))
	}
	return s, err
}

// Close frees the data.
func (s *Server) Close() {
	s.closeFiles()
	s.Data.Close()
}

// reconfigure applies the settings after a change. If it fails, the caller undoes the change and calls it again.
func (s *Server) reconfigure() error {
	if err := s.Data.Configure(); err != nil {
		return err
	}
	defer s.followFiles()
	return s.files.Configure()
}

// Cycle does what is due every CycleTime.
func (s *Server) Cycle() {
	if s.busy != nil {
		return
	}
	s.Clock.Advance()
	if s.pause.timer == nil {
		s.Data.Cycle()
	}
	s.sweepClients()
	s.finishUnit()
	s.flushFiles()
	s.tendFiles()
	s.stats.sample(s.Clock.Elapsed())
}

// addChore has chore run in slices between batches until it has no more to do.
func (s *Server) addChore(chore Chore) { s.chores = append(s.chores, chore) }

// HasChores reports whether Chores has work to do.
func (s *Server) HasChores() bool { return len(s.chores) > 0 || s.dataHasChores() }

// dataHasChores leaves those chores until later while the disk is behind, since removing a key gives it more to write.
func (s *Server) dataHasChores() bool { return !s.throttle.congested && s.Data.HasChores() }

// Chores works for about slice, which the kinds of chore share.
func (s *Server) Chores(slice time.Duration) {
	until := s.Clock.Advance()
	if s.dataHasChores() {
		slice /= time.Duration(len(s.chores) + 1)
		s.Data.CatchUp()
		until = s.Clock.Stopwatch() + slice
		s.Data.Chores(until)
		s.finishUnit()
		s.flushFiles()
		s.noteLatency("chores", s.Clock.Stopwatch()-s.Clock.Elapsed())
	} else if len(s.chores) > 0 {
		slice /= time.Duration(len(s.chores))
	}
	for i := 0; i < len(s.chores); {
		until += slice
		if s.chores[i](until) {
			i++
		} else {
			s.chores = append(s.chores[:i], s.chores[i+1:]...)
		}
	}
}
