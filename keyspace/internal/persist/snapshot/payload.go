package snapshot

import (
	"errors"

	"ebb/expire"
	"ebb/internal/config"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/persist/rdb"
	"ebb/keyspace/internal/store"
)

// A payload may build a value of maxExpansion times its own size, and freeExpansion bytes more. What DUMP returns stays
// far below that.
const (
	maxExpansion  = 256
	freeExpansion = 64 << 20
)

var errExpansion = errors.New("the payload expands to more than 256 times its size")

// Dump hands an entry's value, as a payload of DUMP, to write in pieces. write may pause, if the entry is held.
func Dump(clock *expire.Clock, e *store.Entry, compress bool, write func(piece []byte)) error {
	enc := rdb.Encoder{Compress: compress}
	version := encodeType(&enc, e)
	var sum uint64
	err := encodeValue(&enc, clock, e, func() {
		sum = rdb.Checksum(sum, enc.Buf)
		write(enc.Buf)
		enc.Buf = enc.Buf[:0]
	})
	enc.Footer(version, sum)
	write(enc.Buf)
	return err
}

// Restore builds the value of a payload of DUMP in a draft, inside the limit. It calls pause between its steps.
func Restore(d *db.DB, settings *config.Settings, payload rdb.Payload, pause func()) (*store.Entry, error) {
	// Hardly any value takes less than half its payload, so nothing is evicted for one that cannot fit.
	if !d.AffordsDraft(payload.Len() / 2) {
		return nil, db.ErrOOM
	}
	draft := d.Draft(storeTypes[payload.Type()])
	if err := d.ReserveDraft(draft, min(payload.Len(), admitEvery)); err != nil {
		return nil, err
	}
	b := builder{settings: settings, clock: d.Data().Clock(), draft: draft}
	b.admit = func(more int) (bool, error) {
		if draft.Size()+more > payload.Len()*maxExpansion+freeExpansion {
			return false, errExpansion
		}
		err := d.ReserveDraft(draft, more)
		return err == nil, err
	}
	b.pause = func() error {
		pause()
		return nil
	}
	return draft, payload.Value(&b)
}
