package persist

import (
	"errors"
	"fmt"
	"time"

	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/persist/disk"
	"ebb/keyspace/internal/persist/snapshot"
)

const (
	// After a failure a task is tried again by itself, at first soon and then ever more rarely.
	firstRetry          = time.Second
	longestSaveRetry    = 5 * time.Second
	longestRewriteRetry = 10 * time.Minute // each try leaves another increment behind
)

// A schedule is the state of one kind of task between its runs.
type schedule struct {
	scheduled bool
	begun     int64
	failures  int // in a row
	ended     time.Duration
	took      time.Duration
}

// mayRetry reports whether a task may begin unasked, given how the last ones went.
func (h *schedule) mayRetry(now, longest time.Duration) bool {
	return h.failures == 0 || now-h.ended >= min(longest, firstRetry<<min(h.failures-1, 20))
}

// Saving reports whether a save is in progress. As in Redis, an export counts as one.
func (k *Keeper) Saving() bool { return k.task != nil && k.task.kind != rewrite }

// Rewriting reports whether a rewrite is in progress.
func (k *Keeper) Rewriting() bool { return k.task != nil && k.task.kind == rewrite }

// LastSave returns when the last save ended, or the server started.
func (k *Keeper) LastSave() time.Time { return k.lastSave }

// ScheduleSave has a save begin in the first Tend that finds no task.
func (k *Keeper) ScheduleSave() error {
	err := k.lockSnapshot()
	if err != nil && !errors.Is(err, disk.ErrLocked) {
		err = nil // the save fails in its turn, as it would on a disk that broke a moment later
	}
	k.saves.scheduled = err == nil
	return err
}

// ScheduleRewrite has a rewrite begin in the first Tend that finds no task.
func (k *Keeper) ScheduleRewrite() error {
	err := k.lockLog()
	k.rewrites.scheduled = err == nil
	return err
}

// Save saves a snapshot, and waits for it. A task in progress is finished first.
func (k *Keeper) Save() error {
	if k.suspended {
		return errSuspended
	}
	if k.task != nil {
		k.Flush()
		if k.Rewriting() && k.LogErr() != nil {
			return k.LogErr() // the rewrite cannot end before the log recovers
		}
		_ = k.completeTask() // it reports for itself
	}
	if err := k.beginSave(); err != nil {
		return err
	}
	return k.completeTask()
}

// Tend ends the task if it is over, and begins one that is due. Call it between units: often, and when woken.
func (k *Keeper) Tend() {
	if k.task != nil && k.task.ended() {
		_ = k.endTask() // it reports for itself
	}
	k.reportLog()
	switch {
	case k.task != nil || k.suspended:
	case k.rewrites.scheduled || k.rewriteIsDue():
		if k.host.Settled() {
			k.beginRewrite()
		}
	case k.saves.scheduled || k.saveIsDue():
		if k.host.Settled() {
			_ = k.beginSave()
		}
	}
}

func (k *Keeper) reportLog() {
	err := k.LogErr()
	switch {
	case err != nil && !k.logFailing:
		k.logger.Error("the log cannot be written, so writes are refused until it can", "error", err)
	case err == nil && k.logFailing:
		k.logger.Warn("the log no longer fails")
	}
	k.logFailing = err != nil
}

func (k *Keeper) saveIsDue() bool {
	if len(k.settings.Save) == 0 || !k.saves.mayRetry(k.clock.Elapsed(), longestSaveRetry) {
		return false
	}
	changes, waited := k.data.Changes-k.savedChanges, k.clock.Elapsed()-k.savedAt
	for _, point := range k.settings.Save {
		if changes >= point.Changes && waited >= point.After {
			return true
		}
	}
	// Writes may be refused until a save succeeds, so the retry cannot wait for more of them.
	return k.saves.failures > 0
}

func (k *Keeper) rewriteIsDue() bool {
	if k.logState == logOff || k.LogErr() != nil || !k.rewrites.mayRetry(k.clock.Elapsed(), longestRewriteRetry) {
		return false
	}
	size, percent := k.log.Size(), float64(k.settings.AutoAOFRewritePercentage)
	grown := percent > 0 && size > k.settings.AutoAOFRewriteMinSize &&
		float64(size) >= float64(k.baseSize)*(1+percent/100)
	return grown || k.logState == logWanted || k.log.SyncFailed()
}

func (k *Keeper) beginSave() error {
	k.saves.scheduled = false
	if err := k.lockSnapshot(); err != nil {
		k.saves.failures++
		k.saves.ended = k.clock.Elapsed()
		k.logger.Error("the snapshot was not saved", "error", err)
		return err
	}
	k.saves.begun++
	path := k.snapshotPath()
	k.begin(save, k.spoolFor(path, func(file *disk.TempFile) error { return file.Commit(path) }))
	return nil
}

func (k *Keeper) beginRewrite() {
	k.rewrites.scheduled = false
	k.rewrites.begun++
	if k.logState == logWanted {
		k.logState = logStarting
	}
	k.begin(rewrite, k.spoolFor(k.layout().BasePath(), k.log.BeginRewrite(k.Logging()).Commit))
}

