package snapshot

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strconv"

	"ebb/expire"
	"ebb/internal/config"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/persist/rdb"
	"ebb/keyspace/internal/store"
)

// maxWarnings about one snapshot are logged, and the rest are only counted.
const maxWarnings = 10

// AuxReplicationID is the auxiliary field that names the history of writes which a snapshot belongs to.
const AuxReplicationID = "repl-id"

// auxDictionary is the auxiliary field, repeated, of the dictionaries that compress strings in memory. The snapshot
// can be read without them.
const auxDictionary = "ebb-dictionary"

var errDuplicateKey = errors.New("the key appears twice")

// A Reader adds the keys of a snapshot to the databases. It adds a key whatever the limit says, and eviction catches
// up at once. So the policy meets the keys in the snapshot's order, and a policy that cannot evict gets them all.
type Reader struct {
	Data     *db.Data
	Clock    *expire.Clock
	Settings *config.Settings
	Logger   *slog.Logger
	// LoadLibrary loads a function library from its source code.
	LoadLibrary func(code []byte) error
	// Progress is called after each record and each part of a large one, with the number of bytes read so far. The
	// chores may run during it, and during a read of the source.
	Progress func(offset int64)
	// KeepDue loads keys that are past their deadlines too. So does a snapshot that has [AuxReplicationID], because
	// the replicas that share its history have those keys until they are told otherwise.
	KeepDue bool

	op       *db.Op
	decoder  *rdb.Reader
	summary  Summary
	warnings int
	builder  builder
	record   *rdb.Record
	db       *db.DB
	filling  *store.Entry // the draft or long string that is being read, or nil
	upcoming [db.LookaheadKeys][]byte
}

// A Summary describes a snapshot that has been read.
type Summary struct {
	Length          int64 // in bytes
	Loaded, Expired int64 // keys
	Aux             map[string]string
}

// Load reads the snapshot at the start of src, which holds size bytes or has [rdb.UnknownSize]. It may read beyond the
// snapshot's end. After an error the databases hold the keys that came before it.
func (r *Reader) Load(src io.Reader, size int64) (Summary, error) {
	r.decoder, r.summary, r.warnings, r.db = rdb.NewReader(src, size), Summary{}, 0, nil
	r.decoder.Warn = r.warn
	r.decoder.SeeAux = func(name, value []byte) {
		if string(name) == auxDictionary {
			r.Data.LoadDictionary(value)
		}
	}
	r.op = r.Data.NewOp()
	r.op.Loading = true
	defer r.op.Close()
	release := r.Data.Store().Hold(func(yield func(*store.Entry) bool) { _ = r.filling != nil && yield(r.filling) })
	defer release()
	err := r.loadRecords()
	if r.warnings > maxWarnings {
		r.Logger.Warn("the snapshot gave more warnings than are shown", "warnings", r.warnings)
	}
	r.summary.Length, r.summary.Aux = r.decoder.Offset(), r.decoder.Aux()
	r.decoder = nil
	return r.summary, err
}

// SavedMemory returns how much memory the data took in the server that saved it, or 0 if that is not known yet.
func (r *Reader) SavedMemory() int64 {
	if r.decoder == nil {
		return 0
	}
	bytes, _ := strconv.ParseInt(r.decoder.Aux()["used-mem"], 10, 64)
	return bytes
}

func (r *Reader) warn(message string) {
	r.warnings++
	if r.warnings <= maxWarnings {
		r.Logger.Warn(message)
	}
}

func (r *Reader) loadRecords() (err error) {
	strings := &stringSink{&r.builder, r}
	for n := 0; ; n++ {
		if n%db.LookaheadKeys == 0 && r.db != nil {
			r.db.PrefetchKeys(r.decoder.PeekKeys(r.upcoming[:0]), 1)
		}
		r.record, err = r.decoder.Next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
		case r.record.Type == 0:
			err = r.loadLibrary()
		default:
			err = r.loadKey(strings)
		}
		if err != nil {
			return err
		}
		r.Progress(r.decoder.Offset())
	}
}

