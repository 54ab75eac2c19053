package zsets

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/set"
	"ebb/keyspace/internal/value/zset"
	"ebb/resp"
)

// An input is a sorted set, or a set whose members all have the score 1. One of the two is empty.
type input struct {
	sorted zset.Set
	plain  set.Set
	entry  *store.Entry
	bytes  int
	weight float64
}

func (in input) len() int { return in.sorted.Len() + in.plain.Len() }

func (in input) score(member []byte) (float64, bool) {
	if score, found := in.sorted.Score(member); found {
		return score, true
	}
	return 1, in.plain.Has(member)
}

// A visitor is given a member, which is good until the next yield, and its score.
type visitor func(member []byte, score float64) error

// walk visits every member, and yields before each. The visitor is expected to look it up in probed.
func (in input) walk(c *call.Call, probed []*store.Entry, visit visitor) error {
	var digits pack.Digits
	if in.sorted.Len() == 0 {
		return in.plain.Walk(c.Step, func(m set.Member) error { return visit(m.Bytes(&digits), 1) })
	}
	return walkRanks(c, in.sorted, 0, in.sorted.Len(), probed, visit)
}

// minPrefetchedWalk is the number of members from which a walk prefetches.
const minPrefetchedWalk = 1024

// walkRanks is walk for n members from a rank upwards.
func walkRanks(c *call.Call, s zset.Set, first, n int, probed []*store.Entry, visit visitor) error {
	cursor := s.From(first, false)
	for i := range n {
		if i%store.MemberWindow == 0 && n >= minPrefetchedWalk && len(probed) > 0 {
			cursor.Prefetch(n-i, probed)
		}
		member, score := cursor.Next()
		if err := visit(member, score); err != nil {
			return err
		}
		c.SpendBytes(len(member))
	}
	return nil
}

// zeroIfNaN gives a value to infinity times zero, and to infinity less infinity.
func zeroIfNaN(score float64) float64 {
	if math.IsNaN(score) {
		return 0
	}
	return score
}

func sumOfScores(total, score float64) float64 { return zeroIfNaN(total + score) }

func lowerScore(lowest, score float64) float64 {
	if score < lowest {
		return score
	}
	return lowest
}

func higherScore(highest, score float64) float64 { return -lowerScore(-highest, -score) }

// operands are the arguments of a union, an intersection or a difference.
type operands struct {
	*call.Call
	inputs     []input
	aggregate  func(total, score float64) float64
	counts     bool // every score counts as 1
	withScores bool
	result     *store.Entry // once it is being built
}

// probed returns the values that a walk looks its members up in: the first few of inputs, and the result.
func (o *operands) probed(inputs []input) []*store.Entry {
	entries := []*store.Entry{o.result}
	for _, in := range inputs[:min(len(inputs), maxProbed)] {
		entries = append(entries, in.entry)
	}
	return entries
}

// parseOperands reads the keys whose number is argument i, and returns the position of the argument after them.
func parseOperands(c *call.Call, i int) (o *operands, next int, err error) {
	n, err := c.Int(i)
	switch {
	case err != nil:
		return nil, 0, err
	case n < 1:
		return nil, 0, call.Errorf("at least 1 input key is needed for '%s' command", c.Spec.Name)
	case n >= int64(len(c.Args)-i):
		return nil, 0, call.ErrSyntax
	}
	o = &operands{Call: c, inputs: make([]input, n), aggregate: sumOfScores}
	for j := range o.inputs {
		switch e, _ := c.DB.Read(c.Arg(i+1+j), db.Any); {
		case e == nil:
		case e.Type() == store.ZSet:
			o.inputs[j] = input{sorted: zset.Of(e), entry: e, bytes: e.Size()}
		case e.Type() == store.Set:
			o.inputs[j] = input{plain: set.Of(e), entry: e, bytes: e.Size()}
		default:
			return nil, 0, db.ErrWrongType
		}
		o.inputs[j].weight = 1
	}
	return o, i + 1 + int(n), nil
}

