package persist

import (
	"bytes"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ebb/expire"
	"ebb/internal/config"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/persist/rdb"
	"ebb/keyspace/internal/persist/snapshot"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/list"
)

type silence struct{}

func (silence) KeyChanged(int, []byte)     {}
func (silence) KeyLost(int, []byte)        {}
func (silence) Notify(string, int, []byte) {}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newKeeper(t testing.TB, dir string) *Keeper {
	settings, clock := &config.Default().Settings, expire.NewClock(expire.System())
	settings.Dir, settings.Save = dir, nil
	data, err := db.New(settings, clock, silence{})
	must(t, err)
	t.Cleanup(data.Close)
	host := Host{Libraries: func() [][]byte { return nil }, Wake: func() {}, Settled: func() bool { return true }}
	k, err := New(settings, data, clock, slog.New(slog.DiscardHandler), host)
	must(t, err)
	t.Cleanup(k.Close)
	return k
}

// contents returns the payload of every key.
func contents(t *testing.T, data *db.Data) map[string]string {
	all, op := map[string]string{}, data.NewOp()
	defer op.Close()
	for i := range data.Databases() {
		var keys []string
		collect := func(key []byte, _ store.Type) { keys = append(keys, string(key)) }
		for cursor := op.DB(i).Scan(0, collect); cursor != 0; {
			cursor = op.DB(i).Scan(cursor, collect)
		}
		for _, key := range keys {
			var payload []byte
			keep := func(piece []byte) { payload = append(payload, piece...) }
			must(t, snapshot.Dump(op.DB(i).Data().Clock(), op.DB(i).Find([]byte(key)), false, keep))
			op.End()
			all[fmt.Sprint(i, " ", key)] = string(payload)
		}
	}
	return all
}

func change(t *testing.T, data *db.Data, random *rand.Rand) {
	op := data.NewOp()
	d, key := op.DB(random.IntN(2)), fmt.Append(nil, random.IntN(1500))
	switch n := random.IntN(2000); {
	case n == 0:
		d.Flush()
	case n < 10:
		d.Swap(data.Database(random.IntN(3)))
	case n < 60:
		data.Store().Compact()
	case n < 160:
		e, err := d.Open(fmt.Append(nil, "list", random.IntN(3)), store.List, 0)
		must(t, err)
		for range 50 {
			list.Of(e).Push(list.Back, bytes.Repeat(key, 30), list.Limits{RunSize: -2})
		}
	case n < 700:
		d.Delete(key)
	default:
		value := strings.Repeat(fmt.Sprint(n), []int{1, 9, 9, 90, 30_000}[random.IntN(4+n/1990)])
		e, err := d.Put(key, store.String, len(value), db.NoDeadline)
		must(t, err)
		copy(e.Bytes(), value)
	}
	op.Close()
}

func TestSnapshotIsOfOneInstantHoweverStepsAndChangesInterleave(t *testing.T) {
	random, dir := rand.New(rand.NewPCG(5, 5)), t.TempDir()
	k := newKeeper(t, dir)
	for round := range 8 {
		for range 2000 {
			change(t, k.data, random)
		}
		want := contents(t, k.data)
		must(t, k.beginSave())
		if round%4 == 1 {
			k.task.cancel() // the next round shows whether this left the marks right
		}
		for k.Walking() {
			for range random.IntN(1 << round) {
				change(t, k.data, random)
			}
			k.Expedite(k.data.Database(random.IntN(2)), fmt.Append(nil, "list", random.IntN(9)))
			k.task.step()
		}
		if err := k.completeTask(); round%4 == 1 {
			continue
		} else if err != nil {
			t.Fatal(err)
		}
		must(t, k.data.Audit())
		loaded := newKeeper(t, dir)
		_, err := loaded.LoadFiles(nil, func() {})
		must(t, err)
		if got := contents(t, loaded.data); !maps.Equal(got, want) {
			t.Fatalf("round %d: the snapshot has %d keys, of which some differ from the %d wanted",
				round, len(got), len(want))
		}
	}
}

// FuzzRestore wants whatever RESTORE accepts to be a sound value, which can be dumped and restored again.
func FuzzRestore(f *testing.F) {
	pending := "\x00\x00\x00\x00\x00\x00\x00\x05\x00\x00\x00\x00\x00\x00\x00\x01"
	stream := rdb.Encoder{}
	stream.Type(rdb.Stream)
	entries := stream.Stream(1, 0)
	entries.Entry(rdb.StreamID{Ms: 5, Seq: 1}, [][]byte{[]byte("f"), []byte("v")})
	must(f, entries.Finish(rdb.StreamState{LastID: rdb.StreamID{Ms: 6}, EntriesAdded: 2}, 1))
	for _, body := range []string{
		"\x00\x01a", "\x01\x02\x01a\xc0\x07", "\x02\x02\xc0\x01\x01b",
		"\x04\x02\x01f\x01v\x01g\x00", "\x03\x02\x01a\x011\x01b\xfe",
		"\x07\x81\x45\xe2\x52\x38\xdf\x91\x2c\x03\x05\x09{\"a\":[1]}\x00",
		string(stream.Buf) + "\x01g\x05\x01\x01\x01" + pending + "12345678\x01\x01\x01c12345678\x01" + pending,
	} {
		f.Add([]byte(body))
	}
	k := newKeeper(f, f.TempDir())
	op := k.data.NewOp()
	restore := func(sealed []byte) (*store.Entry, error) {
		payload, err := rdb.OpenPayload(sealed, 1<<20)
		if err != nil {
			return nil, err
		}
		return snapshot.Restore(op.DB(0), k.settings, payload, func() {})
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		if e, err := restore((&rdb.Encoder{Buf: slices.Clone(body)}).Payload()); err == nil {
			var sealed []byte
			must(t, snapshot.Dump(k.data.Clock(), e, true, func(piece []byte) { sealed = append(sealed, piece...) }))
			_, err = restore(sealed)
			must(t, err)
		}
		op.End()
		for k.data.Freeing() > 0 {
			k.data.Chores(0)
		}
		must(t, k.data.Audit())
	})
}

func (silence) FieldsLost(int, []byte, [][]byte) {}
func (silence) KeySignalled(int, []byte)         {}
