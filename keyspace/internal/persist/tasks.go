package persist

import (
	"cmp"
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

// A task is a save or a rewrite in progress.
type task struct {
	writer    *snapshot.Writer
	spool     *spool
	rewrite   bool
	began     time.Duration
	changes   int64
	cancelled bool
}

func (t *task) cancel() {
	t.cancelled = true
	t.writer.Cancel()
	t.spool.cancel()
}

// step advances the walk, and tells the spool if that has ended or failed.
func (t *task) step() {
	t.writer.Step()
	switch {
	case t.writer.Err() != nil:
		t.spool.cancel()
	case t.writer.Done():
		t.spool.close()
	}
}

// backlog returns how many bytes are held in memory on their way to the disk.
func (t *task) backlog() int64 { return t.spool.backlog() + t.writer.Buffered() }

// ended reports whether both the walk and the writing are over.
func (t *task) ended() bool { return t.writer.Done() && t.spool.ended() }

// complete does all that is left, and waits for the disk where it must.
func (t *task) complete() {
	for !t.writer.Done() {
		if t.spool.hasRoom() {
			t.step()
		} else {
			t.spool.awaitRoom()
		}
	}
	<-t.spool.done
}

// result returns why a task that has ended failed.
func (t *task) result() error { return cmp.Or(t.writer.Err(), t.spool.err) }

// A history is what is known of one kind of task.
type history struct {
	scheduled bool
	begun     int64
	failures  int // in a row
	ended     time.Duration
	took      time.Duration
}

// mayRetry reports whether a task may begin unasked, given how the last ones went.
func (h *history) mayRetry(now, longest time.Duration) bool {
	return h.failures == 0 || now-h.ended >= min(longest, firstRetry<<min(h.failures-1, 20))
}

// Saving reports whether a save is in progress.
func (k *Keeper) Saving() bool { return k.task != nil && !k.task.rewrite }

// Rewriting reports whether a rewrite is in progress.
func (k *Keeper) Rewriting() bool { return k.task != nil && k.task.rewrite }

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
	case k.task != nil:
	case k.rewrites.scheduled || k.rewriteIsDue():
		k.beginRewrite()
	case k.saves.scheduled || k.saveIsDue():
		_ = k.beginSave()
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
	k.begin(false, path, func(file *disk.TempFile) error { return file.Commit(path) })
	return nil
}

func (k *Keeper) beginRewrite() {
	k.rewrites.scheduled = false
	k.rewrites.begun++
	if k.logState == logWanted {
		k.logState = logStarting
	}
	k.begin(true, k.layout().BasePath(), k.log.BeginRewrite(k.Logging()).Commit)
}

func (k *Keeper) begin(rewrite bool, path string, commit func(*disk.TempFile) error) {
	options := snapshot.Options{
		Compress: k.settings.RDBCompression, Checksum: k.settings.RDBChecksum, Libraries: k.host.Libraries(),
	}
	if rewrite {
		options.Aux = []snapshot.AuxField{{Name: "aof-base", Value: "1"}}
	}
	spool := newSpool(path, commit, k.host.Wake)
	k.task = &task{
		writer: snapshot.NewWriter(spool, k.data, k.clock, options), spool: spool,
		rewrite: rewrite, began: k.clock.Stopwatch(), changes: k.data.Changes,
	}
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
func (k *Keeper) HasChores() bool { return k.Walking() && k.task.spool.hasRoom() }

// Chores walks, between commands, until the clock's stopwatch reads until.
func (k *Keeper) Chores(until time.Duration) {
	for k.HasChores() {
		k.task.step()
		if k.clock.Stopwatch() >= until {
			return
		}
	}
}

func (k *Keeper) completeTask() error {
	k.task.complete()
	return k.endTask()
}

func (k *Keeper) endTask() error {
	t, h, what := k.task, &k.saves, "the snapshot"
	k.task = nil
	if t.rewrite {
		h, what = &k.rewrites, "the log's new base"
	}
	if t.cancelled {
		return snapshot.ErrCancelled
	}
	h.ended = k.clock.Advance()
	h.took = h.ended - t.began
	if err := t.result(); err != nil {
		h.failures++
		k.logger.Error(what+" was not saved", "error", err)
		if t.rewrite && k.logState == logStarting {
			k.log.Stop()
			k.logState = logWanted
		}
		return err
	}
	h.failures = 0
	saved, _ := t.writer.Progress()
	k.logger.Info(what+" is saved", "keys", saved, "took", h.took.Round(time.Millisecond))
	if !t.rewrite {
		k.savedChanges, k.savedAt, k.lastSave = t.changes, h.ended, k.clock.Time()
		return nil
	}
	k.baseSize = k.log.Size()
	if k.logState == logStarting {
		k.logState = logOn
	}
	return nil
}

// Finish does what must precede a shutdown, and waits for it: the log goes to disk and, with save, a snapshot too.
// If it fails the server can go on. Within a unit, only the log of the units before is finished.
func (k *Keeper) Finish(save, withinUnit bool) (err error) {
	if k.logState != logOff {
		err = k.log.Sync()
		if err == nil && !withinUnit {
			err = k.finishTurningOn()
		} else if err != nil {
			err = fmt.Errorf("the last writes could not be added to the log: %w", err)
		}
	}
	if !save {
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
