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

// Dump returns an entry's value as a payload of DUMP.
func Dump(clock *expire.Clock, e *store.Entry, compress bool) ([]byte, error) {
	enc := rdb.Encoder{Compress: compress}
	version := encodeType(&enc, e)
	err := encodeValue(&enc, clock, e, nil)
	enc.Footer(version, 0)
	return enc.Buf, err
}

// Restore builds the value of a payload of DUMP in a draft. It gives up with db.ErrOOM on a value of more than largest
// bytes, unless that is 0.
func Restore(d *db.DB, settings *config.Settings, payload rdb.Payload, largest int64) (*store.Entry, error) {
	draft := d.Draft(storeTypes[payload.Type()])
	admit := func(more int) (bool, error) {
		switch total := int64(draft.Size() + more); {
		case total > int64(payload.Len())*maxExpansion+freeExpansion:
			return false, errExpansion
		case total > store.MaxBytes || largest > 0 && total > largest:
			return false, db.ErrOOM
		}
		return true, nil
	}
	b := builder{settings: settings, clock: d.Data().Clock(), draft: draft, admit: admit, pause: store.NoPause}
	return draft, payload.Value(&b)
}
