// Package snapshot turns the data into Redis's RDB format and back, while the server runs and without a fork.
//
// A [Writer] writes all databases as they were at one instant to an io.Writer, a step at a time. A [Reader] fills
// the databases from an io.Reader. Neither knows whether a file or a socket is behind the interface. [Dump] and
// [Restore] do the same for one value.
//
// Everything here belongs to the keyspace goroutine.
package snapshot

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"strconv"

	"ebb/expire"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/persist/rdb"
	"ebb/keyspace/internal/store"
)

const (
	// bucketsPerStep take some tens of microseconds to save.
	bucketsPerStep = 16
	// flushBytes are gathered for each write to the destination.
	flushBytes = 64 << 10
	// A value of up to smallValueBytes can be saved in about a millisecond, so no command has to wait for it.
	smallValueBytes = 256 << 10

	noDatabase = -1
)

// ErrCancelled is the error of a writer that has been cancelled.
var ErrCancelled = errors.New("cancelled")

// Options say how a snapshot is written, and what it holds besides the keys.
type Options struct {
	Compress  bool
	Checksum  bool
	Libraries [][]byte // the source code of the function libraries
	Aux       []AuxField
}

// An AuxField is a fact about a snapshot or the server that wrote it.
type AuxField struct{ Name, Value string }

// A Writer saves the data as it was at one instant, while commands go on changing it. Only one can exist at a time.
//
// At that instant every entry loses its mark. An entry that is created later has the mark from the start. An entry is
// saved and marked by whichever comes first: the walk over the tables, or the hook that runs just before the entry
// changes. So each is saved exactly once, unchanged. The walk goes by table and not by database, so FLUSHDB and SWAPDB
// do not disturb it.
//
// A large value is saved over several steps, and is called open meanwhile. Nothing can be written into the middle of
// it, so what the hook saves in that time is deferred. The hook would have to save a large value all at once. To avoid
// that, a command that names one calls [Writer.Prioritize] first, and waits while the walk saves that value next.
type Writer struct {
	data  *db.Data
	clock *expire.Clock
	dst   io.Writer

	tables   []*store.Table // still to be walked
	cursor   uint64         // in tables[0]
	database [256]int       // by table number: the table's database at the instant, or noDatabase
	refs     []store.Ref
	entry    store.Entry

	out         output
	flushes     int
	checksummed bool
	sum         uint64

	open    *largeValue
	awaited *largeValue // by a command; it is open, or will be next

	deferring     output
	deferred      [][]byte // each holds whole records, and selects its own database
	deferredBytes int64

	keys, saved int
	done        bool
	err         error
}

// An output is an encoder and the database that it last selected.
type output struct {
	rdb.Encoder
	selected int
}

func (o *output) use(database int) {
	if o.selected != database {
		o.selected = database
		o.Select(database)
	}
}

// A largeValue is saved over several steps. Compaction may move its entry, so each step looks it up again.
type largeValue struct {
	table  *store.Table
	key    []byte
	hash   uint64
	entry  store.Entry
	resume func() (struct{}, bool)
}

func (v *largeValue) is(table *store.Table, key []byte, hash uint64) bool {
	return v != nil && v.hash == hash && v.table == table && bytes.Equal(v.key, key)
}

func (v *largeValue) find(st *store.Store) bool {
	ref := v.table.Find(v.key, v.hash)
	if ref != 0 {
		v.entry = st.Entry(ref, v.hash)
	}
	return ref != 0
}

// NewWriter begins a snapshot of this instant. The caller must call [Writer.Step] until [Writer.Done], even after a
// failure, because the next snapshot needs every entry marked.
//
// dst is written during steps and during commands, so it must not block. It buffers what it cannot pass on, and the
// caller takes no steps while that is much.
func NewWriter(dst io.Writer, data *db.Data, clock *expire.Clock, options Options) *Writer {
	w := &Writer{data: data, clock: clock, dst: dst, checksummed: options.Checksum, keys: data.Len()}
	w.out = output{rdb.Encoder{Compress: options.Compress}, noDatabase}
	w.deferring = w.out
	w.writeHeader(options)
	for i := range w.database {
		w.database[i] = noDatabase
	}
	for i, table := range data.BeginSnapshot(w.beforeChange) {
		if table.Len() > 0 {
			w.tables = append(w.tables, table)
			w.database[table.Number()] = i
			volatile, _ := data.Database(i).Volatile()
			w.out.use(i)
			w.out.Sizes(table.Len(), volatile)
		}
	}
	data.PostponeFieldExpiry(w.Prioritize)
	return w
}

