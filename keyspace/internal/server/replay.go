package server

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/persist"
	"ebb/keyspace/internal/table"
	"ebb/resp"
)

// A replayer runs the commands of the log while the server starts.
//
// Keys are evicted meanwhile, and later commands may build on them. Run as they stand, those would make part of a
// value, or a wrong one. So a key that is there is always whole: a command that names a key that may have been
// evicted is skipped, and the other keys that it names are evicted too.
type replayer struct {
	server     *Server
	client     *clients.Client
	evicted    *persist.KeyFilter // nil until the first eviction
	hasEvicted bool               // which FLUSHALL does not undo
}

func (r *replayer) LoadLibrary(code []byte) error { return r.server.scripts.LoadSavedLibrary(code) }

func (r *replayer) Rewind() { r.client.DB = r.server.op.DB(0) }

// lose notes an eviction.
func (r *replayer) lose(key []byte) {
	r.hasEvicted = true
	if !r.server.Config.AppendOnly {
		return
	}
	if r.evicted == nil {
		r.evicted = persist.NewKeyFilter(r.server.data.Used())
	}
	r.evicted.Add(key)
}

func (r *replayer) Replay(args [][]byte) error {
	s := r.server
	cmd := s.table.FindLogged(args)
	if err := s.admit(r.client, cmd, args); err != nil {
		return err
	}
	if cmd.Is(call.DeletesAll) {
		r.evicted = nil
	}
	if r.evicted != nil && r.buildsOnEvicted(cmd, args) {
		return r.forfeit(cmd, args)
	}
	switch err := s.runReplayed(r.client, cmd, args); {
	case err == nil:
		return nil
	case isUnderstood(err) && !cmd.Is(call.Replayable):
		return fmt.Errorf("%w: %s: %w", persist.ErrCommandFailed, cmd.Name, err)
	default:
		return fmt.Errorf("%s failed: %w", cmd.Name, err)
	}
}

// isUnderstood reports whether a command failed because of the data that it met, as it would in Redis. Otherwise it
// has an option that ebb lacks, or there is no memory for it, and going on would lose its write.
func isUnderstood(err error) bool {
	return !errors.Is(err, call.ErrSyntax) && !errors.Is(err, call.ErrUnsupported) &&
		!strings.HasPrefix(err.Error(), "OOM ")
}

func (r *replayer) buildsOnEvicted(cmd *table.Command, args resp.Command) bool {
	switch {
	case cmd.Overwrites != nil && cmd.Overwrites(args):
		return false
	case cmd.Patterns != nil && len(cmd.Patterns(args)) > 0:
		return true // a pattern may lead to any key
	}
	return slices.ContainsFunc(cmd.AppendKeys(nil, args), func(key call.KeyArg) bool {
		return !r.client.DB.Has(args[key.At]) && r.evicted.MayHold(args[key.At])
	})
}

// forfeit gives up the keys of a command that cannot be run.
func (r *replayer) forfeit(cmd *table.Command, args resp.Command) error {
	s := r.server
	if !s.data.Evicts(false) {
		return errNeedsEvicted
	}
	for _, key := range cmd.AppendKeys(nil, args) {
		r.client.DB.Forfeit(args[key.At])
		if key.Use&call.OW != 0 && cmd.Is(call.AnyDatabase) && call.HasWord(args[key.At+1:], "db") {
			for i := range s.data.Databases() {
				s.op.DB(i).Forfeit(args[key.At])
			}
		}
	}
	s.op.End()
	return nil
}
