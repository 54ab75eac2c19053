// Package durability ties the files to the clients: it feeds the log, holds replies back until their writes are on
// disk, and makes writers wait for a slow disk so that nobody else has to.
package durability

import (
	"log/slog"
	"sync/atomic"
	"time"

	"ebb/expire"
	"ebb/internal/config"
	"ebb/internal/host/maxprocs"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/chore"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/journal"
	"ebb/keyspace/internal/persist"
)

// A Host is what Files need of the server.
type Host struct {
	persist.Host
	// Post has a task run on the keyspace goroutine, and BetweenUnits has it run as soon as no script is busy.
	Post, BetweenUnits func(task func())
	// Changed is called when the log, the refusal of writes or the throttle may have changed.
	Changed func()
}

// Files are the snapshot and the log of a running server.
type Files struct {
	*persist.Keeper
	clients *clients.Set
	clock   *expire.Clock
	host    Host
	woken   atomic.Bool // a call of Tend has been posted
	closed  bool

	// Replies wait while the disk is behind.
	committed, synced int64
	stuck             bool // the log cannot be written at present
	unsynced          []*clients.Client

	throttling bool // congested, or a snapshot is walking
	congested  bool
	throttled  []*clients.Client
	keys       []call.KeyArg // scratch
}

// Open takes the locks on the server's files.
func Open(settings *config.Settings, data *db.Data, all *clients.Set, log *slog.Logger, host Host) (*Files, error) {
	f := &Files{clients: all, clock: data.Clock(), host: host}
	host.Wake = f.Wake
	var err error
	f.Keeper, err = persist.New(settings, data, f.clock, log, host.Host)
	return f, err
}

// Close waits for the log, and gives up the locks.
func (f *Files) Close() {
	if !f.closed {
		f.closed = true
		f.host.Changed()
		f.Keeper.Close()
	}
}

// Closed reports whether Close has been called.
func (f *Files) Closed() bool { return f.closed }

// Wake has Tend called soon. Any goroutine may call it. It does not wait, since SAVE may be waiting for its caller.
func (f *Files) Wake() {
	if f.woken.CompareAndSwap(false, true) {
		go f.host.Post(func() {
			f.woken.Store(false)
			f.Follow()
			f.host.BetweenUnits(f.Tend)
		})
	}
}

// Tend ends and begins saves and rewrites. Call it between units.
func (f *Files) Tend() {
	if !f.closed {
		f.clock.Advance()
		f.Keeper.Tend()
		f.Follow()
	}
}

// TendFor is Tend for a command that has changed nothing. A snapshot's instant must not fall within a transaction.
func (f *Files) TendFor(c *call.Call) {
	if c.CanWait() {
		f.Tend()
	} else {
		f.Wake()
	}
}

// Follow brings the waiting clients and the host into line with the keeper.
func (f *Files) Follow() {
	if f.closed {
		return
	}
	f.stuck = f.LogErr() != nil
	f.releaseSynced(f.Synced())
	f.adjustThrottle()
	f.host.Changed()
}

// Reader returns the journal's reader for the log, or nil while there is no log.
func (f *Files) Reader() journal.Reader {
	if f.closed || !f.Logging() {
		return nil
	}
	return f
}

// Commit implements journal.Reader.
func (f *Files) Commit() {
	f.committed = max(f.committed, f.Keeper.Commit())
	if cl := f.clients.Current; cl != nil {
		cl.Sync.Written = f.committed
	}
}

// Flush follows each batch and each slice of chores, so that one write and one fsync serve all of it.
func (f *Files) Flush() {
	if f.Active() && !f.closed {
		maxprocs.Widen()
		f.Keeper.Flush()
		f.adjustThrottle()
	}
}

// Chore returns the walk of a running snapshot.
func (f *Files) Chore() chore.Chore {
	return chore.Chore{
		Pending: func() bool { return !f.closed && f.HasChores() },
		Work: func(until time.Duration) {
			f.Chores(until)
			f.adjustThrottle()
		},
	}
}