func (w *Writer) writeHeader(options Options) {
	// The oldest format that holds the data, and the Redis that writes it.
	if w.data.ExpiringHashes() > 0 {
		w.out.Header(rdb.FieldDeadlinesVersion)
		w.out.Aux("redis-ver", "7.4.1")
	} else {
		w.out.Header(rdb.BaseVersion)
		w.out.Aux("redis-ver", "7.0.15")
	}
	w.out.Aux("redis-bits", "64")
	w.out.Aux("ctime", strconv.FormatInt(w.clock.Time().Unix(), 10))
	w.out.Aux("used-mem", strconv.FormatInt(w.data.Used(), 10))
	for _, field := range options.Aux {
		w.out.Aux(field.Name, field.Value)
	}
	for _, saved := range w.data.Dictionaries() {
		w.out.Aux(auxDictionary, string(saved))
	}
	for _, code := range options.Libraries {
		w.out.Library(code)
	}
}

// Keyless returns a snapshot that holds only function libraries.
func Keyless(libraries [][]byte) []byte {
	var enc rdb.Encoder
	enc.Header(rdb.BaseVersion)
	for _, code := range libraries {
		enc.Library(code)
	}
	enc.End()
	return binary.LittleEndian.AppendUint64(enc.Buf, rdb.Checksum(0, enc.Buf))
}

// Done reports whether the walk has ended. Unless there is an [Writer.Err], the whole snapshot has been written.
func (w *Writer) Done() bool { return w.done }

// Err returns why the snapshot has failed, or nil.
func (w *Writer) Err() error { return w.err }

// Cancel has the writer write nothing more.
func (w *Writer) Cancel() { w.fail(ErrCancelled) }

func (w *Writer) fail(err error) {
	if w.err == nil && !w.done {
		w.err = err
		w.deferred, w.deferredBytes, w.deferring.Buf = nil, 0, nil
	}
}

// Progress returns how many keys have been saved, and how many the snapshot has.
func (w *Writer) Progress() (saved, total int) { return w.saved, w.keys }

// Buffered returns how many bytes of old values wait for the end of a large value.
func (w *Writer) Buffered() int64 { return w.deferredBytes + int64(len(w.deferring.Buf)) }

// Step does a small part of the walk. Call it between commands.
func (w *Writer) Step() {
	switch {
	case w.open != nil:
		w.continueOpen()
	case len(w.deferred) > 0:
		w.writeDeferred()
	case w.awaited != nil:
		w.openAwaited()
	case len(w.tables) == 0:
		w.finish()
	default:
		flushes := w.flushes
		for i := 0; i < bucketsPerStep && w.open == nil && w.flushes == flushes && len(w.tables) > 0; i++ {
			w.saveBucket()
		}
	}
}

// saveBucket may stop within the bucket. The cursor then stays, and the marks say which entries are left.
func (w *Writer) saveBucket() {
	table, st := w.tables[0], w.data.Store()
	refs, next := table.Scan(w.refs[:0], w.cursor)
	w.refs = refs
	for _, ref := range refs {
		w.entry = st.Entry(ref, 0)
		e := &w.entry
		if !st.Mark(ref) || !w.saveKey(&w.out, e) {
			continue
		}
		if e.Size() > pieceBytes {
			w.openValue(&largeValue{table: table, key: bytes.Clone(e.Key()), hash: st.Hash(e.Key())})
			return
		}
		w.saveValue(&w.out, e, nil)
		if len(w.out.Buf) >= flushBytes {
			w.flush()
			return
		}
	}
	w.cursor = next
	if next == 0 {
		w.tables = w.tables[1:]
	}
}

// saveKey saves what precedes an entry's value, and reports whether the entry belongs in the snapshot.
func (w *Writer) saveKey(to *output, e *store.Entry) bool {
	database := w.database[e.Table().Number()]
	if database == noDatabase || w.err != nil {
		return false
	}
	w.saved++
	to.use(database)
	if deadline := w.data.Deadline(e); deadline != db.NoDeadline {
		to.Deadline(w.clock.ToUnix(deadline))
	}
	encodeType(&to.Encoder, e)
	to.String(e.Key())
	return true
}

