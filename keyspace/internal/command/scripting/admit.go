package scripting

import (
	"strings"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/script"
	"ebb/keyspace/internal/slot"
	"ebb/keyspace/internal/table"
	"ebb/resp"
)

const noSlot = -1

// FlagsOf returns a command's flags. One that runs a program with flags writes, and runs on stale data, as those say.
func (s *Scripts) FlagsOf(cmd *table.Command, args resp.Command) call.Flags {
	if !cmd.Is(call.RunsCommands) {
		return cmd.Flags
	}
	var program *script.Program
	switch strings.TrimSuffix(cmd.Name, "_ro") {
	case "eval":
		program = script.Declaration(args[1])
	case "evalsha":
		program = s.engine.PeekScript(args[1])
	case "fcall":
		program = s.engine.Function(args[1])
	}
	if program == nil || !program.Declared {
		return cmd.Flags
	}
	flags := cmd.Flags &^ call.MayWrite
	if program.Flags&script.NoWrites == 0 {
		flags |= call.Write
	}
	if program.Flags&script.AllowStale == 0 {
		flags &^= call.Stale
	}
	return flags
}

// admitProgram refuses a program before it starts, as far as its flags tell that it could not run.
func (s *Scripts) admitProgram(c *call.Call, program *script.Program) error {
	switch {
	case c.Replaying():
		return nil
	case !program.Declared:
		return s.server.ReadRefusal()
	case program.Flags&script.NoWrites == 0 && s.server.WriteRefusal() != nil && !s.server.UnitHasWritten():
		return s.server.WriteRefusal()
	case program.Flags&script.AllowStale == 0 && s.server.ReadRefusal() != nil:
		return s.server.ReadRefusal()
	case c.Cluster && program.Flags&script.NoCluster != 0:
		return call.Errorf("Can not run script on cluster, 'no-cluster' flag is set.")
	case program.Flags&script.NoWrites != 0:
		return nil
	case c.Spec.Is(call.ReadOnly):
		return call.Errorf("Can not execute a script with write flag using *_ro command.")
	case s.server.UnitHasWritten():
		return nil
	case program.Flags&script.AllowOOM == 0 && !c.DB.Op().Affords(call.TotalBytes(c.Args[2:])+len(program.Name), 0):
		return db.ErrOOM
	}
	return nil
}

// Admit returns why the running program may not call a command, or nil.
func (s *Scripts) Admit(cmd *table.Command, args resp.Command) error {
	r := &s.run
	if r.replaying {
		return nil
	}
	if r.cluster {
		if err := s.admitSlots(cmd, args); err != nil {
			return err
		}
	}
	switch {
	case !cmd.Is(call.Stale) && s.server.ReadRefusal() != nil:
		if s.server.Stale() {
			return call.Errorf("Can not execute the command on a stale replica")
		}
		return s.server.ReadRefusal()
	case r.readOnly && cmd.Is(call.Write|call.MayWrite):
		return call.Errorf("Write commands are not allowed from read-only scripts.")
	case r.committed():
		return nil
	case cmd.Is(call.Write) && s.server.WriteRefusal() != nil:
		return s.server.WriteRefusal()
	case cmd.Mode == db.Strict && !s.server.Affords(s.client, cmd, args):
		return db.ErrOOM
	}
	return nil
}

// admitSlots holds a command's keys to one slot. A program with flags is held to one for all its commands, unless it
// has allow-cross-slot-keys.
func (s *Scripts) admitSlots(cmd *table.Command, args resp.Command) error {
	s.keys = cmd.AppendKeys(s.keys[:0], args)
	if len(s.keys) == 0 {
		return nil
	}
	first := slot.Of(args[s.keys[0].At])
	for _, key := range s.keys[1:] {
		if slot.Of(args[key.At]) != first {
			return call.Errorf("Command '%s' in script attempted to access keys that don't hash to the same slot", cmd.Name)
		}
	}
	switch r := &s.run; {
	case !r.program.Declared || r.program.Flags&script.AllowCrossSlotKeys != 0:
	case r.slot == noSlot:
		r.slot = first
	case r.slot != first:
		return call.Errorf("Script attempted to access keys that do not hash to the same slot")
	}
	return nil
}
