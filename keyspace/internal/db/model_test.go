package db

import (
	"errors"
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"ebb/expire"
	"ebb/internal/config"
	"ebb/keyspace/internal/store"
)

const modelDatabases = 3

type manualTime struct{ elapsed time.Duration }

func (m *manualTime) Elapsed() time.Duration { return m.elapsed }
func (m *manualTime) Wall() time.Time        { return time.Unix(1_800_000_000, int64(m.elapsed)) }

type modelValue struct {
	text     string
	deadline int64
}

// A model is plain maps beside a Data. It learns of expiry and eviction only as the log does, from the listener.
type model struct {
	t        *rapid.T
	settings *config.Settings
	time     *manualTime
	clock    *expire.Clock
	data     *Data
	op       *Op
	keys     [modelDatabases]map[string]modelValue
	evicted  int
}

func newModel(t *rapid.T) *model {
	m := &model{t: t, settings: &config.Default().Settings, time: &manualTime{}}
	m.settings.Databases = modelDatabases
	m.settings.MaxMemory = rapid.SampledFrom([]int64{0, 8 << 10}).Draw(t, "maxmemory")
	m.settings.MaxKeys = rapid.SampledFrom([]int64{0, 5}).Draw(t, "maxkeys")
	policies := []string{"noeviction", "allkeys-lru", "volatile-ttl", "lru"}
	m.settings.MaxMemoryPolicy = rapid.SampledFrom(policies).Draw(t, "policy")
	m.settings.Compression = rapid.Bool().Draw(t, "compression")
	if m.settings.Compression && m.settings.MaxMemory > 0 {
		m.settings.MaxMemory = 32 << 10 // the codec takes half of that
	}
	m.clock = expire.NewClock(m.time)
	var err error
	m.data, err = New(m.settings, m.clock, m)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(m.data.Close)
	m.op = m.data.NewOp()
	for i := range m.keys {
		m.keys[i] = map[string]modelValue{}
	}
	return m
}

func (m *model) KeyChanged(int, []byte)     {}
func (m *model) Notify(string, int, []byte) {}

func (m *model) KeyLost(db int, key []byte) {
	value, found := m.keys[db][string(key)]
	switch policy := m.settings.MaxMemoryPolicy; {
	case !found:
		m.t.Fatalf("lost %s, which database %d does not hold", key, db)
	case m.due(value):
	case policy == "noeviction", policy == "volatile-ttl" && value.deadline == NoDeadline:
		m.t.Fatalf("%s evicted %s", policy, key)
	default:
		m.evicted++
	}
	delete(m.keys[db], string(key))
}

func (m *model) due(v modelValue) bool { return v.deadline != NoDeadline && v.deadline < m.clock.Now() }

func (m *model) live(db *DB, key []byte) (modelValue, bool) {
	value, found := m.keys[db.Index()][string(key)]
	return value, found && !m.due(value)
}

func (m *model) drawDB() *DB { return m.op.DB(rapid.IntRange(0, modelDatabases-1).Draw(m.t, "db")) }

func (m *model) drawKey() []byte { return fmt.Append(nil, "k", rapid.IntRange(0, 5).Draw(m.t, "key")) }

func (m *model) drawText() string {
	return strings.Repeat(rapid.StringMatching("[a-z]").Draw(m.t, "letter"), rapid.IntRange(0, 3000).Draw(m.t, "size"))
}

// accepted reports whether a write went through. One that did not must have evicted nothing.
func (m *model) accepted(err error, evictedBefore int) bool {
	if err != nil && (!errors.Is(err, ErrOOM) || m.evicted != evictedBefore) {
		m.t.Fatalf("a write failed with %v after %d evictions", err, m.evicted-evictedBefore)
	}
	return err == nil
}

func (m *model) put() {
	db, key, value := m.drawDB(), m.drawKey(), modelValue{text: m.drawText()}
	if ttl := rapid.Int64Range(0, 30).Draw(m.t, "ttl"); ttl > 0 {
		value.deadline = m.clock.Now() + ttl
	}
	evicted := m.evicted
	e, err := db.Put(key, store.String, len(value.text), value.deadline)
	if m.accepted(err, evicted) {
		copy(e.Bytes(), value.text)
		db.Changed(e, EventString, "set")
		m.keys[db.Index()][string(key)] = value
	}
}

func (m *model) install() {
	db, key, text, evicted := m.drawDB(), m.drawKey(), m.drawText(), m.evicted
	draft := db.Draft(store.String)
	copy(draft.Resize(len(text)), text)
	e, err := db.Install(key, draft, NoDeadline)
	if m.accepted(err, evicted) {
		db.Changed(e, EventString, "set")
		m.keys[db.Index()][string(key)] = modelValue{text: text}
	}
}

func (m *model) edit() {
	db, key, evicted := m.drawDB(), m.drawKey(), m.evicted
	e, err := db.Write(key, store.String)
	if m.accepted(err, evicted) && e != nil && e.Len() > 0 {
		e.Bytes()[0] = '!'
		db.Changed(e, EventString, "setrange")
		value := m.keys[db.Index()][string(key)]
		value.text = "!" + value.text[1:]
		m.keys[db.Index()][string(key)] = value
	}
}

