package zsets

import (
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/zset"
)

// What a member of a large sorted set takes besides its bytes.
const (
	leastMemberOverhead = 12
	mostMemberOverhead  = 48
)

// A Result is a sorted set that a command is building, inside the limit.
type Result struct {
	call  *call.Call
	draft *store.Entry
	set   zset.Set
}

// NewResult returns an empty result.
func NewResult(c *call.Call) *Result {
	draft := c.DB.Draft(store.ZSet)
	return &Result{call: c, draft: draft, set: zset.Of(draft)}
}

// CheckRoom refuses a result of n members of source if it cannot fit, before any key is evicted for it.
func CheckRoom(c *call.Call, source *store.Entry, n int) error {
	// The source's leaves may be half empty, and the result's are full.
	if n == 0 || c.DB.AffordsDraft(source.Size()/zset.Of(source).Len()*n/2) {
		return nil
	}
	return db.ErrOOM
}

func (r *Result) reserve(member []byte) error {
	return r.call.DB.ReserveDraft(r.draft, r.set.Growth(1, len(member), len(member), r.call.Limits.ZSet))
}

// Expect says that the next few members of a cursor, of at most left, are probably about to be added.
func (r *Result) Expect(cursor zset.Cursor, left int) { cursor.Prefetch(left, []*store.Entry{r.draft}) }

// Add adds a member that the result does not have. It does not yield.
func (r *Result) Add(member []byte, score float64) error {
	err := r.reserve(member)
	if err == nil {
		r.set.Add(member, score, r.call.Limits.ZSet)
	}
	return err
}

// merge adds a member, or combines its score with the one that it has.
func (r *Result) merge(member []byte, score float64, aggregate func(total, score float64) float64) error {
	old, found := r.set.Score(member)
	if !found {
		return r.Add(member, score)
	}
	err := r.reserve(member)
	if total := aggregate(old, score); err == nil && total != old {
		r.set.Rescore(member, old, total)
	}
	return err
}

// Store replaces the value of key by the result, or deletes the key if that is empty, and replies with its size.
func (r *Result) Store(key []byte, event string) error {
	return r.call.StoreResult(key, r.draft, r.set.Len(), db.EventZSet, event)
}
