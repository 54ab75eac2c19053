// Package persist keeps the data on disk, in Redis's formats and without a fork.
//
// A snapshot is the data at one instant. A save writes one to dbfilename, and a rewrite writes one as the new base of
// the log. An export writes one for replicas. Each is a task, and one task runs at a time: a walk in slices on the
// keyspace goroutine. For a file it hands the bytes to a spool, which writes them on a goroutine of its own. The log
// records each write that follows.
//
// A [Keeper] decides when tasks run and whether writes may go on. It belongs to the keyspace goroutine, and only the
// methods that say so wait for the disk.
package persist

import (
	"errors"
	"log/slog"
	"path/filepath"
	"time"

	"ebb/expire"
	"ebb/internal/config"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/persist/aof"
	"ebb/keyspace/internal/persist/disk"
	"ebb/keyspace/internal/persist/snapshot"
	"ebb/resp"
)

const (
	// Writes wait while a snapshot holds more than a share of the data, and minBacklog, for a slow disk,
	minBacklog   = 8 << 20
	backlogShare = 16
	// or while the log holds maxLogBacklog.
	maxLogBacklog = 32 << 20
)

const errSaveFailed = resp.Error("MISCONF Redis is configured to save RDB snapshots, " +
	"but it's currently unable to persist to disk. Commands that may modify the data set are disabled, " +
	"because this instance is configured to report errors during writes if RDB snapshotting fails " +
	"(stop-writes-on-bgsave-error option). Please check the Redis logs for details about the RDB error.")

var errSuspended = errors.New("the data is a copy of the primary's that is not complete yet")

var policies = map[string]aof.Policy{"always": aof.Always, "everysec": aof.EverySecond, "no": aof.Never}

// A Host is what a Keeper needs from the server.
type Host struct {
	// Libraries returns the source code of the function libraries.
	Libraries func() [][]byte
	// Wake has Tend called soon. Any goroutine may call it, and it must not wait.
	Wake func()
	// Settled reports whether no command is in the middle of a change, so that a snapshot can begin. If one is, the host
	// calls Tend once none is.
	Settled func() bool
	// Aux returns what a snapshot of this instant should say of the server. It may be nil.
	Aux func() []snapshot.AuxField
}

// A Keeper keeps the snapshot and the log.
type Keeper struct {
	settings *config.Settings
	data     *db.Data
	clock    *expire.Clock
	logger   *slog.Logger
	host     Host

	snapshotLock, logLock *disk.Lock

	task            *task
	saves, rewrites schedule
	savedChanges    int64 // the data's count of changes at the instant of the last snapshot
	lastSave        time.Time
	savedAt         time.Duration // lastSave on the monotonic clock
	hadSavePoints   bool
	suspended       bool

	log        *aof.Log // nil until it is first needed
	logState   logState
	hasLog     bool // one was loaded
	logFailing bool // as last reported
	policy     aof.Policy
	baseSize   int64 // of the log after the last rewrite

	loading *loader // nil unless Load or LoadStream is running
	stats   struct{ keysLoaded, keysExpired int64 }
}

type logState uint8

const (
	logOff      logState = iota
	logWanted            // waiting for its first rewrite to begin
	logStarting          // appending, but nothing counts until that rewrite ends
	logOn
)

// New returns a keeper that holds the locks for the files that the settings have it write. Load and Start follow.
func New(
	settings *config.Settings, data *db.Data, clock *expire.Clock, logger *slog.Logger, host Host,
) (*Keeper, error) {
	k := &Keeper{settings: settings, data: data, clock: clock, logger: logger, host: host, lastSave: clock.Time()}
	err := k.lockForSavePoints()
	if err == nil && settings.AppendOnly {
		err = k.lockLog()
	}
	if err != nil {
		k.Close()
		return nil, err
	}
	return k, nil
}

// Start begins the log, if it is on, and waits until it is ready. If keys were evicted while it was loaded, the log
// no longer leads to the data, and is rewritten before anything is added to it.
func (k *Keeper) Start(evicted bool) error {
	k.savedChanges, k.savedAt = k.data.Changes, k.clock.Advance()
	if !k.settings.AppendOnly {
		return nil
	}
	k.logState = logWanted
	if k.hasLog {
		if err := k.log.Open(); err != nil {
			return err
		}
		k.logState, k.baseSize = logOn, k.log.Size()
	}
	if evicted || !k.hasLog {
		k.beginRewrite()
		return k.completeTask()
	}
	return nil
}

// Close drops a running task, waits for the log, and gives up the locks.
func (k *Keeper) Close() {
	if k.task != nil {
		k.task.cancel()
	}
	if k.log != nil {
		k.log.Close()
	}
	if k.task != nil {
		_ = k.completeTask()
	}
	k.snapshotLock.Release()
	k.logLock.Release()
}

func (k *Keeper) snapshotPath() string { return filepath.Join(k.settings.Dir, k.settings.DBFilename) }

func (k *Keeper) layout() aof.Layout {
	return aof.Layout{Dir: filepath.Join(k.settings.Dir, k.settings.AppendDirname), Name: k.settings.AppendFilename}
}

