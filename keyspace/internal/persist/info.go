package persist

import (
	"strconv"
	"time"
)

// ResetStats zeroes the counts of saves and rewrites.
func (k *Keeper) ResetStats() { k.saves.begun, k.rewrites.begun = 0, 0 }

// Info gives the fields of INFO's persistence section.
func (k *Keeper) Info(number func(name string, n int64), text func(name, value string)) {
	flag := func(name string, set bool) { text(name, map[bool]string{false: "0", true: "1"}[set]) }
	status := func(name string, ok bool) { text(name, map[bool]string{false: "err", true: "ok"}[ok]) }
	seconds := func(name string, d time.Duration, known bool) {
		if !known {
			d = -time.Second
		}
		number(name, int64(d/time.Second))
	}
	var saved, keys int
	var running time.Duration
	if t := k.task; t != nil {
		saved, keys = t.writer.Progress()
		running = k.clock.Stopwatch() - t.began
	}
	flag("loading", k.loading != nil)
	// Old data is never served while loading, and nothing is forked.
	for _, name := range []string{"async_loading", "current_cow_peak", "current_cow_size", "current_cow_size_age"} {
		number(name, 0)
	}
	text("current_fork_perc", strconv.FormatFloat(100*float64(saved)/float64(max(1, keys)), 'f', 2, 64))
	number("current_save_keys_processed", int64(saved))
	number("current_save_keys_total", int64(keys))
	number("rdb_changes_since_last_save", k.data.Changes-k.savedChanges)
	flag("rdb_bgsave_in_progress", k.Saving())
	number("rdb_last_save_time", k.lastSave.Unix())
	status("rdb_last_bgsave_status", k.saves.failures == 0)
	seconds("rdb_last_bgsave_time_sec", k.saves.took, k.saves.took > 0)
	seconds("rdb_current_bgsave_time_sec", running, k.Saving())
	number("rdb_saves", k.saves.begun)
	number("rdb_last_cow_size", 0)
	number("rdb_last_load_keys_expired", k.stats.keysExpired)
	number("rdb_last_load_keys_loaded", k.stats.keysLoaded)
	flag("aof_enabled", k.logState != logOff)
	flag("aof_rewrite_in_progress", k.Rewriting())
	flag("aof_rewrite_scheduled", k.rewrites.scheduled || k.logState == logWanted)
	seconds("aof_last_rewrite_time_sec", k.rewrites.took, k.rewrites.took > 0)
	seconds("aof_current_rewrite_time_sec", running, k.Rewriting())
	status("aof_last_bgrewrite_status", k.rewrites.failures == 0)
	number("aof_rewrites", k.rewrites.begun)
	number("aof_rewrites_consecutive_failures", int64(k.rewrites.failures))
	status("aof_last_write_status", k.LogErr() == nil)
	number("aof_last_cow_size", 0)
	if k.logState != logOff {
		number("aof_current_size", k.log.Size())
		number("aof_base_size", k.baseSize)
		flag("aof_pending_rewrite", k.rewrites.scheduled)
		number("aof_buffer_length", k.logBacklog())
		number("aof_pending_bio_fsync", 0)
		number("aof_delayed_fsync", 0)
	}
	if k.loading != nil {
		k.loading.info(number, text)
	}
}

func (l *loader) info(number func(name string, n int64), text func(name, value string)) {
	loaded, elapsed := l.earlierBytes+l.offset, l.clock.Stopwatch()-l.began
	percent, secondsLeft := 0.0, int64(1)
	if l.totalBytes > 0 && loaded > 0 {
		percent = 100 * float64(loaded) / float64(l.totalBytes)
		secondsLeft = int64(elapsed.Seconds() * (100 - percent) / percent)
	}
	number("loading_start_time", l.clock.Time().Add(-elapsed).Unix())
	number("loading_total_bytes", l.totalBytes)
	number("loading_rdb_used_mem", l.reader.SavedMemory())
	number("loading_loaded_bytes", loaded)
	text("loading_loaded_perc", strconv.FormatFloat(percent, 'f', 2, 64))
	number("loading_eta_seconds", secondsLeft)
}
