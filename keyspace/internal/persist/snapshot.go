package persist

import (
	"bytes"
	"fmt"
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
	// A value of up to atOnceBytes takes the guard no more than about a millisecond.
	atOnceBytes = 256 << 10
)

// A snapshot saves the data as it was at one instant while commands go on changing it.
//
// At that instant every entry loses its mark, and entries made later are born with it. An entry is saved, and marked,
// by whichever comes first: the walk over the tables, or the guard that runs just before the entry changes. So each
// is saved exactly once, unchanged. The walk goes by table, not by database, so FLUSHDB and SWAPDB do not disturb it.
//
// A large value stays open over several steps. Nothing can be written into the middle of it, so what the guard saves
// meanwhile is set aside and follows it. The guard would have to save a large value in one go, so a command that
// names one asks first, and waits while the walk takes that value out of turn.
type snapshot struct {
	data  *db.Data
	clock *expire.Clock
	spool *spool

	tables   []*store.Table // still to be walked
	cursor   uint64         // in tables[0]
	database [256]int       // by table number: what a table was at the instant, or -1
	refs     []store.Ref
	entry    store.Entry

	out     output
	open    *openValue
	awaited *openValue // by a command; it is open, or next to be
	aside   output
	pause   func() // ship, bound once

	keys, saved int
	err         error // from encoding
}

// An output is an encoder and the database that it last selected, or -1.
type output struct {
	rdb.Encoder
	selected int
}

// An openValue is a large value that is being saved. Its entry is found anew for each step, since compaction may have moved it.
type openValue struct {
	table  *store.Table
	key    []byte
	hash   uint64
	entry  store.Entry
	resume func() (struct{}, bool)
}

func (o *openValue) is(table *store.Table, key []byte, hash uint64) bool {
	return o != nil && o.hash == hash && o.table == table && bytes.Equal(o.key, key)
}

func (o *openValue) find(st *store.Store) bool {
	ref := o.table.Find(o.key, o.hash)
	if ref != 0 {
		o.entry = st.Entry(ref, o.hash)
	}
	return ref != 0
}

// A preface is what a snapshot holds besides the keys.
type preface struct {
	libraries [][]byte
	isBase    bool
}

func beginSnapshot(data *db.Data, clock *expire.Clock, spool *spool, compress bool, p preface) *snapshot {
	s := &snapshot{data: data, clock: clock, spool: spool, keys: data.Len()}
	s.out = output{rdb.Encoder{Compress: compress}, -1}
	s.aside, s.pause = s.out, s.ship
	s.writePreface(p)
	for i := range s.database {
		s.database[i] = -1
	}
	for i, table := range data.BeginSnapshot(s.guard) {
		if table.Len() > 0 {
			s.tables = append(s.tables, table)
			s.database[table.Number()] = i
			volatile, _ := data.Database(i).Volatile()
			s.out.use(i)
			s.out.Sizes(table.Len(), volatile)
		}
	}
	return s
}

func (s *snapshot) writePreface(p preface) {
	s.out.Header()
	s.out.Aux("redis-ver", "7.0.15")
	s.out.Aux("redis-bits", "64")
	s.out.Aux("ctime", strconv.FormatInt(s.clock.Time().Unix(), 10))
	s.out.Aux("used-mem", strconv.FormatInt(s.data.Used(), 10))
	if p.isBase {
		s.out.Aux("aof-base", "1")
	}
	for _, code := range p.libraries {
		s.out.Library(code)
	}
}

func (o *output) use(database int) {
	if o.selected != database {
		o.selected = database
		o.Select(database)
	}
}

// walking reports whether the walk has yet to end.
func (s *snapshot) walking() bool { return s.data != nil }

// backlog returns how many bytes are held in memory on their way to the disk.
func (s *snapshot) backlog() int64 { return s.spool.backlog() + int64(len(s.aside.Buf)) }

// step does a small part of the walk. If the snapshot has failed the walk still goes on, saving nothing, because the
// next snapshot needs every entry marked.
func (s *snapshot) step() {
	if s.open != nil {
		s.continueOpen()
		return
	}
	if o := s.awaited; o != nil {
		if !o.find(s.data.Store()) || !s.data.Store().Mark(o.entry.Ref()) || !s.saveKey(&s.out, &o.entry) {
			s.awaited = nil // the guard has been there first
			return
		}
		s.begin(o)
		return
	}
	for i := 0; i < bucketsPerStep && s.open == nil && s.spool.hasRoom(); i++ {
		if len(s.tables) == 0 {
			s.endWalk()
			return
		}
		s.saveBucket()
	}
}

