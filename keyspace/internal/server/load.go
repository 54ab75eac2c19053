package server

import (
	"errors"
	"time"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/table"
	"ebb/resp"
)

// While the files are being loaded, clients get a turn this often.
const loadingTurn = 5 * time.Millisecond

// errNeedsEvicted ends a load in which a policy that must keep some keys would have to give up one of them.
var errNeedsEvicted = errors.New("the log builds on a key that has been evicted")

// Load loads the data, and brings it within the limits. Meanwhile clients are answered only about its progress.
func (s *Server) Load() error {
	s.loading = true
	s.followState()
	aux, evicted, err := s.loadFiles()
	if errors.Is(err, errNeedsEvicted) {
		err = s.loadWithoutLimits()
	}
	if err == nil {
		err = s.files.Start(evicted)
	}
	if err != nil {
		s.files.Close()
		return err
	}
	if evicted {
		aux = nil // the data is no longer that of any place in the stream
	}
	s.loading = false
	s.node.Start(aux)
	s.files.Follow()
	s.data.Stats.Hits, s.data.Stats.Misses = 0, 0
	s.Clock.Advance()
	for s.data.Cycle(); s.data.HasChores(); {
		s.Chores.Run(CycleTime)
	}
	if s.overLimit() && !s.node.IsReplica() {
		s.log.Warn("the data is over the limit and the policy cannot evict it, so writes that add to it are refused",
			"used_memory", s.data.Used(), "keys", s.data.Len(), "policy", s.Config.MaxMemoryPolicy)
	}
	for cl := range s.Clients.All() {
		cl.Resume(clients.HaltLoading)
	}
	return nil
}

func (s *Server) overLimit() bool {
	c := s.Config
	return c.MaxMemory > 0 && s.data.Used() > c.MaxMemory || c.MaxKeys > 0 && int64(s.data.Len()) > c.MaxKeys
}

func (s *Server) loadFiles() (aux map[string]string, evicted bool, err error) {
	r := &replayer{server: s, client: s.Clients.NewInternal("log", call.FromLog)}
	s.replay, s.Clients.Current, s.op.Loading = r, r.client, true
	nextTurn := s.Clock.Stopwatch() + loadingTurn
	aux, err = s.files.LoadFiles(r, func() {
		if s.Clock.Stopwatch() >= nextTurn {
			s.host.ServeOthers()
			nextTurn = s.Clock.Stopwatch() + loadingTurn
		}
	})
	s.replay, s.Clients.Current, s.op.Loading = nil, nil, false
	return aux, r.hasEvicted, err
}

// loadWithoutLimits starts again and leaves eviction until the end, when it is known which keys have a deadline.
func (s *Server) loadWithoutLimits() error {
	s.log.Warn("loading again without the limits, because the log builds on keys that a volatile policy would evict")
	cfg := s.Config
	bytes, keys := cfg.MaxMemory, cfg.MaxKeys
	cfg.MaxMemory, cfg.MaxKeys = 0, 0
	s.clearData()
	err := s.data.Configure()
	if err == nil {
		_, _, err = s.loadFiles()
	}
	cfg.MaxMemory, cfg.MaxKeys = bytes, keys
	return errors.Join(err, s.data.Configure())
}

// clearData removes all keys and libraries, without a word to the journal.
func (s *Server) clearData() {
	for i := range s.data.Databases() {
		s.Clients.DatabaseReplaced(i, s.op.DB(i))
		s.op.DB(i).Flush()
	}
	s.Clients.InvalidateAll()
	s.scripts.FlushLibraries()
}

// runReplayed runs a command that has already had its effect, here or on a primary. Only the system can refuse it
// memory, and eviction catches up afterwards.
func (s *Server) runReplayed(cl *clients.Client, cmd *table.Command, args resp.Command) error {
	s.op.SetMode(db.Unlimited)
	err := s.invoke(cl, cmd, args)
	cl.Reply.Truncate(0)
	s.op.SetMode(db.Strict)
	s.op.End()
	return err
}
