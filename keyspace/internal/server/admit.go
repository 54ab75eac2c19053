package server

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"ebb/keyspace/internal/acl"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/slot"
	"ebb/keyspace/internal/table"
	"ebb/resp"
)

const errCrossSlot = resp.Error("CROSSSLOT Keys in request don't hash to the same slot")

// admit is the one admission chain. It returns why a command may not run, or be queued, now. What it checks depends
// on where the command comes from: a client, its transaction, a script, the log or a primary.
func (s *Server) admit(cl *clients.Client, cmd *table.Command, args resp.Command) error {
	origin := cl.Call.Origin
	switch {
	case cmd == nil || !cmd.Takes(len(args)):
		return s.shapeError(origin, cmd, args)
	case origin >= call.FromLog:
		return admitReplayed(cmd)
	case origin == call.FromScript && cmd.Is(call.NoScript):
		return call.Errorf("This Redis command is not allowed from script")
	case cl.MustAuthenticate() && !cmd.Is(call.NoAuth):
		return resp.Error("NOAUTH Authentication required.")
	case cl.Tx.Open && cmd.Is(call.NoMulti):
		return resp.Error("ERR Command not allowed inside a transaction")
	}
	if !cl.User.Unrestricted || s.env.Cluster {
		if err := s.admitKeys(cl, cmd, args); err != nil {
			return err
		}
	}
	switch {
	case origin == call.FromTransaction:
		return nil // the rest was checked for the transaction as a whole
	case origin == call.FromScript:
		return s.scripts.Admit(cmd, args)
	case s.restricted:
		if err := s.admitInState(cl, cmd, args); err != nil {
			return err
		}
	}
	switch {
	case cl.OnlyListens() && !cmd.Is(call.Subscribed):
		return call.Errorf("Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET "+
			"are allowed in this context", cmd.Name)
	case cl.Observes() && cmd.Is(call.Write|call.ReadOnly|call.MayWrite):
		return call.Errorf("Replica can't interact with the keyspace")
	case s.busy != nil && !cmd.Is(call.AllowBusy):
		return s.busy
	case cl.Tx.Open && s.busy == nil && !s.affordsTransaction(cl, cmd, args):
		return db.ErrOOM
	}
	return nil
}

func (s *Server) shapeError(origin call.Origin, cmd *table.Command, args resp.Command) error {
	switch {
	case cmd == nil && origin == call.FromScript:
		return call.Errorf("Unknown Redis command called from script")
	case cmd == nil && origin >= call.FromLog:
		return fmt.Errorf("unknown command %.40q", args[0])
	case cmd == nil:
		return s.table.Unknown(args)
	case origin == call.FromScript:
		return call.Errorf("Wrong number of args calling Redis command from script")
	}
	return call.ErrArityOf(cmd.Name)
}

func admitReplayed(cmd *table.Command) error {
	if cmd.Is(call.Admin) || !cmd.Is(call.Write|call.MayWrite|call.Replayable) {
		return fmt.Errorf("%q is not a write", cmd.Name)
	}
	return nil
}

// flagsOf returns a command's flags. EXEC writes if any of its commands does, and runs on stale data only if all do.
func (s *Server) flagsOf(cl *clients.Client, cmd *table.Command, args resp.Command) call.Flags {
	if !cmd.Is(call.RunsQueue) {
		return s.scripts.FlagsOf(cmd, args)
	}
	flags := cmd.Flags
	for _, q := range cl.Tx.Queued {
		queued := s.scripts.FlagsOf(q.Command, q.Args)
		flags |= queued & (call.Write | call.MayWrite)
		flags &^= ^queued & (call.Stale | call.Loading)
	}
	return flags
}

// admitKeys checks a command against its user's rights, and in cluster mode its keys against each other.
func (s *Server) admitKeys(cl *clients.Client, cmd *table.Command, args resp.Command) error {
	if !cl.User.Unrestricted {
		if denial := s.Clients.Authorize(cl, cmd, args); denial != nil {
			return denialError(cl.Call.Origin, denial)
		}
	}
	if s.env.Cluster && cl.Call.CanWait() && !s.inOneSlot(cl, cmd, args) {
		return errCrossSlot
	}
	if cmd.Patterns == nil {
		return nil
	}
	for _, p := range cmd.Patterns(args) {
		if tag, tagged := slot.Tag(p.Prefix); s.env.Cluster && (!tagged || slot.Of(tag) != slot.Of(args[1])) {
			return call.Errorf("%s option of %s denied in Cluster mode when keys formed by the pattern may be in "+
				"different slots.", p.Option, strings.ToUpper(strings.TrimSuffix(cmd.Name, "_ro")))
		}
		if !s.Clients.ReadsAnyKey(cl, cmd, args) {
			return call.Errorf("%s option of %s denied due to insufficient ACL permissions.",
				p.Option, strings.ToUpper(strings.TrimSuffix(cmd.Name, "_ro")))
		}
	}
	return nil
}