func (w *Writer) saveValue(to *output, e *store.Entry, pause func()) {
	if err := encodeValue(&to.Encoder, w.clock, e, pause); err != nil {
		w.fail(fmt.Errorf("key %.100q: %w", e.Key(), err))
	}
}

// Prioritize reports whether a key has a large value that is not saved yet. If so, the walk saves it soon, and a write
// to the key should wait. It may ask again once [Writer.Awaited] is false.
func (w *Writer) Prioritize(table *store.Table, key []byte) bool {
	st := w.data.Store()
	hash := st.Hash(key)
	ref := table.Find(key, hash)
	isOpen := w.open.is(table, key, hash)
	if ref == 0 || st.Marked(ref) && !isOpen || st.Size(ref) <= smallValueBytes {
		return false
	}
	if w.awaited == nil {
		w.awaited = w.open
		if !isOpen {
			w.awaited = &largeValue{table: table, key: bytes.Clone(key), hash: hash}
		}
	}
	return true
}

// Awaited reports whether a write is waiting for a value to be saved.
func (w *Writer) Awaited() bool { return w.awaited != nil }

func (w *Writer) openAwaited() {
	v, st := w.awaited, w.data.Store()
	if v.find(st) && st.Mark(v.entry.Ref()) && w.saveKey(&w.out, &v.entry) {
		w.openValue(v)
	} else {
		w.awaited = nil // the hook has saved it in the meantime
	}
}

func (w *Writer) openValue(v *largeValue) {
	// The coroutine always runs to its end, so it needs no stopping.
	v.resume, _ = iter.Pull(func(yield func(struct{}) bool) {
		w.saveValue(&w.out, &v.entry, func() { yield(struct{}{}) })
	})
	w.open = v
}

// continueOpen saves the next piece of the open value.
func (w *Writer) continueOpen() {
	v := w.open
	v.find(w.data.Store())
	if _, more := v.resume(); !more {
		w.open = nil
		if w.awaited == v {
			w.awaited = nil
		}
		w.sealDeferred()
	}
	w.flushIfFull()
}

// beforeChange saves an entry that is about to change, unless it has been saved.
func (w *Writer) beforeChange(e *store.Entry) {
	switch {
	case w.open != nil && w.open.is(e.Table(), e.Key(), e.Hash()):
		for w.open != nil {
			w.continueOpen()
		}
	case !e.Store().Mark(e.Ref()):
	case w.open != nil:
		if w.saveKey(&w.deferring, e) {
			w.saveValue(&w.deferring, e, nil)
		}
		if len(w.deferring.Buf) >= flushBytes {
			w.sealDeferred()
		}
	case w.saveKey(&w.out, e):
		w.saveValue(&w.out, e, w.flushIfFull)
		w.flushIfFull()
	}
}

func (w *Writer) sealDeferred() {
	if records := w.deferring.Buf; len(records) > 0 {
		w.deferred = append(w.deferred, records)
		w.deferredBytes += int64(len(records))
		w.deferring.Buf, w.deferring.selected = nil, noDatabase
	}
}

func (w *Writer) writeDeferred() {
	records := w.deferred[0]
	w.deferred[0] = nil
	w.deferred = w.deferred[1:]
	w.deferredBytes -= int64(len(records))
	w.flush()
	w.write(records)
	w.out.selected = noDatabase
}

func (w *Writer) flushIfFull() {
	if len(w.out.Buf) >= flushBytes {
		w.flush()
	}
}

func (w *Writer) flush() {
	w.write(w.out.Buf)
	w.flushes++
	w.out.Buf = w.out.Buf[:0]
	if cap(w.out.Buf) > 4*smallValueBytes {
		w.out.Buf = nil // it has held a huge element
	}
}

func (w *Writer) write(p []byte) {
	if w.err != nil {
		return
	}
	if w.checksummed {
		w.sum = rdb.Checksum(w.sum, p)
	}
	if _, err := w.dst.Write(p); err != nil {
		w.fail(err)
	}
}

func (w *Writer) finish() {
	w.data.EndSnapshot()
	w.out.End()
	w.flush()
	w.write(binary.LittleEndian.AppendUint64(nil, w.sum))
	w.done = true
}
