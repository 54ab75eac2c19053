package db

import (
	"errors"
	"fmt"
	"testing"

	"ebb/expire"
	"ebb/internal/config"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/store/scratch"
)

const testLimit = 4 << 20

type deafListener struct{}

func (deafListener) KeyChanged(int, []byte)     {}
func (deafListener) KeyLost(int, []byte)        {}
func (deafListener) Notify(string, int, []byte) {}

// newLimited returns database 0 of an empty Data with a maxmemory of testLimit.
func newLimited(t *testing.T, policy string) (*Data, *DB) {
	t.Helper()
	return newWithLimit(t, policy, testLimit)
}

func newWithLimit(t *testing.T, policy string, limit int64) (*Data, *DB) {
	t.Helper()
	settings := &config.Default().Settings
	settings.MaxMemory, settings.MaxMemoryPolicy = limit, policy
	d, err := New(settings, expire.NewClock(&manualTime{}), deafListener{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(d.Close)
	return d, d.NewOp().DB(0)
}

// fill adds keys, one a command, until one is refused or evicted.
func fill(db *DB) {
	for evicted := db.data.Stats.Evicted; db.data.Stats.Evicted == evicted; {
		_, err := db.Put(fmt.Append(nil, "key", db.data.Len()), store.String, 1000, NoDeadline)
		db.op.End()
		if err != nil {
			return
		}
	}
}

func TestScratchEvictsAndIsFreedAtEnd(t *testing.T) {
	d, db := newLimited(t, "allkeys-lru")
	fill(db)
	keys := d.Len()
	if _, err := scratch.Make[byte](db.Scratch(), testLimit+1, func() {}); !errors.Is(err, ErrOOM) || d.Len() != keys {
		t.Fatalf("got %v and lost %d keys", err, keys-d.Len())
	}
	if _, err := scratch.Make[byte](db.Scratch(), testLimit/2, func() {}); err != nil {
		t.Fatal(err)
	}
	if d.Charged(Scratch) != testLimit/2 || d.Used() > testLimit {
		t.Fatalf("%d bytes of scratch space in %d", d.Charged(Scratch), d.Used())
	}
	db.op.End()
	if d.Charged(Scratch) != 0 {
		t.Fatalf("%d bytes stay charged", d.Charged(Scratch))
	}
}

func TestFullServerHasSomeScratchSpace(t *testing.T) {
	_, db := newLimited(t, "noeviction")
	fill(db)
	if _, err := scratch.Make[byte](db.Scratch(), testLimit/50, func() {}); err != nil {
		t.Fatal(err)
	}
	if _, err := scratch.Make[byte](db.Scratch(), testLimit/10, func() {}); !errors.Is(err, ErrOOM) {
		t.Fatalf("got %v", err)
	}
}

func (deafListener) FieldsLost(int, []byte, [][]byte) {}
func (deafListener) KeySignalled(int, []byte)         {}

func TestPagesMakeWayForTheGoHeap(t *testing.T) {
	const limit, step = 32 << 20, 10_000
	d, db := newWithLimit(t, "allkeys-random", limit)
	fill(db)
	for d.Charged(Scripts) < limit/4 {
		if err := db.Reserve(step); err != nil {
			t.Fatal(err)
		}
		d.Charge(Scripts, step)
		db.op.End()
	}
	if over := d.Used() + d.store.SlackBytes() - limit; over > limit/100 {
		t.Fatalf("pages pass the limit by %d bytes", over)
	}
}
