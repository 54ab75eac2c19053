package call

import (
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/hll"
	"ebb/resp"
)

// StoreResult makes a draft of n items the value of a key, or deletes the key if there are none, and replies n.
func (c *Call) StoreResult(key []byte, draft *store.Entry, n int, class db.EventClass, event string) error {
	if n == 0 {
		c.DB.Delete(key)
		return c.Reply.Int(0)
	}
	e, err := c.DB.Install(key, draft, db.NoDeadline)
	if err != nil {
		return err
	}
	c.DB.Changed(e, class, event)
	return c.Reply.Int(n)
}

// A ResultSize describes a set of members that is about to be built.
type ResultSize struct {
	// Most is a bound on its memory that is known at once.
	Most int
	// Overhead is the least that it takes for each member, besides the member's bytes.
	Overhead int
	// Walk visits its members, some perhaps more than once.
	Walk func(visit func(member []byte)) error
}

// CheckResult refuses a result that cannot fit, before any key has been evicted to make room for its first part.
func (c *Call) CheckResult(size ResultSize) error {
	if c.DB.AffordsDraft(size.Most) {
		return nil
	}
	distinct, visits, bytes := new(hll.Union), 0, 0
	err := size.Walk(func(member []byte) {
		distinct.AddElement(member)
		visits++
		if _, isInteger := resp.ParseInt(member); !isInteger { // an integer may take less than its digits
			bytes += len(member)
		}
	})
	if err != nil || visits == 0 {
		return err
	}
	const leastOfEstimate = 0.95 // six standard errors below it
	members := min(float64(visits), float64(distinct.Count())*leastOfEstimate)
	if !c.DB.AffordsDraft(int(members * (float64(bytes)/float64(visits) + float64(size.Overhead)))) {
		return db.ErrOOM
	}
	return nil
}
