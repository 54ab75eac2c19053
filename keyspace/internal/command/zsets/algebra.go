package zsets

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/set"
	"ebb/keyspace/internal/value/zset"
)

// A zsetInput is a sorted set, or a set whose members all have the score 1. One of the two is empty.
type zsetInput struct {
	sorted zset.Set
	plain  set.Set
	weight float64
}

func (in zsetInput) len() int { return in.sorted.Len() + in.plain.Len() }

func (in zsetInput) score(member []byte) (float64, bool) {
	if score, found := in.sorted.Score(member); found {
		return score * in.weight, true
	}
	return in.weight, in.plain.Has(member)
}

// all yields members, which stay good for the rest of the command, and their weighted scores.
func (in zsetInput) all(yield func([]byte, float64) bool) {
	for member, score := range in.sorted.All {
		if !yield(member, zeroIfNaN(score*in.weight)) {
			return
		}
	}
	for member := range in.plain.All {
		if !yield(bytes.Clone(member), in.weight) {
			return
		}
	}
}

// zeroIfNaN gives a value to infinity times zero, and to infinity less infinity.
func zeroIfNaN(score float64) float64 {
	if math.IsNaN(score) {
		return 0
	}
	return score
}

// zsetOperands is the arguments of a union, an intersection or a difference.
type zsetOperands struct {
	inputs     []zsetInput
	aggregate  func(total, score float64) float64
	withScores bool
}

func sumOfScores(total, score float64) float64 { return zeroIfNaN(total + score) }

func lowerScore(lowest, score float64) float64 {
	if score < lowest {
		return score
	}
	return lowest
}

func higherScore(highest, score float64) float64 { return -lowerScore(-highest, -score) }

// parseZsetOperands reads the keys whose number is argument i, and returns the position of the argument after them.
func parseZsetOperands(c *call.Call, i int) (o *zsetOperands, next int, err error) {
	n, err := c.Int(i)
	switch {
	case err != nil:
		return nil, 0, err
	case n < 1:
		return nil, 0, call.Errorf("at least 1 input key is needed for '%s' command", c.Spec.Name)
	case n >= int64(len(c.Args)-i):
		return nil, 0, call.ErrSyntax
	}
	o = &zsetOperands{inputs: make([]zsetInput, n), aggregate: sumOfScores}
	for j := range o.inputs {
		o.inputs[j].weight = 1
		switch e, _ := c.DB.Read(c.Arg(i+1+j), db.Any); {
		case e == nil:
		case e.Type() == store.ZSet:
			o.inputs[j].sorted = zset.Of(e)
		case e.Type() == store.Set:
			o.inputs[j].plain = set.Of(e)
		default:
			return nil, 0, db.ErrWrongType
		}
	}
	return o, i + 1 + int(n), nil
}

// parseOptions parses the arguments from i on.
func (o *zsetOperands) parseOptions(c *call.Call, i int, weighted, stores bool) error {
	for ; i < len(c.Args); i++ {
		aggregate := weighted && c.Is(i, "aggregate")
		switch {
		case weighted && c.Is(i, "weights") && i+len(o.inputs) < len(c.Args):
			for j := range o.inputs {
				var ok bool
				o.inputs[j].weight, ok = call.ParseFloat(c.Arg(i + 1 + j))
				if !ok {
					return call.Errorf("weight value is not a float")
				}
			}
			i += len(o.inputs)
		case aggregate && c.Is(i+1, "sum"):
			o.aggregate, i = sumOfScores, i+1
		case aggregate && c.Is(i+1, "min"):
			o.aggregate, i = lowerScore, i+1
		case aggregate && c.Is(i+1, "max"):
			o.aggregate, i = higherScore, i+1
		case !stores && c.Is(i, "withscores"):
			o.withScores = true
		default:
			return call.ErrSyntax
		}
	}
	return nil
}

// smallestFirst also fixes the order in which scores are summed, and so how they round, to Redis's.
func (o *zsetOperands) smallestFirst() {
	slices.SortStableFunc(o.inputs, func(a, b zsetInput) int { return cmp.Compare(a.len(), b.len()) })
}

