package hash

import (
	"math"

	"ebb/keyspace/internal/store"
)

func visitSlices(visit func(field, value []byte)) func(Pair) error {
	return func(p Pair) error {
		visit(p.Get())
		return nil
	}
}

// Scan is WalkBucket without pauses.
func (h Hash) Scan(cursor uint64, visit func(field, value []byte)) uint64 {
	next, _ := h.WalkBucket(cursor, store.NoPause, visitSlices(visit))
	return next
}

// Sample is Choose without pauses.
func (h Hash) Sample(n int, visit func(field, value []byte)) {
	_ = h.Choose(n, store.NoPause, visitSlices(visit))
}

type stopped struct{}

func (stopped) Error() string { return "the walk was stopped" }

func yieldSlices(yield func(field, value []byte) bool) func(Pair) error {
	return func(p Pair) error {
		if yield(p.Get()) {
			return nil
		}
		return stopped{}
	}
}

// All is Walk without pauses.
func (h Hash) All(yield func(field, value []byte) bool) {
	_ = h.Walk(store.NoPause, yieldSlices(yield))
}

// Draws is Draw without pauses and without end.
func (h Hash) Draws(yield func(field, value []byte) bool) {
	_ = h.Draw(math.MaxInt, store.NoPause, yieldSlices(yield))
}