// load is put, with the value compressed at once.
func (m *model) load() {
	m.data.compression.forced = m.settings.Compression
	defer m.data.configureCompression()
	m.op.Loading = true
	m.put()
	m.op.End()
	m.op.Loading = false
}

func (m *model) get() {
	db, key := m.drawDB(), m.drawKey()
	want, wanted := m.live(db, key)
	stored := db.Len()
	got, found, err := db.String(key)
	if err != nil || found != wanted || found && string(got) != want.text {
		m.t.Fatalf("%s reads as %.10q, %v, %v; want %.10q, %v", key, got, found, err, want.text, wanted)
	}
	if found && db.Deadline(db.Find(key)) != want.deadline {
		m.t.Fatalf("%s has the wrong deadline", key)
	}
	if m.data.HideDue && db.Len() != stored {
		m.t.Fatalf("a read removed %s, which was only to be hidden", key)
	}
}

func (m *model) remove() {
	db, key := m.drawDB(), m.drawKey()
	if _, wanted := m.live(db, key); db.Delete(key) != wanted {
		m.t.Fatalf("deleting %s does not report %v", key, wanted)
	}
	delete(m.keys[db.Index()], string(key))
}

func (m *model) move() {
	from, key, to, name := m.drawDB(), m.drawKey(), m.drawDB(), m.drawKey()
	source, _ := from.Write(key, Any)
	if source == nil || from == to && string(key) == string(name) {
		return
	}
	value, evicted := m.keys[from.Index()][string(key)], m.evicted
	e, err := from.Move(source, to, name)
	if m.accepted(err, evicted) {
		to.Changed(e, EventGeneric, "move_to")
		delete(m.keys[from.Index()], string(key))
		m.keys[to.Index()][string(name)] = value
	}
}

func (m *model) flush() {
	db := m.drawDB()
	db.Flush()
	clear(m.keys[db.Index()])
}

func (m *model) swap() {
	a, b := m.drawDB(), m.drawDB()
	a.Swap(b.Database)
	m.keys[a.Index()], m.keys[b.Index()] = m.keys[b.Index()], m.keys[a.Index()]
}

func (m *model) wait() {
	m.time.elapsed += time.Duration(rapid.IntRange(1, 20).Draw(m.t, "ms")) * time.Millisecond
	m.clock.Advance()
}

func (m *model) chores() {
	m.data.NoEviction = m.data.HideDue
	defer func() { m.data.NoEviction = false }()
	stored := m.data.Len()
	for m.data.Cycle(); m.data.HasChores(); {
		m.data.Chores(0)
	}
	if m.data.HideDue {
		if m.data.Len() != stored {
			m.t.Fatal("the chores removed a key while the data was to stand still")
		}
		return
	}
	for _, keys := range m.keys {
		for key, value := range keys {
			if m.due(value) {
				m.t.Fatalf("%s is due, and the chores have left it", key)
			}
		}
	}
}

func (m *model) check() {
	if err := m.data.Audit(); err != nil {
		m.t.Fatal(err)
	}
	s := m.settings
	if s.MaxMemory > 0 && m.data.Used() > s.MaxMemory || s.MaxKeys > 0 && int64(m.data.Len()) > s.MaxKeys {
		m.t.Fatalf("%d bytes in %d keys are over the limit", m.data.Used(), m.data.Len())
	}
	for i, keys := range m.keys {
		got, want := map[string]bool{}, map[string]bool{}
		for key, value := range keys {
			if !m.due(value) {
				want[key] = true
			}
		}
		db, collect := m.data.Database(i), func(key []byte, _ store.Type) { got[string(key)] = true }
		for cursor := db.Scan(0, collect); cursor != 0; {
			cursor = db.Scan(cursor, collect)
		}
		if db.Len() != len(keys) || !maps.Equal(got, want) {
			m.t.Fatalf("database %d shows %v of %d keys, want %v of %d", i, got, db.Len(), want, len(keys))
		}
	}
}

func TestDatabasesMatchPlainMaps(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := newModel(t)
		actions := map[string]func(*rapid.T){"": func(*rapid.T) { m.check() }}
		for name, action := range map[string]func(){
			"put": m.put, "put again": m.put, "install": m.install, "get": m.get, "delete": m.remove, "move": m.move,
			"edit": m.edit, "load": m.load, "flush": m.flush, "swap": m.swap, "wait": m.wait, "chores": m.chores,
			"hide": func() { m.data.HideDue = rapid.Bool().Draw(m.t, "hide") },
		} {
			actions[name] = func(t *rapid.T) {
				m.t = t
				action()
				m.op.End()
			}
		}
		t.Repeat(actions)
	})
}

func (*model) FieldsLost(int, []byte, [][]byte) {}
func (*model) KeySignalled(int, []byte)         {}
