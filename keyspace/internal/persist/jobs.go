package persist

import (
	"errors"
	"time"

	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/persist/disk"
)

const (
	// After a failure a job is tried again by itself, at first soon and then ever more rarely.
	firstRetry          = time.Second
	longestSaveRetry    = 5 * time.Second
	longestRewriteRetry = 10 * time.Minute // each try leaves another increment behind
)

// A job is a save or a rewrite in progress.
type job struct {
	*snapshot
	rewrite   bool
	began     time.Duration
	changes   int64
	cancelled bool
}

func (j *job) cancel() {
	j.cancelled = true
	j.spool.cancel()
}

// A history is what is known of one kind of job.
type history struct {
	scheduled bool
	begun     int64
	failures  int // in a row
	ended     time.Duration
	took      time.Duration
}

// rested reports whether a job may begin unasked, given how the last ones went.
func (h *history) rested(now, longest time.Duration) bool {
	return h.failures == 0 || now-h.ended >= min(longest, firstRetry<<min(h.failures-1, 20))
}

// Saving reports whether a save is in progress.
func (k *Keeper) Saving() bool { return k.job != nil && !k.job.rewrite }

// Rewriting reports whether a rewrite is in progress.
func (k *Keeper) Rewriting() bool { return k.job != nil && k.job.rewrite }

// LastSave returns when the last save ended, or the server started.
func (k *Keeper) LastSave() time.Time { return k.lastSave }

// ScheduleSave has a save begin in the first Tend that finds no job.
func (k *Keeper) ScheduleSave() error {
	err := k.lockSnapshot()
	if err != nil && !errors.Is(err, disk.ErrLocked) {
		err = nil // the save fails in its turn, as it would on a disk that broke a moment later
	}
	k.saves.scheduled = err == nil
	return err
}

// ScheduleRewrite has a rewrite begin in the first Tend that finds no job.
func (k *Keeper) ScheduleRewrite() error {
	err := k.lockLog()
	k.rewrites.scheduled = err == nil
	return err
}

// Save saves a snapshot, and waits for it. A job in progress is finished first.
func (k *Keeper) Save() error {
	if k.job != nil {
		k.Flush()
		if k.Rewriting() && k.LogErr() != nil {
			return k.LogErr() // the rewrite cannot end before the log recovers
		}
		_ = k.completeJob() // it reports for itself
	}
	if err := k.beginSave(); err != nil {
		return err
	}
	return k.completeJob()
}

// Tend ends the job if it is over, and begins one that is due. Call it between units: often, and when woken.
func (k *Keeper) Tend() {
	if k.job != nil && k.job.ended() {
		_ = k.endJob() // it reports for itself
	}
	k.reportLog()
	switch {
	case k.job != nil:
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
	if len(k.settings.Save) == 0 || !k.saves.rested(k.clock.Elapsed(), longestSaveRetry) {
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
	if k.logState == logOff || k.LogErr() != nil || !k.rewrites.rested(k.clock.Elapsed(), longestRewriteRetry) {
		return false
	}
	size, percent := k.log.Size(), float64(k.settings.AutoAOFRewritePercentage)
	grown := percent > 0 && size > k.settings.AutoAOFRewriteMinSize && float64(size) >= float64(k.baseSize)*(1+percent/100)
	return grown || k.logState == logWanted || k.log.Suspect()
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
	k.begin(false, path, func(draft *disk.Draft) error { return draft.Commit(path) })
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

func (k *Keeper) begin(rewrite bool, path string, commit func(*disk.Draft) error) {
	spool := newSpool(destination{path, k.settings.RDBChecksum, commit}, k.host.Wake)
	k.job = &job{
		snapshot: beginSnapshot(k.data, k.clock, spool, k.settings.RDBCompression, preface{k.host.Libraries(), rewrite}),
		rewrite:  rewrite, began: k.clock.Stopwatch(), changes: k.data.Changes,
	}
}

// Walking reports whether a job has keys left to save.
func (k *Keeper) Walking() bool { return k.job != nil && k.job.walking() }

// Expedite reports whether a write to a key should wait, because its value is large and has yet to be saved. It may
// ask again once Expediting is false.
func (k *Keeper) Expedite(d *db.Database, key []byte) bool {
	return k.Walking() && k.job.expedite(d.Table(), key)
}

// Expediting reports whether a value that a write waits for is being saved.
func (k *Keeper) Expediting() bool { return k.job != nil && k.job.awaited != nil }

// HasChores reports whether Chores can get on. While the disk is behind it cannot, and the host is woken later.
func (k *Keeper) HasChores() bool { return k.Walking() && k.job.spool.hasRoom() }

// Chores walks, between commands, until the clock's stopwatch reads until.
func (k *Keeper) Chores(until time.Duration) {
	for k.HasChores() {
		k.job.step()
		if k.clock.Stopwatch() >= until {
			return
		}
	}
}

func (k *Keeper) completeJob() error {
	k.job.complete()
	return k.endJob()
}

func (k *Keeper) endJob() error {
	j, h, what := k.job, &k.saves, "the snapshot"
	k.job = nil
	if j.rewrite {
		h, what = &k.rewrites, "the log's new base"
	}
	if j.cancelled {
		return errCancelled
	}
	h.ended = k.clock.Advance()
	h.took = h.ended - j.began
	if err := j.result(); err != nil {
		h.failures++
		k.logger.Error(what+" was not saved", "error", err)
		if j.rewrite && k.logState == logStarting {
			k.log.Stop()
			k.logState = logWanted
		}
		return err
	}
	h.failures = 0
	k.logger.Info(what+" is saved", "keys", j.saved, "took", h.took.Round(time.Millisecond))
	if !j.rewrite {
		k.savedChanges, k.savedAt, k.lastSave = j.changes, h.ended, k.clock.Time()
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
		} else if err != nil && k.logState == logOn {
			k.logger.Error("the last writes could not be added to the log", "error", err)
			err = nil // as in Redis, a broken log does not keep the server from stopping
		}
	}
	if !save {
		return err
	}
	if k.job != nil && k.logState != logStarting {
		k.job.cancel()
	}
	return errors.Join(err, k.Save())
}

// finishTurningOn completes the log's first rewrite, without which no log, or an older one, would be loaded.
func (k *Keeper) finishTurningOn() error {
	if k.logState != logOn && k.job != nil {
		if k.logState == logWanted {
			k.job.cancel()
		}
		_ = k.completeJob() // after a failure the log is wanted again
	}
	if k.logState == logWanted {
		k.beginRewrite()
		return k.completeJob()
	}
	return nil
}