func (o *zsetOperands) union(yield func(Member) bool) {
	o.smallestFirst()
	// The largest input need not be copied: it is the last that a member can be in.
	others, largest := o.inputs[:len(o.inputs)-1], o.inputs[len(o.inputs)-1]
	totals := map[string]Member{}
	for _, in := range others {
		for member, score := range in.all {
			if earlier, found := totals[string(member)]; found {
				score = o.aggregate(earlier.Score, score)
			}
			totals[string(member)] = Member{member, score}
		}
	}
	for member, score := range largest.all {
		if earlier, found := totals[string(member)]; found {
			score = o.aggregate(earlier.Score, score)
			delete(totals, string(member))
		}
		if !yield(Member{member, score}) {
			return
		}
	}
	for _, m := range totals {
		if !yield(m) {
			return
		}
	}
}

func (o *zsetOperands) intersection(yield func(Member) bool) {
	o.smallestFirst()
members:
	for member, total := range o.inputs[0].all {
		for _, in := range o.inputs[1:] {
			score, found := in.score(member)
			if !found {
				continue members
			}
			total = o.aggregate(total, score)
		}
		if !yield(Member{member, total}) {
			return
		}
	}
}

func (o *zsetOperands) difference(yield func(Member) bool) {
	// Small inputs are pooled and large ones probed, so that none costs more than its own size.
	first, pooled := o.inputs[0], map[string]bool{}
	var probed []zsetInput
	for _, in := range o.inputs[1:] {
		if in.len() >= first.len()/4 {
			probed = append(probed, in)
			continue
		}
		for member := range in.all {
			pooled[string(member)] = true
		}
	}
	for member, score := range first.all {
		has := func(in zsetInput) bool { _, found := in.score(member); return found }
		if !pooled[string(member)] && !slices.ContainsFunc(probed, has) && !yield(Member{member, score}) {
			return
		}
	}
}

// A zsetOperation is the union, the intersection or the difference.
type zsetOperation struct {
	members  func(o *zsetOperands, yield func(Member) bool)
	weighted bool
}

// run returns the result, in order, for the keys whose number is argument i.
func (op zsetOperation) run(c *call.Call, i int, stores bool) ([]Member, scoreStyle, error) {
	o, next, err := parseZsetOperands(c, i)
	if err == nil {
		err = o.parseOptions(c, next, op.weighted, stores)
	}
	if err != nil {
		return nil, noScores, err
	}
	members := slices.SortedFunc(func(yield func(Member) bool) { op.members(o, yield) }, func(a, b Member) int {
		if a.Score != b.Score {
			return cmp.Compare(a.Score, b.Score)
		}
		return bytes.Compare(a.Name, b.Name)
	})
	return members, parseScoreStyle(c, o.withScores), nil
}

// ZUNION numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE SUM|MIN|MAX] [WITHSCORES], ZINTER and ZDIFF
func (op zsetOperation) reply(c *call.Call) error {
	members, style, err := op.run(c, 1, false)
	if err != nil {
		return err
	}
	style.begin(c.Reply, len(members))
	for _, m := range members {
		style.write(c.Reply, m.Name, m.Score)
	}
	return nil
}

// ZUNIONSTORE destination numkeys key [key ...] [WEIGHTS ...] [AGGREGATE ...], ZINTERSTORE and ZDIFFSTORE
func (op zsetOperation) store(c *call.Call) error {
	members, _, err := op.run(c, 2, true)
	if err != nil {
		return err
	}
	return Store(c, c.Arg(1), c.Spec.Name, func(yield func([]byte, float64) bool) {
		for _, m := range members {
			if !yield(m.Name, m.Score) {
				return
			}
		}
	})
}

// ZINTERCARD numkeys key [key ...] [LIMIT limit]
func zintercard(c *call.Call) error {
	o, i, err := parseZsetOperands(c, 1)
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
	for range o.intersection {
		n++
		if n == limit {
			break
		}
	}
	return c.Reply.Int64(n)
}

// The operations.
var (
	unite     = zsetOperation{members: (*zsetOperands).union, weighted: true}
	intersect = zsetOperation{members: (*zsetOperands).intersection, weighted: true}
	subtract  = zsetOperation{members: (*zsetOperands).difference}
)
