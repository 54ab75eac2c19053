package sets

import (
	"math"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/set"
	"ebb/resp"
)

// A setOperation fills an empty set from others.
type setOperation func(result set.Set, sets []set.Set, maxIntegers int)

func uniteSets(result set.Set, sets []set.Set, maxIntegers int) { result.AddUnion(sets, maxIntegers) }

func subtractSets(result set.Set, sets []set.Set, maxIntegers int) {
	result.SetDifference(sets[0], sets[1:], maxIntegers)
}

func intersectSets(result set.Set, sets []set.Set, maxIntegers int) {
	for member := range set.Intersection(sets) {
		result.Add(member, maxIntegers)
	}
}

// readSets returns the sets at keys, which are empty where there is none.
func readSets(c *call.Call, keys [][]byte) ([]set.Set, error) {
	sets := make([]set.Set, len(keys))
	for i, key := range keys {
		e, err := c.DB.Read(key, store.Set)
		if err != nil {
			return nil, err
		}
		sets[i] = set.Of(e)
	}
	return sets, nil
}

// combineSets returns a draft that holds the result of an operation on the sets at keys.
func combineSets(c *call.Call, keys [][]byte, operation setOperation) (*store.Entry, error) {
	sets, err := readSets(c, keys)
	if err != nil {
		return nil, err
	}
	draft := c.DB.Draft(store.Set)
	operation(set.Of(draft), sets, c.Limits.SetIntegers)
	return draft, nil
}

// SUNION|SDIFF key [key ...]
func repliesWithSet(operation setOperation) func(*call.Call) error {
	return func(c *call.Call) error {
		draft, err := combineSets(c, c.Args[1:], operation)
		if err != nil {
			return err
		}
		return smembers(c, set.Of(draft))
	}
}

// SINTERSTORE|SUNIONSTORE|SDIFFSTORE destination key [key ...]
func storesSet(operation setOperation) func(*call.Call) error {
	return func(c *call.Call) error {
		draft, err := combineSets(c, c.Args[2:], operation)
		if err != nil {
			return err
		}
		return c.StoreResult(c.Arg(1), draft, set.Of(draft).Len(), db.EventSet, c.Spec.Name)
	}
}

// SINTER key [key ...]
func sinter(c *call.Call) error {
	sets, err := readSets(c, c.Args[1:])
	if err != nil {
		return err
	}
	start, n := c.Reply.Len(), 0
	for member := range set.Intersection(sets) {
		c.Reply.Bulk(member)
		n++
	}
	return c.Reply.Wrap(start, c.Reply.Set, n)
}

// SINTERCARD numkeys key [key ...] [LIMIT limit]
func sintercard(c *call.Call) error {
	keys, err := c.IntIn(1, 1, math.MaxInt64, call.ErrNumKeys)
	if err != nil {
		return err
	}
	if keys > int64(len(c.Args)-2) {
		return call.Errorf("Number of keys can't be greater than number of args")
	}
	end := 2 + int(keys)
	var limit, n int64
	for i := end; i < len(c.Args); i += 2 {
		if !c.Is(i, "limit") || i+1 == len(c.Args) {
			return call.ErrSyntax
		}
		limit, err = c.IntIn(i+1, 0, math.MaxInt64, resp.Error("ERR LIMIT can't be negative"))
		if err != nil {
			return err
		}
	}
	sets, err := readSets(c, c.Args[2:end])
	if err != nil {
		return err
	}
	for range set.Intersection(sets) {
		n++
		if n == limit {
			break
		}
	}
	return c.Reply.Int64(n)
}