func (s *snapshot) saveBucket() {
	table, st := s.tables[0], s.data.Store()
	refs, next := table.Scan(s.refs[:0], s.cursor)
	s.refs = refs
	for _, ref := range refs {
		s.entry = st.Entry(ref, 0)
		e := &s.entry
		if !st.Mark(ref) || !s.saveKey(&s.out, e) {
			continue
		}
		if e.Size() > pieceBytes {
			s.begin(&openValue{table: table, key: bytes.Clone(e.Key()), hash: st.Hash(e.Key())})
			return // the cursor stays, and the marks say which of this bucket's entries are left
		}
		s.saveValue(&s.out, e, nil)
		s.ship()
	}
	s.cursor = next
	if next == 0 {
		s.tables = s.tables[1:]
	}
}

// saveKey saves what precedes an entry's value, and reports whether the entry belongs in the snapshot.
func (s *snapshot) saveKey(to *output, e *store.Entry) bool {
	database := s.database[e.Table().Number()]
	if database < 0 || s.spool.failed.Load() {
		return false
	}
	s.saved++
	to.use(database)
	if deadline := s.data.Deadline(e); deadline != db.NoDeadline {
		to.Deadline(s.clock.ToUnix(deadline))
	}
	to.Type(rdbTypes[e.Type()])
	to.String(e.Key())
	return true
}

func (s *snapshot) saveValue(to *output, e *store.Entry, pause func()) {
	if err := encodeValue(&to.Encoder, e, pause); err != nil {
		s.err = fmt.Errorf("key %.100q: %w", e.Key(), err)
		s.spool.cancel()
	}
}

// expedite reports whether a key has a large value that is not saved yet, and if so sees that it soon is.
func (s *snapshot) expedite(table *store.Table, key []byte) bool {
	st := s.data.Store()
	hash := st.Hash(key)
	ref := table.Find(key, hash)
	isOpen := s.open.is(table, key, hash)
	if ref == 0 || st.Marked(ref) && !isOpen || st.Size(ref) <= atOnceBytes {
		return false
	}
	if s.awaited == nil {
		s.awaited = s.open
		if !isOpen {
			s.awaited = &openValue{table: table, key: bytes.Clone(key), hash: hash}
		}
	}
	return true
}

func (s *snapshot) begin(o *openValue) {
	// The coroutine always runs to its end, so it needs no stopping.
	o.resume, _ = iter.Pull(func(yield func(struct{}) bool) {
		s.saveValue(&s.out, &o.entry, func() { yield(struct{}{}) })
	})
	s.open = o
}

// continueOpen saves the next piece of the open value.
func (s *snapshot) continueOpen() {
	o := s.open
	o.find(s.data.Store())
	if _, more := o.resume(); !more {
		s.open = nil
		if s.awaited == o {
			s.awaited = nil
		}
		if len(s.aside.Buf) > 0 {
			s.out.Buf = s.spool.send(s.out.Buf)
			s.spool.send(s.aside.Buf)
			s.out.selected, s.aside.selected, s.aside.Buf = s.aside.selected, -1, nil
		}
	}
	s.ship()
}

func (s *snapshot) ship() {
	if len(s.out.Buf) >= chunkBytes {
		s.out.Buf = s.spool.send(s.out.Buf)
	}
}

// guard saves an entry that is about to change, unless it has been saved.
func (s *snapshot) guard(e *store.Entry) {
	if s.open != nil && s.open.is(e.Table(), e.Key(), e.Hash()) {
		for s.open != nil {
			s.continueOpen()
		}
		return
	}
	if !e.Store().Mark(e.Ref()) {
		return
	}
	to := &s.out
	if s.open != nil {
		to = &s.aside
	}
	if s.saveKey(to, e) {
		s.saveValue(to, e, s.pause)
		s.ship()
	}
}

func (s *snapshot) endWalk() {
	s.data.EndSnapshot()
	s.data = nil
	s.out.End()
	s.spool.send(s.out.Buf)
	s.spool.close()
}

// ended reports whether both the walk and the writing are over.
func (s *snapshot) ended() bool { return !s.walking() && s.spool.ended() }

// complete does all that is left, waiting for the disk where it must.
func (s *snapshot) complete() {
	for s.walking() {
		if s.spool.hasRoom() {
			s.step()
			continue
		}
		select {
		case <-s.spool.advanced:
		case <-s.spool.done:
		}
	}
	<-s.spool.done
}

// result returns why a snapshot that has ended failed.
func (s *snapshot) result() error {
	if s.err != nil {
		return s.err
	}
	return s.spool.err
}
