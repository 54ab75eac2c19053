// Package call is what a command's handler sees: its arguments, its database and its reply.
//
// A command is a [Spec], which declares it, and a handler, which takes a [Call]:
//
//	// STRLEN key
//	func strlen(c *call.Call) error {
//		value, _, err := c.DB.String(c.Arg(1))
//		if err != nil {
//			return err
//		}
//		return c.Reply.Int(len(value))
//	}
//
// A handler writes its reply, or returns an error, which then replaces whatever it wrote. Package db says how to
// change a key. A change is logged and replicated as the command came, unless the handler calls [Call.LogAs].
// A handler whose work grows with the data calls [Call.Yield] as it goes.
package call

import (
	"ebb/expire"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/journal"
	"ebb/keyspace/internal/value/hash"
	"ebb/keyspace/internal/value/list"
	"ebb/keyspace/internal/value/set"
	"ebb/keyspace/internal/value/stream"
	"ebb/keyspace/internal/value/zset"
	"ebb/resp"
)

// An Origin says where a command comes from.
type Origin uint8

// The origins.
const (
	FromClient Origin = iota
	FromTransaction
	FromScript
	FromLog
	FromPrimary
)

// Limits say how large values may be, and how they are encoded. They follow the settings.
type Limits struct {
	Hash              hash.Limits
	List              list.Limits
	ZSet              zset.Limits
	Stream            stream.Limits
	Set               set.Limits
	SparseSketchBytes int
	StringBytes       int64
}

// An Env is what all calls of a server share.
type Env struct {
	Limits  Limits
	Clock   *expire.Clock
	Journal *journal.Journal
	// Cluster is set in cluster mode, which has only database 0.
	Cluster bool
	// AlwaysYield makes a job of every command that yields, and pauses it at each of its first steps. It is for tests.
	AlwaysYield bool
}

// A Caller is the client whose command is running.
type Caller interface {
	// Block has the client wait for its present command to run again.
	Block(Wait)
	// Suspend has the client wait until the result is called.
	Suspend() Resume
}

// A Call is one run of a command. Args are good only until the handler returns.
type Call struct {
	DB    *db.DB
	Reply *resp.Writer
	Args  resp.Command
	Spec  *Spec
	// ReadyKey is set when a blocked command runs again: it is the key that woke it.
	ReadyKey []byte
	Origin   Origin
	// Alone says that a command from the primary is a unit by itself, and so may become a job.
	Alone bool
	// Targets are where the command's effects go. Only a script narrows them.
	Targets journal.Targets
	Progress
	*Env
	Caller Caller
}

// Begin readies the call for a command.
func (c *Call) Begin(spec *Spec, args resp.Command, database *db.DB) {
	c.Spec, c.Args, c.DB = spec, args, database
	c.Progress = Progress{ReplyStart: c.Reply.Len(), Changes: database.Data().Changes, credit: stepsPerCheck}
	if c.AlwaysYield {
		c.credit = 0
	}
}

// CanWait reports whether the command may block or be suspended. Only one that comes straight from a client may.
func (c *Call) CanWait() bool { return c.Origin == FromClient }

// InScript reports whether a script or function is calling the command.
func (c *Call) InScript() bool { return c.Origin == FromScript }

// Replaying reports whether the command has already run, here or on a primary. Limits that depend on the settings,
// on how a value lies in memory or on the client's protocol must not refuse it then.
func (c *Call) Replaying() bool { return c.Origin >= FromLog }
