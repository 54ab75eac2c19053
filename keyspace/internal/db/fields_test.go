package db

import (
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"ebb/expire"
	"ebb/internal/config"
	_ "ebb/internal/testkit/seeded"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/hash"
)

type fieldDeadlines = map[string]int64

// A fieldModel holds the deadline of each field of each hash. Like the log, it learns of expiry from the listener.
type fieldModel struct {
	t      *rapid.T
	time   manualTime
	clock  *expire.Clock
	data   *Data
	db     *DB
	hashes map[string]fieldDeadlines
}

func (m *fieldModel) KeyChanged(int, []byte)     {}
func (m *fieldModel) Notify(string, int, []byte) {}

func (m *fieldModel) KeyLost(_ int, key []byte) {
	if len(m.live(string(key))) > 0 || m.hashes[string(key)] == nil {
		m.t.Fatalf("lost %s, which holds %v", key, m.hashes[string(key)])
	}
	delete(m.hashes, string(key))
}

func (m *fieldModel) FieldsLost(_ int, key []byte, fields [][]byte) {
	for _, field := range fields {
		if !m.due(m.hashes[string(key)][string(field)]) {
			m.t.Fatalf("lost %s of %s, which is not due", field, key)
		}
		delete(m.hashes[string(key)], string(field))
	}
}

func (m *fieldModel) due(deadline int64) bool {
	return deadline != NoDeadline && deadline < m.clock.Now()
}

func (m *fieldModel) live(key string) fieldDeadlines {
	live := maps.Clone(m.hashes[key])
	maps.DeleteFunc(live, func(_ string, deadline int64) bool { return m.due(deadline) })
	return live
}

func (m *fieldModel) drawKey() []byte {
	return []byte(strings.Repeat("key", rapid.IntRange(1, 5).Draw(m.t, "key")))
}

func (m *fieldModel) set() {
	key, deadline := m.drawKey(), NoDeadline
	if ttl := rapid.Int64Range(0, 30).Draw(m.t, "ttl"); ttl > 0 {
		deadline = m.clock.Now() + ttl
	}
	var fields [][]byte
	for i, n := rapid.IntRange(0, 50).Draw(m.t, "first"), rapid.IntRange(1, 90).Draw(m.t, "fields"); n > 0; n-- {
		fields = append(fields, fmt.Append(nil, i+n))
	}
	e, _ := m.db.Open(key, store.Hash, 0)
	m.db.ExpireFields(e, fields, 1)
	if m.hashes[string(key)] == nil {
		m.hashes[string(key)] = fieldDeadlines{}
	}
	for _, field := range fields {
		if m.due(m.hashes[string(key)][string(field)]) {
			m.t.Fatalf("%s of %s is set, and the log has not heard that it expired", field, key)
		}
		m.db.Hash(e).SetWithDeadline(field, field, deadline, hash.Limits{Fields: 60, Bytes: 64})
		m.hashes[string(key)][string(field)] = deadline
	}
	m.db.Changed(e, EventHash, "hset")
}

func (m *fieldModel) read() {
	key, got := m.drawKey(), fieldDeadlines{}
	stored := len(m.hashes[string(key)])
	e, _ := m.db.Read(key, store.Hash)
	_ = m.db.Hash(e).Walk(store.NoPause, func(p hash.Pair) error {
		field, _ := p.Get()
		got[string(field)] = p.Deadline()
		return nil
	})
	if want := m.live(string(key)); !maps.Equal(got, want) || (e == nil) != (len(want) == 0) {
		m.t.Fatalf("%s reads as %v, not %v", key, got, want)
	}
	if m.data.HideDue && len(m.hashes[string(key)]) != stored {
		m.t.Fatalf("a read freed fields of %s, which were only to be hidden", key)
	}
}

func (m *fieldModel) transfer(keepSource bool) {
	from, to := m.drawKey(), m.drawKey()
	source, _ := m.db.Write(from, store.Hash)
	if source == nil || string(from) == string(to) {
		return
	}
	fields := maps.Clone(m.hashes[string(from)])
	if keepSource {
		draft := m.db.Draft(store.Hash)
		hash.Copy(draft, source)
		_, _ = m.db.Install(to, draft, NoDeadline)
	} else {
		_, _ = m.db.Move(source, m.db, to)
		delete(m.hashes, string(from))
	}
	m.hashes[string(to)] = fields
}

func (m *fieldModel) overwrite() {
	key := m.drawKey()
	_, _ = m.db.Put(key, store.String, 100, NoDeadline)
	m.db.Delete(key)
	delete(m.hashes, string(key))
}

func (m *fieldModel) chores() {
	m.data.Purge()
	for m.data.Cycle(); m.data.HasChores(); {
		m.data.Chores(0)
	}
	expiring := 0
	for key, fields := range m.hashes {
		if len(m.live(key)) != len(fields) && !m.data.HideDue {
			m.t.Fatalf("the chores have left due fields in %s", key)
		}
		for _, deadline := range fields {
			if deadline != NoDeadline {
				expiring++
				break
			}
		}
	}
	if m.data.Len() != len(m.hashes) || m.data.ExpiringHashes() != expiring {
		m.t.Fatalf("%d of %d keys have field deadlines, not %d", m.data.ExpiringHashes(), m.data.Len(), expiring)
	}
}

func TestHashFieldsExpireAsInAPlainModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := &fieldModel{t: t, hashes: map[string]fieldDeadlines{}}
		m.clock = expire.NewClock(&m.time)
		var err error
		m.data, err = New(&config.Default().Settings, m.clock, m)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(m.data.Close)
		m.db = m.data.NewOp().DB(0)
		actions := map[string]func(*rapid.T){}
		for name, action := range map[string]func(){
			"set": m.set, "set again": m.set, "read": m.read, "overwrite": m.overwrite, "chores": m.chores,
			"copy":   func() { m.transfer(true) },
			"rename": func() { m.transfer(false) },
			"hide":   func() { m.data.HideDue = rapid.Bool().Draw(m.t, "hide") },
			"flush": func() {
				m.db.Flush()
				clear(m.hashes)
			},
			"wait": func() {
				m.time.elapsed += time.Duration(rapid.IntRange(1, 20).Draw(m.t, "ms")) * time.Millisecond
				m.clock.Advance()
			},
		} {
			actions[name] = func(t *rapid.T) {
				m.t = t
				action()
				m.db.Op().End()
				if err := m.data.Audit(); err != nil {
					t.Fatal(err)
				}
			}
		}
		t.Repeat(actions)
	})
}

func (*fieldModel) KeySignalled(int, []byte) {}