// parseOptions parses the arguments from i on.
func (o *operands) parseOptions(i int, weighted, stores bool) (err error) {
	for ; i < len(o.Args) && err == nil; i++ {
		switch {
		case weighted && o.Is(i, "weights") && i+len(o.inputs) < len(o.Args):
			err = o.parseWeights(i + 1)
			i += len(o.inputs)
		case weighted && o.Is(i, "aggregate"):
			i++
			err = o.parseAggregate(i)
		case !stores && o.Is(i, "withscores"):
			o.withScores = true
		default:
			err = call.ErrSyntax
		}
	}
	return err
}

func (o *operands) parseWeights(i int) error {
	for j := range o.inputs {
		weight, ok := call.ParseFloat(o.Arg(i + j))
		if !ok {
			return call.Errorf("weight value is not a float")
		}
		o.inputs[j].weight = weight
	}
	return nil
}

func (o *operands) parseAggregate(i int) error {
	o.counts = o.Is(i, "count")
	switch {
	case o.counts || o.Is(i, "sum"):
		o.aggregate = sumOfScores
	case o.Is(i, "min"):
		o.aggregate = lowerScore
	case o.Is(i, "max"):
		o.aggregate = higherScore
	default:
		return call.ErrSyntax
	}
	return nil
}

func (o *operands) weigh(in input, score float64) float64 {
	if o.counts {
		return in.weight
	}
	return score * in.weight
}

// smallestFirst also fixes the order in which scores are summed, and so how they round, to Redis's.
func (o *operands) smallestFirst() {
	slices.SortStableFunc(o.inputs, func(a, b input) int { return cmp.Compare(a.len(), b.len()) })
}

// union visits a member once for each input that has it.
func (o *operands) union(visit visitor) (err error) {
	o.smallestFirst()
	for i := 0; i < len(o.inputs) && err == nil; i++ {
		err = o.inputs[i].walk(o.Call, o.probed(nil), func(member []byte, score float64) error {
			return visit(member, zeroIfNaN(o.weigh(o.inputs[i], score)))
		})
	}
	return err
}

func (o *operands) intersection(visit visitor) error {
	o.smallestFirst()
	return o.inputs[0].walk(o.Call, o.probed(o.inputs[1:]), func(member []byte, total float64) error {
		total = zeroIfNaN(o.weigh(o.inputs[0], total))
		for _, in := range o.inputs[1:] {
			o.Charge(1)
			score, found := in.score(member)
			if !found {
				return nil
			}
			total = o.aggregate(total, o.weigh(in, score))
		}
		return visit(member, total)
	})
}

func (o *operands) difference(visit visitor) error {
	pooled, probed, err := o.poolSmallInputs()
	if err != nil {
		return err
	}
	return o.inputs[0].walk(o.Call, o.probed(probed), func(member []byte, score float64) error {
		o.Charge(len(probed))
		has := func(in input) bool { _, found := in.score(member); return found }
		if pooled.Has(member) || slices.ContainsFunc(probed, has) {
			return nil
		}
		return visit(member, score)
	})
}

// Up to maxProbed inputs are subtracted by looking each member up in all of them.
const maxProbed = 4

// poolSmallInputs gathers the small ones of many inputs to subtract, so that none costs more than its own size.
func (o *operands) poolSmallInputs() (pooled set.Set, probed []input, err error) {
	if len(o.inputs) <= 1+maxProbed {
		return set.Of(nil), o.inputs[1:], nil
	}
	draft := o.DB.Draft(store.Set)
	pooled = set.Of(draft)
	add := func(member []byte, _ float64) error {
		err := o.DB.ReserveDraft(draft, pooled.Growth(set.Limits{}, member))
		if err == nil {
			pooled.Add(member, set.Limits{})
		}
		return err
	}
	for i := 1; i < len(o.inputs) && err == nil; i++ {
		if in := o.inputs[i]; in.len() >= o.inputs[0].len()/maxProbed {
			probed = append(probed, in)
		} else {
			err = in.walk(o.Call, nil, add)
		}
	}
	return pooled, probed, err
}

