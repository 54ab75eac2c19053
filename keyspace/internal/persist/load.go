package persist

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/persist/aof"
	"ebb/keyspace/internal/persist/rdb"
	"ebb/keyspace/internal/store"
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

// A loader fills the databases from files. A key is added whatever the limit says, and eviction catches up at once.
// So the policy meets the keys in file order, and one that cannot evict gets them all.
type loader struct {
	*Keeper
	commands Replayer
	builder  builder
	strings  stringSink
	record   *rdb.Record
	op       *db.Op
	db       *db.DB
	foreseen [db.LookaheadKeys][]byte

	path       string
	size       int64
	records    int
	lastReport time.Duration
}

// Load fills the empty databases from the log, if that is on and there is one, or else from the snapshot.
func (k *Keeper) Load(commands Replayer) error {
	l := &loader{Keeper: k, commands: commands, op: k.data.NewOp(), lastReport: k.clock.Stopwatch()}
	defer l.op.Close()
	l.strings = stringSink{&l.builder, l}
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
		if err := l.loadFile(path, func(file *os.File) error { return l.loadPart(file, i == len(parts)-1) }); err != nil {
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
	l.logger.Info("loaded", "file", path, "keys", l.data.Len(), "took", (l.clock.Stopwatch() - start).Round(time.Millisecond))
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
		return fmt.Errorf("offset %d: %w (set aof-load-truncated to yes to load what comes before)", offset, aof.ErrTruncated)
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
	for r := rdb.NewReader(file, l.size); ; l.advance(r.Offset()) {
		if l.records%db.LookaheadKeys == 0 && l.db != nil {
			l.db.PrefetchKeys(r.Foresee(l.foreseen[:0]), 1)
		}
		record, err := r.Next()
		switch {
		case err == nil && record.Type == 0:
			if err := l.commands.LoadLibrary(record.Library); err != nil {
				return 0, &rdb.Error{Offset: r.Offset(), Err: fmt.Errorf("function library: %w", err)}
			}
		case err == nil:
			if err := l.loadKey(r, record); err != nil {
				return 0, err
			}
		case errors.Is(err, io.EOF):
			return r.Offset(), nil
		default:
			return 0, err
		}
	}
}

func (l *loader) loadKey(r *rdb.Reader, record *rdb.Record) error {
	if record.DB >= uint64(l.data.Databases()) {
		return &rdb.Error{Offset: r.Offset(), Err: fmt.Errorf("it holds database %d, but the setting databases is %d", record.DB, l.data.Databases())}
	}
	l.record, l.db = record, l.op.DB(int(record.DB))
	l.op.SetMode(db.Committed)
	var err error
	switch {
	case record.Expires && !l.data.KeepDue && l.deadline() < l.clock.Now():
		l.stats.keysExpired++
		err = r.Value(&builder{dropped: true})
	case record.Type == rdb.String:
		err = r.Value(&l.strings)
	default:
		err = l.loadCollection(r)
	}
	l.op.SetMode(db.Strict)
	l.op.End()
	return err
}

func (l *loader) deadline() int64 {
	if !l.record.Expires {
		return db.NoDeadline
	}
	return l.clock.FromUnix(l.record.Deadline)
}

var errDuplicateKey = errors.New("the key appears twice")

// added checks that a key was new, given how many there were before.
func (l *loader) added(before int, err error) error {
	l.stats.keysLoaded++
	if err == nil && l.db.Len() == before {
		return errDuplicateKey
	}
	return err
}

// A stringSink puts a string straight into its key, with no draft.
type stringSink struct {
	*builder
	loader *loader
}

func (s stringSink) String(value []byte) error {
	dst, err := s.LongString(len(value))
	copy(dst, value)
	return err
}

func (s stringSink) LongString(size int) ([]byte, error) {
	l := s.loader
	if size >= admitEvery {
		if ok, _ := l.admit(size); !ok {
			return nil, nil
		}
	}
	before := l.db.Len()
	e, err := l.db.Put(l.record.Key, store.String, size, l.deadline())
	if err := l.added(before, err); err != nil {
		return nil, err
	}
	return e.Bytes(), nil
}

func (l *loader) loadCollection(r *rdb.Reader) error {
	b := &l.builder
	*b = builder{settings: l.settings, draft: l.db.Draft(storeTypes[l.record.Type]), admit: l.admit}
	if err := r.Value(b); err != nil || !b.begun || b.dropped {
		return err
	}
	before := l.db.Len()
	e, err := l.db.Install(l.record.Key, b.draft, l.deadline())
	if err := l.added(before, err); err != nil {
		return &rdb.Error{Offset: r.Offset(), Err: fmt.Errorf("key %.100q: %w", l.record.Key, err)}
	}
	l.db.Changed(e, 0, "")
	return nil
}

// admit evicts to make room for a value that is being built. A value that can never fit counts as evicted itself,
// if the policy could evict it.
func (l *loader) admit(more int) (bool, error) {
	l.op.SetMode(db.Strict)
	err := l.db.Reserve(more)
	l.op.SetMode(db.Committed)
	if err == nil || !l.data.Evicts(l.record.Expires) {
		return true, nil
	}
	l.db.Forfeit(l.record.Key)
	l.data.Stats.Evicted++
	return false, nil
}
