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
	// The clock is read once in this many records, or bytes.
	recordsPerReading = 64
	bytesPerReading   = 2 << 10
)

// ErrCommandFailed wraps the error reply of a logged command. Loading goes on after it, as Redis's does: a log can
// hold such a command, for example one that needs a key which a script wrote with logging turned off.
var ErrCommandFailed = errors.New("the command failed")

// A Replayer is what loading needs from the commands.
type Replayer interface {
	// LoadLibrary loads a function library from its source code.
	LoadLibrary(code []byte) error
	// Rewind selects database 0, where each part of a log begins.
	Rewind()
	// Replay runs a command from the log. Any error but [ErrCommandFailed] ends the loading.
	Replay(args [][]byte) error
}

// A loader fills the databases from files, or from a primary's snapshot.
type loader struct {
	*Keeper
	commands Replayer
	reader   snapshot.Reader
	pause    func()

	began        time.Duration
	totalBytes   int64 // 0 if unknown
	earlierBytes int64 // of the files before this one

	source       string
	size, offset int64

	records     int   // since the clock was last read
	lastReading int64 // the offset then
	lastReport  time.Duration
}

func (k *Keeper) beginLoad(loadLibrary func([]byte) error, pause func()) *loader {
	now := k.clock.Stopwatch()
	l := &loader{Keeper: k, pause: pause, began: now, lastReport: now}
	l.reader = snapshot.Reader{
		Data: k.data, Clock: k.clock, Settings: k.settings, LoadLibrary: loadLibrary, Progress: l.advance,
	}
	k.loading, k.stats.keysLoaded, k.stats.keysExpired = l, 0, 0
	return l
}

// LoadFiles fills the empty databases from the log, if that is on and there is one, or else from the snapshot, whose
// auxiliary fields it then returns. It calls pause every few tens of microseconds.
func (k *Keeper) LoadFiles(commands Replayer, pause func()) (aux map[string]string, err error) {
	l := k.beginLoad(func(code []byte) error { return commands.LoadLibrary(code) }, pause)
	defer func() { k.loading = nil }()
	l.commands = commands
	if k.settings.AppendOnly {
		parts, err := k.layout().Parts()
		k.hasLog = len(parts) > 0
		if err != nil {
			return nil, err
		} else if k.hasLog {
			return nil, l.loadLog(parts)
		}
	}
	path := k.snapshotPath()
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	l.totalBytes = totalSize(path)
	err = l.loadFile(path, func(file *os.File) error {
		summary, err := l.loadSnapshot(file)
		aux = summary.Aux
		return err
	})
	return aux, err
}

// LoadStream fills the empty databases from a primary's snapshot, whose size is 0 if it is not known. It returns the
// auxiliary fields, and calls pause as LoadFiles does.
func (k *Keeper) LoadStream(
	src io.Reader, size int64, loadLibrary func([]byte) error, pause func(),
) (aux map[string]string, err error) {
	l := k.beginLoad(loadLibrary, pause)
	defer func() { k.loading = nil }()
	l.source, l.size, l.totalBytes, l.reader.KeepDue = "the primary", size, size, true
	if size == 0 {
		l.size = rdb.UnknownSize
	}
	summary, err := l.loadSnapshot(src)
	return summary.Aux, err
}

// totalSize leaves out a file that cannot be examined, since loading it will say why.
func totalSize(paths ...string) (bytes int64) {
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			bytes += info.Size()
		}
	}
	return bytes
}

func (l *loader) loadLog(parts []string) error {
	// A key that is due now may have been saved from expiry by a later command. The log says when each really went.
	l.data.KeepDue = true
	defer func() { l.data.KeepDue = false }()
	l.totalBytes = totalSize(parts...)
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
	l.earlierBytes += l.size
	l.source, l.size, l.offset, l.lastReading = path, info.Size(), 0, 0
	start := l.clock.Stopwatch()
	if err := load(file); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	took := (l.clock.Stopwatch() - start).Round(time.Millisecond)
	l.logger.Info("loaded", "file", path, "keys", l.data.Len(), "took", took)
	return nil
}

func (l *loader) loadPart(file *os.File, last bool) error {
	var offset int64
	if rdb.HasMagic(file) {
		summary, err := l.loadSnapshot(file)
		if err != nil {
			return err
		}
		offset = summary.Length
	}
	r := aof.NewReader(file, offset, l.size)
	switch err := l.replay(r); {
	case errors.Is(err, io.EOF):
		return nil
	case errors.Is(err, aof.ErrTruncated) && last:
		return l.cutTail(r.Offset())
	default:
		return fmt.Errorf("offset %d: %w", r.Offset(), err)
	}
}

// replay runs commands until the first error that ends a part, which is io.EOF after the last one.
func (l *loader) replay(r *aof.Reader) error {
	var (
		failed int
		first  error
	)
	l.commands.Rewind()
	for {
		args, err := r.Next()
		if err == nil {
			err = l.commands.Replay(args)
		}
		switch {
		case err == nil:
		case errors.Is(err, ErrCommandFailed):
			failed++
			if first == nil {
				first = fmt.Errorf("offset %d: %w", r.Offset(), err)
			}
		default:
			if failed > 0 {
				l.logger.Warn("commands in the log failed, and had no effect",
					"file", l.source, "failed", failed, "first", first)
			}
			return err
		}
		l.advance(r.Offset())
	}
}

// cutTail drops the unfinished record that a crash left, so that the log can go on after the last whole one.
func (l *loader) cutTail(offset int64) error {
	if !l.settings.AOFLoadTruncated {
		return fmt.Errorf("offset %d: %w (set aof-load-truncated to yes to load what comes before)",
			offset, aof.ErrTruncated)
	}
	l.logger.Warn("the log was cut off, and is truncated to its last whole command or transaction",
		"file", l.source, "offset", offset, "dropped_bytes", l.size-offset)
	return os.Truncate(l.source, offset)
}

// advance follows each record.
func (l *loader) advance(offset int64) {
	// A replica's chores run by themselves while it loads.
	for l.commands != nil && l.data.Freeing() > 0 {
		l.data.Chores(0)
	}
	l.offset = offset
	l.records++
	if l.records < recordsPerReading && offset-l.lastReading < bytesPerReading {
		return
	}
	l.records, l.lastReading = 0, offset
	if now := l.clock.Stopwatch(); now-l.lastReport >= progressInterval {
		l.lastReport = now
		l.logger.Info("loading", "file", l.source, "bytes", l.earlierBytes+offset, "total_bytes", l.totalBytes,
			"keys", l.data.Len())
	}
	l.pause()
}

func (l *loader) loadSnapshot(src io.Reader) (snapshot.Summary, error) {
	l.reader.Logger = l.logger.With("file", l.source)
	summary, err := l.reader.Load(src, l.size)
	l.stats.keysLoaded += summary.Loaded
	l.stats.keysExpired += summary.Expired
	return summary, err
}