func denialError(origin call.Origin, denial *clients.Denial) error {
	switch origin {
	case call.FromScript:
		return call.Errorf("ACL failure in script: %s", denial.Explain(false))
	case call.FromTransaction:
		reasons := map[acl.Reason]string{
			acl.CommandDenied: "no permission to execute the command or subcommand",
			acl.KeyDenied:     "no permission to touch the specified keys",
			acl.ChannelDenied: "no permission to access one of the channels used as arguments",
		}
		return resp.Error("NOPERM ACLs rules changed between the moment the transaction was accumulated and the " +
			"EXEC call. This command is no longer allowed for the following reason: " + reasons[denial.Reason])
	}
	return resp.Error("NOPERM " + denial.Explain(false))
}

// inOneSlot reports whether all keys of a command, or of the transaction that it runs, have the same slot.
func (s *Server) inOneSlot(cl *clients.Client, cmd *table.Command, args resp.Command) bool {
	commands, first := []clients.Queued{{Command: cmd, Args: args}}, -1
	if cmd.Is(call.RunsQueue) {
		commands = cl.Tx.Queued
	}
	for _, q := range commands {
		s.keys = q.Command.AppendKeys(s.keys[:0], q.Args)
		for _, key := range s.keys {
			number := slot.Of(q.Args[key.At])
			if first >= 0 && number != first {
				return false
			}
			first = number
		}
	}
	return true
}

// admitInState refuses what a failing disk, or the state of replication, rules out.
func (s *Server) admitInState(cl *clients.Client, cmd *table.Command, args resp.Command) error {
	flags := s.flagsOf(cl, cmd, args)
	switch {
	case s.writeRefusal != nil && flags&call.Write != 0:
		return s.writeRefusal
	case s.diskRefusal != nil && cmd.Is(call.HealthCheck):
		return s.diskRefusal
	case s.node.Stale() && flags&call.Stale == 0:
		return errStale
	case s.node.Incomplete() && !runsWithoutData(cl, cmd):
		return s.readRefusal
	}
	return nil
}

// runsWithoutData reports whether a replica takes a command while its copy is incomplete. Sentinel gives it another
// primary in a transaction.
func runsWithoutData(cl *clients.Client, cmd *table.Command) bool {
	needsData := func(q clients.Queued) bool { return !q.Command.Is(call.Loading | call.ChangesRole) }
	if cmd.Is(call.RunsQueue) {
		return !slices.ContainsFunc(cl.Tx.Queued, needsData)
	}
	return !needsData(clients.Queued{Command: cmd})
}

// affordsTransaction keeps a full server from queueing a command that adds data, and from beginning a transaction
// whose largest one it would refuse.
func (s *Server) affordsTransaction(cl *clients.Client, cmd *table.Command, args resp.Command) bool {
	if cmd.Is(call.RunsQueue) && cl.Tx.Largest > 0 {
		return s.op.Affords(cl.Tx.Largest, 0)
	}
	return cmd.Mode != db.Strict || s.affords(cl, cmd, args)
}

// affords guesses from its arguments whether the limit has room for a command.
func (s *Server) affords(cl *clients.Client, cmd *table.Command, args resp.Command) bool {
	bytes := call.TotalBytes(args)
	if !hasFirstKey(cmd, args) {
		return s.op.Affords(bytes, 0)
	}
	// The key is looked up only if it matters whether it is new.
	return s.op.Affords(bytes, 1) || cl.DB.Has(args[1]) && s.op.Affords(bytes, 0)
}

// reject counts a command that was not admitted, which spoils a transaction, and returns its reply.
func (s *Server) reject(cl *clients.Client, cmd *table.Command, err error) error {
	cl.Tx.Spoiled = cl.Tx.Open
	if cmd == nil {
		return err
	}
	cmd.Stats.Rejected++
	if !cmd.Is(call.RunsQueue) || !cl.Call.CanWait() {
		return err
	}
	cl.DiscardTransaction()
	if errors.Is(err, errCrossSlot) {
		return err
	}
	return resp.Error("EXECABORT Transaction discarded because of: " + strings.TrimPrefix(err.Error(), "ERR "))
}