func (k *Keeper) spoolFor(path string, commit func(*disk.TempFile) error) *spool {
	return newSpool(func() (*disk.TempFile, error) { return disk.CreateTemp(path) }, k.host.Wake, commit)
}

func (k *Keeper) begin(kind taskKind, dst destination) *task {
	options := snapshot.Options{
		Compress: k.settings.RDBCompression, Checksum: k.settings.RDBChecksum, Libraries: k.host.Libraries(),
	}
	if kind == rewrite {
		options.Aux = []snapshot.AuxField{{Name: "aof-base", Value: "1"}}
	} else if k.host.Aux != nil {
		options.Aux = k.host.Aux()
	}
	k.task = &task{
		kind: kind, writer: snapshot.NewWriter(dst, k.data, k.clock, options), dst: dst,
		began: k.clock.Stopwatch(), changes: k.data.Changes,
	}
	return k.task
}

// Walking reports whether a task has keys left to save.
func (k *Keeper) Walking() bool { return k.task != nil && !k.task.writer.Done() }

// Expedite reports whether a write to a key should wait, because its value is large and has yet to be saved. It may
// ask again once Expediting is false.
func (k *Keeper) Expedite(d *db.Database, key []byte) bool {
	return k.Walking() && k.task.writer.Prioritize(d.Table(), key)
}

// Expediting reports whether a value that a write waits for is being saved.
func (k *Keeper) Expediting() bool { return k.task != nil && k.task.writer.Awaited() }

// HasChores reports whether Chores can get on. While the disk is behind it cannot, and the host is woken later.
func (k *Keeper) HasChores() bool { return k.Walking() && k.task.dst.hasRoom() }

// Chores walks, between commands, until the clock's stopwatch reads until.
func (k *Keeper) Chores(until time.Duration) {
	for k.HasChores() {
		k.task.step()
		if k.clock.Stopwatch() >= until {
			break
		}
	}
	if k.task != nil && k.task.ended() {
		k.host.Wake()
	}
}

func (k *Keeper) completeTask() error {
	k.task.complete()
	return k.endTask()
}

func (k *Keeper) endTask() error {
	t, h, what := k.task, &k.saves, "the snapshot"
	k.task = nil
	err := t.result()
	switch {
	case t.kind == export:
		t.done(err)
		return err
	case t.cancelled:
		return snapshot.ErrCancelled
	case t.kind == rewrite:
		h, what = &k.rewrites, "the log's new base"
	}
	h.ended = k.clock.Advance()
	h.took = h.ended - t.began
	if err != nil {
		h.failures++
		k.logger.Error(what+" was not saved", "error", err)
		if t.kind == rewrite && k.logState == logStarting {
			k.log.Stop()
			k.logState = logWanted
		}
		return err
	}
	h.failures = 0
	saved, _ := t.writer.Progress()
	k.logger.Info(what+" is saved", "keys", saved, "took", h.took.Round(time.Millisecond))
	if t.kind == save {
		k.savedChanges, k.savedAt, k.lastSave = t.changes, h.ended, k.clock.Time()
		return nil
	}
	k.baseSize = k.log.Size()
	if k.logState == logStarting {
		k.logState = logOn
	}
	return nil
}

// Finish does what must precede a shutdown, and waits for it: the log goes to disk and, withSave, a snapshot too.
// If it fails the server can go on. Within a unit, only the log of the units before is finished.
func (k *Keeper) Finish(withSave, withinUnit bool) (err error) {
	if k.suspended {
		return nil // the files hold the last data that was whole
	}
	if k.logState != logOff {
		err = k.log.Sync()
		if err == nil && !withinUnit {
			err = k.finishTurningOn()
		} else if err != nil {
			err = fmt.Errorf("the last writes could not be added to the log: %w", err)
		}
	}
	if !withSave {
		return err
	}
	if k.task != nil && k.logState != logStarting {
		k.task.cancel()
	}
	return errors.Join(err, k.Save())
}

// finishTurningOn completes the log's first rewrite, without which no log, or an older one, would be loaded.
func (k *Keeper) finishTurningOn() error {
	if k.logState != logOn && k.task != nil {
		if k.logState == logWanted {
			k.task.cancel()
		}
		_ = k.completeTask() // after a failure the log is wanted again
	}
	if k.logState == logWanted {
		k.beginRewrite()
		return k.completeTask()
	}
	return nil
}

// Suspend leaves the files as they are until Resume, because the data is about to be replaced and will be incomplete
// for a while.
func (k *Keeper) Suspend() {
	k.suspended = true
	if k.task != nil {
		k.task.cancel()
	}
	if k.Logging() {
		k.log.Stop()
		k.logState = logWanted
	}
}

// Resume has the new data saved: at once to the log, if that is on, and to the snapshot by the save points.
func (k *Keeper) Resume() {
	k.suspended = false
	k.savedChanges = min(k.savedChanges, k.data.Changes-int64(k.data.Len()))
	k.rewrites.scheduled = k.logState == logWanted
}

// Awaits reports whether a task is due and none is running.
func (k *Keeper) Awaits() bool {
	return k.task == nil && (k.rewrites.scheduled || k.saves.scheduled || k.rewriteIsDue() || k.saveIsDue())
}
