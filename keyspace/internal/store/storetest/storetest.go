// Package storetest checks what every value type promises about the store's accounts.
package storetest

import (
	"math/rand/v2"
	"strconv"

	"ebb/keyspace/internal/store"
)

// TB is what a Key needs of a *testing.T or a *rapid.T.
type TB interface {
	Helper()
	Cleanup(func())
	Failed() bool
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
}

// A Key is a held entry in a store of its own.
type Key struct {
	store.Entry
	draft store.Entry
	t     TB
}

// NewKey returns a key with an empty value. When the test ends, freeing it must leave nothing behind.
func NewKey(t TB, typ store.Type) *Key {
	k := &Key{t: t}
	s := store.New(func(_, _ store.Ref) {})
	name := []byte("key")
	k.Entry = s.NewTable().Create(name, s.Hash(name), typ, 0, false)
	s.Hold(func(yield func(*store.Entry) bool) { _ = yield(&k.Entry) && yield(&k.draft) })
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
	s := k.Store()
	for more := true; more; {
		more = s.Compact() > 0
	}
	if err := s.Audit(); err != nil {
		k.t.Fatalf("%v", err)
	}
}

// Replace gives the key a copy of its value and frees the original, so that whatever they share shows.
func (k *Key) Replace(copyValue func(dst, src *store.Entry)) {
	k.draft = k.Store().Draft(k.Type())
	copyValue(&k.draft, &k.Entry)
	k.TakeValue(&k.draft)
	k.draft.Free()
	k.collect()
}

// ReplaceInSteps is Replace for a copy that pauses. Both values move at each pause.
func (k *Key) ReplaceInSteps(copyValue func(dst, src *store.Entry, pause func() error) error) {
	k.Replace(func(dst, src *store.Entry) {
		if err := copyValue(dst, src, k.Pause); err != nil {
			k.t.Fatalf("%v", err)
		}
	})
}

// Pause stands for a yield: it moves the value and poisons the memory that it was in. It never fails.
func (k *Key) Pause() error {
	k.Store().RelocateHeld()
	return nil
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
