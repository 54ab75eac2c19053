package persist

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"ebb/keyspace/internal/persist/aof"
	"ebb/keyspace/internal/persist/rdb"
	"ebb/keyspace/internal/persist/snapshot"
)

const (
	progressInterval = 2 * time.Second
	// The clock is read once in this many records.
	recordsPerReading = 1024
)

// A Replayer is what loading needs from the commands.
type Replayer interface {
	// LoadLibrary loads a function library from its source code.
	LoadLibrary(code []byte) error
	// Rewind selects database 0, where each part of a log begins.
	Rewind()
	// Replay runs a command from the log.
	Replay(args [][]byte) error
}

// A loader fills the databases from files.
type loader struct {
	*Keeper
	commands Replayer

	path       string
	size       int64
	records    int
	lastReport time.Duration
}

// Load fills the empty databases from the log, if that is on and there is one, or else from the snapshot.
func (k *Keeper) Load(commands Replayer) error {
	l := &loader{Keeper: k, commands: commands, lastReport: k.clock.Stopwatch()}
	k.stats.keysLoaded, k.stats.keysExpired = 0, 0
	if k.settings.AppendOnly {
		parts, err := k.layout().Parts()
		k.hasLog = len(parts) > 0
		if err != nil {
			return err
		} else if k.hasLog {
			return l.loadLog(parts)
		}
	}
	path := k.snapshotPath()
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return l.loadFile(path, func(file *os.File) error {
		_, err := l.loadSnapshot(file)
		return err
	})
}

func (l *loader) loadLog(parts []string) error {
	// A key that is due now may have been saved from expiry by a later command. The log says when each really went.
	l.data.KeepDue = true
	defer func() { l.data.KeepDue = false }()
	for i, path := range parts {
		err := l.loadFile(path, func(file *os.File) error { return l.loadPart(file, i == len(parts)-1) })
		if err != nil {
			return err
		}
	}
	return nil
}

func (l *loader) loadFile(path string, load func(*os.File) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	l.path, l.size = path, info.Size()
	start := l.clock.Stopwatch()
	if err := load(file); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	took := (l.clock.Stopwatch() - start).Round(time.Millisecond)
	l.logger.Info("loaded", "file", path, "keys", l.data.Len(), "took", took)
	return nil
}

func (l *loader) loadPart(file *os.File, last bool) (err error) {
	var offset int64
	if rdb.HasMagic(file) {
		offset, err = l.loadSnapshot(file)
		if err != nil {
			return err
		}
	}
	l.commands.Rewind()
	for r := aof.NewReader(file, offset, l.size); ; {
		args, err := r.Next()
		if err == nil {
			err = l.commands.Replay(args)
		}
		switch {
		case err == nil:
			l.advance(r.Offset())
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, aof.ErrTruncated) && last:
			return l.cutTail(r.Offset())
		default:
			return fmt.Errorf("offset %d: %w", r.Offset(), err)
		}
	}
}

// cutTail drops the unfinished record that a crash left, so that the log can go on after the last whole one.
func (l *loader) cutTail(offset int64) error {
	if !l.settings.AOFLoadTruncated {
		return fmt.Errorf("offset %d: %w (set aof-load-truncated to yes to load what comes before)",
			offset, aof.ErrTruncated)
	}
	l.logger.Warn("the log was cut off, and is truncated to its last whole command or transaction",
		"file", l.path, "offset", offset, "dropped_bytes", l.size-offset)
	return os.Truncate(l.path, offset)
}

// advance follows each record.
func (l *loader) advance(offset int64) {
	for l.data.Freeing() > 0 {
		l.data.Chores(0)
	}
	l.records++
	if l.records%recordsPerReading != 0 {
		return
	}
	if now := l.clock.Stopwatch(); now-l.lastReport >= progressInterval {
		l.lastReport = now
		l.logger.Info("loading", "file", l.path, "percent", offset*100/l.size, "keys", l.data.Len())
	}
}

// loadSnapshot returns the snapshot's length.
func (l *loader) loadSnapshot(file *os.File) (int64, error) {
	r := snapshot.Reader{
		Data: l.data, Clock: l.clock, Settings: l.settings, Logger: l.logger.With("file", l.path),
		LoadLibrary: func(code []byte) error { return l.commands.LoadLibrary(code) }, Progress: l.advance,
	}
	summary, err := r.Load(file, l.size)
	l.stats.keysLoaded += summary.Loaded
	l.stats.keysExpired += summary.Expired
	return summary.Length, err
}
