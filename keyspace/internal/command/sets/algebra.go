package sets

import (
	"errors"
	"math"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/hll"
	"ebb/keyspace/internal/value/set"
	"ebb/resp"
)

// operands are the sets that a command combines.
type operands struct {
	sets  []set.Set
	bytes int // that they take together
}

// readOperands returns the sets at keys, which are empty where there is none.
func readOperands(c *call.Call, keys [][]byte) (operands, error) {
	o := operands{sets: make([]set.Set, len(keys))}
	for i, key := range keys {
		e, err := c.DB.Read(key, store.Set)
		if err != nil {
			return o, err
		}
		o.sets[i] = set.Of(e)
		if e != nil {
			o.bytes += e.Size()
		}
	}
	return o, nil
}

const (

	// leastMemberOverhead is what a member of a large set takes besides its bytes.
	leastMemberOverhead = 4
	// The result for operands of up to smallOperandBytes is built even for a reply, so that integers come in order.
	smallOperandBytes = 16 << 10
)

// build returns a draft that holds the result.
func (o operands) build(c *call.Call, operator set.Operator) (*store.Entry, error) {
	result := set.Combine(operator, o.sets)
	if operator == set.Unite || result.Walkable() {
		walk := func(visit func(member []byte)) error { return o.walkWithRepeats(c, operator, visit) }
		if err := c.CheckResult(call.ResultSize{Most: o.bytes, Overhead: leastMemberOverhead, Walk: walk}); err != nil {
			return nil, err
		}
	}
	draft := c.DB.Draft(store.Set)
	reserve := func(bytes int) error { return c.DB.ReserveDraft(draft, bytes) }
	return draft, result.Build(set.Of(draft), c.Limits.Set, c.Step, reserve)
}

// walkWithRepeats visits the members of the result: those of a union once for each operand that has them.
func (o operands) walkWithRepeats(c *call.Call, operator set.Operator, visit func(member []byte)) (err error) {
	var digits pack.Digits
	visitMember := func(m set.Member) error {
		visit(m.Bytes(&digits))
		return nil
	}
	if operator != set.Unite {
		return set.Combine(operator, o.sets).Walk(c.Step, visitMember)
	}
	for i := 0; i < len(o.sets) && err == nil; i++ {
		err = o.sets[i].Walk(c.Step, visitMember)
	}
	return err
}

// SINTER|SUNION|SDIFF key [key ...]
func repliesWithSet(operator set.Operator) func(*call.Call) error {
	return func(c *call.Call) error {
		o, err := readOperands(c, c.Args[1:])
		if err != nil {
			return err
		}
		result := set.Combine(operator, o.sets)
		if !result.Walkable() || operator == set.Unite && o.bytes <= smallOperandBytes {
			draft, err := o.build(c, operator)
			if err != nil {
				return err
			}
			return smembers(c, set.Of(draft))
		}
		var digits pack.Digits
		return c.Counted(c.Reply.Set, func() (n int, err error) {
			err = result.Walk(c.Step, func(m set.Member) error {
				n++
				return c.Bulk(m.Bytes(&digits))
			})
			return n, err
		})
	}
}

// SINTERSTORE|SUNIONSTORE|SDIFFSTORE destination key [key ...]
func storesSet(operator set.Operator) func(*call.Call) error {
	return func(c *call.Call) error {
		o, err := readOperands(c, c.Args[2:])
		if err != nil {
			return err
		}
		draft, err := o.build(c, operator)
		if err != nil {
			return err
		}
		return c.StoreResult(c.Arg(1), draft, set.Of(draft).Len(), db.EventSet, c.Spec.Name)
	}
}

// countOptions are the arguments of SINTERCARD, SUNIONCARD and SDIFFCARD.
type countOptions struct {
	keys        [][]byte
	limit       int64
	approximate bool
}

func parseCountOptions(c *call.Call, operator set.Operator) (o countOptions, err error) {
	n, err := c.IntIn(1, 1, math.MaxInt64, call.ErrNumKeys)
	if err != nil {
		return o, err
	}
	if n > int64(len(c.Args)-2) {
		return o, call.Errorf("Number of keys can't be greater than number of args")
	}
	o.keys = c.Args[2 : 2+n]
	for i := 2 + int(n); i < len(c.Args) && err == nil; i++ {
		switch {
		case c.Is(i, "approx") && operator == set.Unite:
			o.approximate = true
		case c.Is(i, "limit") && i+1 < len(c.Args):
			i++
			o.limit, err = c.IntIn(i, 0, math.MaxInt64, resp.Error("ERR LIMIT can't be negative"))
		default:
			err = call.ErrSyntax
		}
	}
	if o.limit == 0 {
		o.limit = math.MaxInt64
	}
	return o, err
}

// SINTERCARD|SDIFFCARD numkeys key [key ...] [LIMIT limit], and SUNIONCARD with [APPROX] too
func countsSet(operator set.Operator) func(*call.Call) error {
	return func(c *call.Call) error {
		options, err := parseCountOptions(c, operator)
		if err != nil {
			return err
		}
		o, err := readOperands(c, options.keys)
		if err != nil {
			return err
		}
		n, err := o.count(c, operator, options)
		if err != nil {
			return err
		}
		return c.Reply.Int64(min(n, options.limit))
	}
}

var errEnough = errors.New("the count has reached its limit")

// count returns the size of the result, or any number from the limit on.
func (o operands) count(c *call.Call, operator set.Operator, options countOptions) (n int64, err error) {
	result := set.Combine(operator, o.sets)
	switch {
	case options.approximate:
		sketch := new(hll.Union)
		err = o.walkWithRepeats(c, operator, sketch.AddElement)
		return sketch.Count(), err
	case !result.Walkable():
		draft, err := o.build(c, operator)
		return int64(set.Of(draft).Len()), err
	}
	err = result.Walk(c.Step, func(set.Member) error {
		n++
		if n == options.limit {
			return errEnough
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		return n, nil
	}
	return n, err
}
