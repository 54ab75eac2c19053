package db

import (
	"ebb/evict"
	"ebb/keyspace/internal/store"
)

// LookaheadKeys is how many keys are prefetched together.
const LookaheadKeys = 32

// A Lookahead names the keys that the next commands will use. Reaching a key is a chain of cache misses, and
// taking each link for all the keys at once makes those misses overlap.
type Lookahead struct {
	Len    int
	Hashes [LookaheadKeys]uint64
	// Members holds, if HasMembers, the field or member that each command names within its key, or nil.
	Members    [LookaheadKeys][]byte
	HasMembers bool
	HasWrites  bool
}

// prefetchState is scratch for what the policy is told.
type prefetchState struct {
	prefetcher   evict.Prefetcher // the policy, if it has a use for that
	presentWords [LookaheadKeys]uint32
	absentKeys   [LookaheadKeys]uint64
}

// Prefetch starts loading what the commands will need.
func (db *Database) Prefetch(ahead *Lookahead) {
	d, hashes := db.data, ahead.Hashes[:ahead.Len]
	for _, hash := range hashes {
		db.table.PrefetchBucket(hash)
	}
	var scratch [LookaheadKeys]store.Ref
	refs := scratch[:len(hashes)]
	for i, hash := range hashes {
		refs[i] = db.table.PrefetchEntry(hash)
	}
	if ahead.HasWrites && db.volatile > 0 {
		d.prefetchDeadlines(refs)
	}
	if d.prefetcher != nil {
		d.prefetchPolicy(refs, hashes, ahead.HasWrites)
	}
	if ahead.HasMembers {
		d.store.PrefetchMembers(refs, ahead.Members[:])
	}
}

func (d *Data) prefetchDeadlines(refs []store.Ref) {
	for _, ref := range refs {
		if ref == 0 {
			continue
		}
		if position := d.store.Position(ref); position != nil {
			d.deadlines.Prefetch(*position)
		}
	}
}

func (d *Data) prefetchPolicy(refs []store.Ref, hashes []uint64, inserts bool) {
	present, absent := d.presentWords[:0], d.absentKeys[:0]
	for i, ref := range refs {
		if ref != 0 {
			present = append(present, *d.store.Word(ref))
		} else if inserts {
			absent = append(absent, hashes[i])
		}
	}
	d.prefetcher.Prefetch(present, absent)
}

// PrefetchKeys is Prefetch for the first keys of a command that names several, one in every step arguments.
func (db *Database) PrefetchKeys(args [][]byte, step int) {
	var ahead Lookahead
	for i := 0; i < len(args) && ahead.Len < LookaheadKeys; i += step {
		ahead.Hashes[ahead.Len] = db.data.store.Hash(args[i])
		ahead.Len++
	}
	db.Prefetch(&ahead)
}

// Expect implements evict.Preloader.
func (c *cache) Expect(next, later evict.Ref) (fingerprint uint64) {
	c.store.PrefetchKey(store.Ref(later))
	fingerprint = c.Fingerprint(next)
	c.store.TableOf(store.Ref(next)).PrefetchBucket(fingerprint)
	return fingerprint
}
