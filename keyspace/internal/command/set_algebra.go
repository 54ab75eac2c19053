package command

import (
	"math"

	"ebb/internal/config"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/set"
	"ebb/resp"
)

func setAlgebraCommands() []Spec {
	const (
		stores = Write | DenyOOM
		keys   = "key [key ...]"
	)
	return []Spec{
		{"sinter", -2, ReadOnly, allKeys, sinter, keys, "Returns the intersection of sets."},
		{"sunion", -2, ReadOnly, allKeys, repliesWithSet(uniteSets), keys, "Returns the union of sets."},
		{"sdiff", -2, ReadOnly, allKeys, repliesWithSet(subtractSets), keys, "Returns the members of a set that no other has."},
		{"sinterstore", -3, stores, allKeys, storesSet(intersectSets), "destination " + keys, "Stores the intersection of sets."},
		{"sunionstore", -3, stores, allKeys, storesSet(uniteSets), "destination " + keys, "Stores the union of sets."},
		{"sdiffstore", -3, stores, allKeys, storesSet(subtractSets), "destination " + keys, "Stores the members of a set that no other has."},
		{"sintercard", -3, ReadOnly, countedKeys(1, false), sintercard, "numkeys " + keys + " [LIMIT limit]", "Returns the size of the intersection of sets."},
	}
}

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
func (c *Call) readSets(keys [][]byte) ([]set.Set, error) {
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
func (c *Call) combineSets(keys [][]byte, operation setOperation) (*store.Entry, error) {
	sets, err := c.readSets(keys)
	if err != nil {
		return nil, err
	}
	draft := c.DB.Draft(store.Set)
	operation(set.Of(draft), sets, c.maxIntegers())
	return draft, nil
}

// SUNION|SDIFF key [key ...]
func repliesWithSet(operation setOperation) func(*Call) error {
	return func(c *Call) error {
		draft, err := c.combineSets(c.Args[1:], operation)
		if err != nil {
			return err
		}
		return smembers(c, set.Of(draft))
	}
}

// SINTERSTORE|SUNIONSTORE|SDIFFSTORE destination key [key ...]
func storesSet(operation setOperation) func(*Call) error {
	return func(c *Call) error {
		draft, err := c.combineSets(c.Args[2:], operation)
		if err != nil {
			return err
		}
		return c.storeResult(c.Arg(1), draft, set.Of(draft).Len(), config.EventSet, c.command.Name)
	}
}

// SINTER key [key ...]
func sinter(c *Call) error {
	sets, err := c.readSets(c.Args[1:])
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
func sintercard(c *Call) error {
	keys, err := c.IntIn(1, 1, math.MaxInt64, errNumKeys)
	if err != nil {
		return err
	}
	if keys > int64(len(c.Args)-2) {
		return errorf("Number of keys can't be greater than number of args")
	}
	end := 2 + int(keys)
	var limit, n int64
	for i := end; i < len(c.Args); i += 2 {
		if !c.Is(i, "limit") || i+1 == len(c.Args) {
			return errSyntax
		}
		limit, err = c.IntIn(i+1, 0, math.MaxInt64, resp.Error("ERR LIMIT can't be negative"))
		if err != nil {
			return err
		}
	}
	sets, err := c.readSets(c.Args[2:end])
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
