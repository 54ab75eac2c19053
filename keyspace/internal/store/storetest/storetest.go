// Package storetest checks what every value type promises about the store's accounts.
package storetest

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"ebb/keyspace/internal/store"
)

// A Key is an entry in a store of its own.
type Key struct {
	store.Entry
	t testing.TB
}

// NewKey returns a key with an empty value. When the test ends, freeing it must leave nothing behind.
func NewKey(t testing.TB, typ store.Type) *Key {
	k := &Key{t: t}
	s := store.New(func(_, _ store.Ref) {})
	name := []byte("key")
	k.Entry = s.NewTable().Create(name, s.Hash(name), typ, 0, false)
	t.Cleanup(func() {
		defer s.Close()
		if t.Failed() {
			return
		}
		k.Compact()
		k.Free()
		k.collect()
		if left := s.DataBytes(); left != 0 {
			t.Errorf("%d bytes are left after the key was freed", left)
		}
	})
	return k
}

// Within fails the test if change adds more than bound to the accounts.
func (k *Key) Within(bound int, change func()) {
	k.t.Helper()
	before := k.Store().DataBytes()
	change()
	if added := k.Store().DataBytes() - before; added > int64(bound) {
		k.t.Fatalf("a change added %d bytes, above its bound of %d", added, bound)
	}
}

// Compact moves whatever can move, as may happen between commands, and audits the store.
func (k *Key) Compact() {
	k.t.Helper()
	s, table, name, hash := k.Store(), k.Table(), string(k.Key()), k.Hash()
	for more := true; more; {
		more = s.Compact() > 0
	}
	k.Entry = s.Entry(table.Find([]byte(name), hash), hash)
	if err := s.Audit(); err != nil {
		k.t.Fatal(err)
	}
}

// Replace gives the key a copy of its value and frees the original, so that whatever they share shows.
func (k *Key) Replace(copyValue func(dst, src *store.Entry)) {
	draft := k.Store().Draft(k.Type())
	copyValue(&draft, &k.Entry)
	k.TakeValue(&draft)
	draft.Free()
	k.collect()
}

func (k *Key) collect() {
	for k.Store().Garbage() > 0 {
		k.Store().Collect()
	}
}

// Item returns one of about n items: integers of every width, and strings of up to longest bytes.
func Item(r *rand.Rand, n, longest int) []byte {
	i := r.IntN(n)
	shape := rand.NewPCG(uint64(i), 0).Uint64()
	if i%3 == 0 || longest == 0 {
		return strconv.AppendInt(nil, int64(shape)>>(shape%64), 10)
	}
	item := make([]byte, int(shape>>32)%(longest>>(shape%8)+1))
	copy(item, strconv.Itoa(i))
	return item
}