// An operation is the union, the intersection or the difference.
type operation struct {
	members  func(*operands, visitor) error
	weighted bool
	repeats  bool // members may visit one more than once
}

var (
	unite     = operation{members: (*operands).union, weighted: true, repeats: true}
	intersect = operation{members: (*operands).intersection, weighted: true}
	subtract  = operation{members: (*operands).difference}
)

// build parses the arguments from the number of keys at i on, and returns the result.
func (op operation) build(c *call.Call, i int, stores bool) (o *operands, result *Result, err error) {
	o, next, err := parseOperands(c, i)
	if err == nil {
		err = o.parseOptions(next, op.weighted, stores)
	}
	if err == nil {
		err = op.checkSize(o)
	}
	if err != nil {
		return nil, nil, err
	}
	result = NewResult(c)
	o.result = result.draft
	if !op.repeats {
		return o, result, op.members(o, result.Add)
	}
	return o, result, op.members(o, func(member []byte, score float64) error {
		return result.merge(member, score, o.aggregate)
	})
}

func (op operation) checkSize(o *operands) error {
	size := call.ResultSize{Overhead: leastMemberOverhead}
	for _, in := range o.inputs {
		size.Most += in.bytes + in.plain.Len()*mostMemberOverhead
	}
	size.Walk = func(visit func(member []byte)) error {
		return op.members(o, func(member []byte, _ float64) error {
			visit(member)
			return nil
		})
	}
	return o.CheckResult(size)
}

// ZUNION numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE how] [WITHSCORES], ZINTER and ZDIFF
func (op operation) reply(c *call.Call) error {
	o, result, err := op.build(c, 1, false)
	if err != nil {
		return err
	}
	return replyRanks(c, result.set, 0, result.set.Len(), false, styleOf(c, o.withScores))
}

// ZUNIONSTORE destination numkeys key [key ...] [WEIGHTS ...] [AGGREGATE ...], ZINTERSTORE and ZDIFFSTORE
func (op operation) store(c *call.Call) error {
	o, result, err := op.build(c, 2, true)
	if err != nil {
		return err
	}
	if err := result.Store(c.Arg(1), c.Spec.Name); err != nil || !o.counts || !c.Logging() {
		return err
	}
	return logWhole(c, c.Arg(1))
}

// logWhole logs a new sorted set by its members, for a command that Redis before 8.8 cannot run.
func logWhole(c *call.Call, key []byte) error {
	c.LogAs([]byte("DEL"), key)
	s, records := zset.Of(c.DB.Find(key)), c.Record([]byte("ZADD"), key)
	defer records.Flush()
	var digits [32]byte
	return walkRanks(c, s, 0, s.Len(), nil, func(member []byte, score float64) error {
		records.Add(resp.AppendDouble(digits[:0], score), member)
		return nil
	})
}

var errEnough = errors.New("the count has reached its limit")

// ZINTERCARD numkeys key [key ...] [LIMIT limit]
func zintercard(c *call.Call) error {
	o, i, err := parseOperands(c, 1)
	if err != nil {
		return err
	}
	var n, limit int64
	for ; i < len(c.Args); i += 2 {
		if !c.Is(i, "limit") || i+1 == len(c.Args) {
			return call.ErrSyntax
		}
		limit, err = c.IntIn(i+1, 0, math.MaxInt64, call.Errorf("LIMIT can't be negative"))
		if err != nil {
			return err
		}
	}
	err = o.intersection(func([]byte, float64) error {
		n++
		if n == limit {
			return errEnough
		}
		return nil
	})
	if err != nil && !errors.Is(err, errEnough) {
		return err
	}
	return c.Reply.Int64(n)
}
