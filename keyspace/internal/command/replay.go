package command

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/persist"
	"ebb/resp"
)

// errNeedsEvicted ends a load in which a policy that must keep some keys would have to give up one of them.
var errNeedsEvicted = errors.New("the log builds on a key that has been evicted")

// A replayer runs the commands of the log while the server starts.
//
// Keys are evicted meanwhile, and later commands may build on them. Run as they stand, those would make part of a
// value, or a wrong one. So a key that is there is always whole: a command that names a key that may have been
// evicted is skipped, and the other keys that it names are evicted too.
type replayer struct {
	server  *Server
	client  *Client
	evicted *persist.KeyFilter // nil until the first eviction
	any     bool               // whether there has been one, which FLUSHALL does not undo
}

// Open takes the locks on the server's files, loads the data, and brings it within the limits.
func (s *Server) Open() (err error) {
	host := persist.Host{Libraries: s.librarySources, Wake: s.wakeFiles}
	s.files.Keeper, err = persist.New(&s.Config.Settings, s.Data, s.Clock, s.Log, host)
	if err != nil {
		return err
	}
	evicted, err := s.load()
	if errors.Is(err, errNeedsEvicted) {
		err = s.loadWithoutLimits()
	}
	if err == nil {
		err = s.files.Start(evicted)
	}
	if err != nil {
		s.closeFiles()
		return err
	}
	s.followFiles()
	s.Data.Stats.Hits, s.Data.Stats.Misses = 0, 0
	s.Clock.Advance()
	for s.Data.Cycle(); s.Data.HasChores(); {
		s.Chores(CycleTime)
	}
	if c := s.Config; c.MaxMemory > 0 && s.Data.Used() > c.MaxMemory || c.MaxKeys > 0 && int64(s.Data.Len()) > c.MaxKeys {
		s.Log.Warn("the data is over the limit and the policy cannot evict it, so writes that add to it are refused",
			"used_memory", s.Data.Used(), "keys", s.Data.Len(), "policy", c.MaxMemoryPolicy)
	}
	return nil
}

func (s *Server) load() (evicted bool, err error) {
	r := &replayer{server: s, client: s.newInternalClient()}
	r.client.call.nested = true
	s.files.replay, s.current = r, r.client
	err = s.files.Load(r)
	s.files.replay, s.current = nil, nil
	return r.any, err
}

// loadWithoutLimits starts again and leaves eviction until the end, when it is known which keys have a deadline.
func (s *Server) loadWithoutLimits() error {
	s.Log.Warn("loading again without the limits, because the log builds on keys that a volatile policy would evict")
	cfg := s.Config
	bytes, keys := cfg.MaxMemory, cfg.MaxKeys
	cfg.MaxMemory, cfg.MaxKeys = 0, 0
	r := &replayer{server: s, client: s.newInternalClient()}
	r.client.call.nested = true
	err := errors.Join(s.Data.Configure(),
		r.Replay(resp.Command{[]byte("FLUSHALL")}), r.Replay(resp.Command{[]byte("FUNCTION"), []byte("FLUSH")}))
	if err == nil {
		_, err = s.load()
	}
	cfg.MaxMemory, cfg.MaxKeys = bytes, keys
	return errors.Join(err, s.Data.Configure())
}

func (r *replayer) LoadLibrary(code []byte) error { return r.server.loadSavedLibrary(code) }

func (r *replayer) Rewind() { r.client.db = r.server.op.DB(0) }

// lose notes an eviction.
func (r *replayer) lose(key []byte) {
	cfg := r.server.Config
	r.any = true
	if !cfg.AppendOnly {
		return
	}
	if r.evicted == nil {
		r.evicted = persist.NewKeyFilter(r.server.Data.Used())
	}
	r.evicted.Add(key)
}

func (r *replayer) Replay(args [][]byte) error {
	s, cl := r.server, r.client
	cmd, err := s.resolve(args)
	switch {
	case cmd == nil:
		return fmt.Errorf("unknown command %.40q", args[0])
	case err != nil:
		return err
	case cmd.is(Admin) || !cmd.is(Write|MayWrite) && cmd.Name != "select" && cmd.Name != "script|load" && cmd.Name != "ping":
		return fmt.Errorf("%q is not a write", cmd.Name)
	case cmd.Name == "flushall":
		r.evicted = nil
	}
	s.op.SetMode(db.Committed)
	switch {
	case r.evicted == nil || overwrites(cmd, args) || !r.buildsOnEvicted(cmd, args):
		err = s.invoke(&cl.call, cmd, args)
		cl.Reply.Truncate(0)
	case s.Data.Evicts(false):
		r.forfeit(cmd, args)
	default:
		err = errNeedsEvicted
	}
	s.op.SetMode(db.Strict)
	s.op.End()
	if err != nil {
		return fmt.Errorf("%s failed: %w", cmd.Name, err)
	}
	return nil
}

// overwrites reports whether a logged command leaves the same in its keys whatever they held.
func overwrites(cmd *command, args resp.Command) bool {
	switch cmd.Name {
	case "set":
		return !hasWord(args[3:], "keepttl") && !hasWord(args[3:], "xx")
	case "setex", "psetex", "setnx", "getset", "mset", "msetnx", "restore", "del", "unlink":
		return true
	}
	return false
}

func hasWord(args [][]byte, word string) bool {
	return slices.ContainsFunc(args, func(arg []byte) bool { return isWord(arg, word) })
}

func (r *replayer) buildsOnEvicted(cmd *command, args resp.Command) bool {
	if cmd.Name == "sort" && slices.ContainsFunc(args[2:], func(arg []byte) bool { return bytes.IndexByte(arg, '*') >= 0 }) {
		return true // a pattern may lead to any key
	}
	return slices.ContainsFunc(cmd.Keys.positions(args), func(i int) bool {
		return !r.client.db.Has(args[i]) && r.evicted.MayHold(args[i])
	})
}

// forfeit gives up the keys of a command that cannot be run.
func (r *replayer) forfeit(cmd *command, args resp.Command) {
	for _, i := range cmd.Keys.positions(args) {
		r.client.db.Forfeit(args[i])
	}
	if cmd.Name == "copy" && hasWord(args[3:], "db") {
		for i := range r.server.Data.Databases() {
			r.server.op.DB(i).Forfeit(args[2])
		}
	}
}