func (k *Keeper) lock(path string) (*disk.Lock, error) {
	lock, err := disk.Acquire(path)
	if err == nil && lock.Unenforced != nil {
		k.logger.Warn("the file system has no locks, so nothing keeps a second server from writing the same file",
			"file", path, "error", lock.Unenforced)
	}
	return lock, err
}

func (k *Keeper) lockSnapshot() (err error) {
	if k.snapshotLock == nil {
		k.snapshotLock, err = k.lock(k.snapshotPath())
	}
	return err
}

// lockForSavePoints fails only if another server has the lock. A directory may yet become writable before a save.
func (k *Keeper) lockForSavePoints() error {
	if has := len(k.settings.Save) > 0; has && !k.hadSavePoints {
		if err := k.lockSnapshot(); errors.Is(err, disk.ErrLocked) {
			return err
		} else if err != nil {
			k.logger.Warn("snapshots will fail until the directory can be written", "error", err)
		}
	}
	k.hadSavePoints = len(k.settings.Save) > 0
	return nil
}

// lockLog also makes the log's directory and goroutine.
func (k *Keeper) lockLog() (err error) {
	if k.log != nil {
		return nil
	}
	if err := k.layout().Create(); err != nil {
		return err
	}
	k.logLock, err = k.lock(k.layout().ManifestPath())
	if err != nil {
		return err
	}
	k.log, k.policy = aof.NewLog(k.layout(), k.host.Wake), policies[k.settings.AppendFsync]
	k.log.SetPolicy(k.policy)
	return nil
}

// Configure applies the settings after a change. If it fails, nothing has changed but that a lock may be held.
func (k *Keeper) Configure() error {
	if err := k.lockForSavePoints(); err != nil {
		return err
	}
	switch on := k.settings.AppendOnly; {
	case on && k.logState == logOff:
		if err := k.lockLog(); err != nil {
			return err
		}
		k.logState = logWanted
		k.rewrites.scheduled = true
	case !on && k.logState != logOff:
		if k.task != nil && k.task.kind == rewrite {
			k.task.cancel()
		}
		k.log.Stop()
		k.logState, k.rewrites.scheduled = logOff, false
	}
	if policy := policies[k.settings.AppendFsync]; k.log != nil && policy != k.policy {
		k.policy = policy
		k.log.SetPolicy(policy)
	}
	return nil
}

// Logging reports whether writes are to be given to Append.
func (k *Keeper) Logging() bool { return k.logState >= logStarting }

// Append adds a write to the open unit.
func (k *Keeper) Append(db int, args resp.Command) { k.log.Append(db, args) }

// Commit closes the unit. If replies must wait for it to be on disk, it returns what Synced must reach, else 0.
func (k *Keeper) Commit() int64 {
	k.log.Commit()
	if k.policy != aof.Always {
		return 0
	}
	return k.log.Position()
}

// Active reports whether there is a log or a task, without which Flush and Congested need no call.
func (k *Keeper) Active() bool { return k.task != nil || k.logState != logOff }

// Flush sends the committed units on their way to the disk.
func (k *Keeper) Flush() {
	if k.log != nil {
		k.log.Flush()
	}
}

// Synced returns how far the log has been written and, under the policy always, put on disk.
func (k *Keeper) Synced() int64 {
	if k.log == nil {
		return 0
	}
	return k.log.Written()
}

// LogPosition returns how far the log has got, and how far an fsync has covered it. ok is false without a log.
func (k *Keeper) LogPosition() (end, durable int64, ok bool) {
	switch {
	case k.logState == logOff:
		return 0, 0, false
	case k.logState != logOn || k.log.SyncFailed():
		return k.log.Position(), -1, true // nothing is safe before a rewrite has ended
	}
	return k.log.Position(), k.log.Durable(), true
}

// LogErr returns why the log cannot be written at present.
func (k *Keeper) LogErr() error {
	if !k.Logging() {
		return nil
	}
	return k.log.Err()
}

// Refusal returns the reply to writes while the disk is failing, or nil.
func (k *Keeper) Refusal() error {
	if k.saves.failures > 0 && k.settings.StopWritesOnBGSaveError && len(k.settings.Save) > 0 {
		return errSaveFailed
	}
	if err := k.LogErr(); err != nil {
		return resp.Error("MISCONF Errors writing to the AOF file: " + cause(err).Error())
	}
	return nil
}

// cause leaves the server's paths out of an error that a client will see.
func cause(err error) error {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return err
}

// Congested reports whether so much waits for a slow disk that writes must wait too.
func (k *Keeper) Congested() bool {
	if k.Walking() && k.task.backlog() > max(minBacklog, k.data.Used()/backlogShare) {
		return true
	}
	return k.Logging() && k.logBacklog() > maxLogBacklog && k.log.Err() == nil
}

func (k *Keeper) logBacklog() int64 {
	if k.log == nil {
		return 0
	}
	return k.log.Position() - k.log.Written()
}

// BufferBytes returns how much waits in memory for the disk.
func (k *Keeper) BufferBytes() int64 {
	if k.task != nil {
		return k.logBacklog() + k.task.backlog()
	}
	return k.logBacklog()
}