func (r *Reader) errorf(format string, args ...any) error {
	return &rdb.Error{Offset: r.decoder.Offset(), Err: fmt.Errorf(format, args...)}
}

func (r *Reader) loadLibrary() error {
	if err := r.LoadLibrary(r.record.Library); err != nil {
		return r.errorf("function library: %w", err)
	}
	return nil
}

func (r *Reader) loadKey(strings *stringSink) (err error) {
	record := r.record
	if record.DB >= uint64(r.Data.Databases()) {
		return r.errorf("it holds database %d, but the setting databases is %d", record.DB, r.Data.Databases())
	}
	r.db = r.op.DB(int(record.DB))
	r.op.SetMode(db.Unlimited)
	switch {
	case record.Expires && r.deadline() < r.Clock.Now() && !r.keepsDue():
		r.summary.Expired++
		err = r.decoder.Value(&builder{dropped: true})
	case record.Type == rdb.String:
		err = r.decoder.Value(strings)
	default:
		err = r.loadCollection()
	}
	r.filling = nil
	r.op.SetMode(db.Strict)
	r.op.End()
	return err
}

func (r *Reader) keepsDue() bool {
	return r.KeepDue || r.Data.KeepDue || r.decoder.Aux()[AuxReplicationID] != ""
}

func (r *Reader) deadline() int64 {
	if !r.record.Expires {
		return db.NoDeadline
	}
	return r.Clock.FromUnix(r.record.Deadline)
}

// added checks that a key was new, given how many there were before.
func (r *Reader) added(before int, err error) error {
	r.summary.Loaded++
	if err == nil && r.db.Len() == before {
		return errDuplicateKey
	}
	return err
}

// A stringSink puts a string straight into its key, with no draft.
type stringSink struct {
	*builder
	reader *Reader
}

func (s *stringSink) String(value []byte) error {
	e, err := s.reader.putString(len(value))
	if e != nil {
		copy(e.Bytes(), value)
	}
	return err
}

func (s *stringSink) LongString(size int) (io.Writer, error) {
	e, err := s.reader.putString(size)
	if e == nil {
		return io.Discard, err
	}
	s.reader.filling = e
	return &stringWriter{entry: e, pause: s.reader.pause}, nil
}

// putString returns the record's key with room for its value, or nil if that cannot fit.
func (r *Reader) putString(size int) (*store.Entry, error) {
	if size >= admitEvery {
		if ok, err := r.admit(size); !ok {
			return nil, err
		}
	}
	before := r.db.Len()
	e, err := r.db.Put(r.record.Key, store.String, size, r.deadline())
	if err := r.added(before, err); err != nil {
		return nil, err
	}
	return e, nil
}

func (r *Reader) pause() error {
	r.Progress(r.decoder.Offset())
	return nil
}

func (r *Reader) loadCollection() error {
	b := &r.builder
	draft := r.db.Draft(storeTypes[r.record.Type])
	*b = builder{settings: r.Settings, clock: r.Clock, draft: draft, admit: r.admit, pause: r.pause}
	r.filling = draft
	if err := r.decoder.Value(b); err != nil || !b.begun || b.dropped {
		return err
	}
	before := r.db.Len()
	e, err := r.db.Install(r.record.Key, b.draft, r.deadline())
	if err := r.added(before, err); err != nil {
		return r.errorf("key %.100q: %w", r.record.Key, err)
	}
	r.db.Changed(e, 0, "")
	return nil
}

// admit evicts to make room for a value that is being built. A value that can never fit counts as evicted itself,
// if the policy could evict it.
func (r *Reader) admit(more int) (bool, error) {
	r.op.SetMode(db.Strict)
	err := r.db.Reserve(more)
	r.op.SetMode(db.Unlimited)
	if errors.Is(err, db.ErrSystemOOM) {
		return false, err
	}
	if err == nil || !r.Data.Evicts(r.record.Expires) {
		return true, nil
	}
	r.db.Forfeit(r.record.Key)
	r.Data.Stats.Evicted++
	return false, nil
}
