// Package zsets has the commands for sorted sets.
package zsets

import (
	"slices"

	"ebb/keyspace/internal/call"
)

// Commands returns the family's commands.
func Commands() []call.Spec {
	return []call.Spec{{
		Name: "zadd", Arity: -4, Run: zadd,
		Flags: call.Write | call.DenyOOM | call.Fast | call.Accumulates, Categories: call.SortedSet,
		Keys: call.Key(1, call.RW|call.Update), Member: 3,
		Syntax:  "key [NX|XX] [GT|LT] [CH] [INCR] score member [score member ...]",
		Summary: "Adds members to a sorted set, or changes their scores.",
	}, {
		Name: "zincrby", Arity: 4, Run: zincrby,
		Flags: call.Write | call.DenyOOM | call.Fast | call.Accumulates, Categories: call.SortedSet,
		Keys: call.Key(1, call.RW|call.Access|call.Update), Member: 3,
		Syntax: "key increment member", Summary: "Adds to a member's score.",
	}, {
		Name: "zrem", Arity: -3, Run: zrem,
		Flags: call.Write | call.Fast, Categories: call.SortedSet, Keys: call.Key(1, call.RW|call.Delete), Member: 2,
		Syntax: "key member [member ...]", Summary: "Removes members from a sorted set.",
	}, {
		Name: "zcard", Arity: 2, Run: zcard,
		Flags: call.ReadOnly | call.Fast, Categories: call.SortedSet, Keys: call.Key(1, call.RO),
		Syntax: "key", Summary: "Returns the number of members of a sorted set.",
	}, {
		Name: "zscore", Arity: 3, Run: zscore,
		Flags: call.ReadOnly | call.Fast, Categories: call.SortedSet, Keys: call.Key(1, call.RO|call.Access),
		Member: 2,
		Syntax: "key member", Summary: "Returns a member's score.",
	}, {
		Name: "zmscore", Arity: -3, Run: zmscore,
		Flags: call.ReadOnly | call.Fast, Categories: call.SortedSet, Keys: call.Key(1, call.RO|call.Access),
		Member: 2,
		Syntax: "key member [member ...]", Summary: "Returns the scores of several members.",
	}, {
		Name: "zrank", Arity: -3, Run: zrank(false),
		Flags: call.ReadOnly | call.Fast, Categories: call.SortedSet, Keys: call.Key(1, call.RO|call.Access),
		Member: 2,
		Syntax: "key member [WITHSCORE]", Summary: "Returns a member's position, from the lowest score.",
	}, {
		Name: "zrevrank", Arity: -3, Run: zrank(true),
		Flags: call.ReadOnly | call.Fast, Categories: call.SortedSet, Keys: call.Key(1, call.RO|call.Access),
		Member: 2,
		Syntax: "key member [WITHSCORE]", Summary: "Returns a member's position, from the highest score.",
	}, {
		Name: "zscan", Arity: -3, Run: zscan,
		Flags: call.ReadOnly, Categories: call.SortedSet, Keys: call.Key(1, call.RO|call.Access),
		Tips:   call.RandomOutput,
		Syntax: "key cursor [MATCH pattern] [COUNT count]", Summary: "Walks a sorted set in steps.",
	}, {
		Name: "zrange", Arity: -4, Run: zrange,
		Flags: call.ReadOnly, Categories: call.SortedSet, Keys: call.Key(1, call.RO|call.Access),
		Syntax:  "key start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count] [WITHSCORES]",
		Summary: "Returns a range of a sorted set.",
	}, {
		Name: "zrangestore", Arity: -5, Run: zrangestore,
		Flags: call.Write | call.DenyOOM, Categories: call.SortedSet,
		Keys:    slices.Concat(call.Key(1, call.OW|call.Update), call.Key(2, call.RO|call.Access)),
		Syntax:  "destination source start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count]",
		Summary: "Stores a range of a sorted set.",
	}, {
		Name: "zrevrange", Arity: -4, Run: zrangeBy(byRank, true),
		Flags: call.ReadOnly, Categories: call.SortedSet, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key start stop [WITHSCORES]", Summary: "Returns a range of positions, from the highest score.",
	}, {
		Name: "zrangebyscore", Arity: -4, Run: zrangeBy(byScore, false),
		Flags: call.ReadOnly, Categories: call.SortedSet, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key min max [WITHSCORES] [LIMIT offset count]", Summary: "Returns a range of scores.",
	}, {
		Name: "zrevrangebyscore", Arity: -4, Run: zrangeBy(byScore, true),
		Flags: call.ReadOnly, Categories: call.SortedSet, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key max min [WITHSCORES] [LIMIT offset count]", Summary: "Returns a range of scores, downwards.",
	}, {
		Name: "zrangebylex", Arity: -4, Run: zrangeBy(byMember, false),
		Flags: call.ReadOnly, Categories: call.SortedSet, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key min max [LIMIT offset count]", Summary: "Returns a range of members that have one score.",
	}, {
		Name: "zrevrangebylex", Arity: -4, Run: zrangeBy(byMember, true),
		Flags: call.ReadOnly, Categories: call.SortedSet, Keys: call.Key(1, call.RO|call.Access),
		Syntax:  "key max min [LIMIT offset count]",
		Summary: "Returns a range of members that have one score, downwards.",
	}, {
		Name: "zcount", Arity: 4, Run: zcountBy(byScore),
		Flags: call.ReadOnly | call.Fast, Categories: call.SortedSet, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key min max", Summary: "Counts the members in a range of scores.",
	}, {
		Name: "zlexcount", Arity: 4, Run: zcountBy(byMember),
		Flags: call.ReadOnly | call.Fast, Categories: call.SortedSet, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key min max", Summary: "Counts a range of members that have one score.",
	}, {
		Name: "zremrangebyrank", Arity: 4, Run: zremrangeBy(byRank, "zremrangebyrank"),
		Flags: call.Write, Categories: call.SortedSet, Keys: call.Key(1, call.RW|call.Delete),
		Syntax: "key start stop", Summary: "Removes a range of positions.",
	}, {
		Name: "zremrangebyscore", Arity: 4, Run: zremrangeBy(byScore, "zremrangebyscore"),
		Flags: call.Write, Categories: call.SortedSet, Keys: call.Key(1, call.RW|call.Delete),
		Syntax: "key min max", Summary: "Removes a range of scores.",
	}, {
		Name: "zremrangebylex", Arity: 4, Run: zremrangeBy(byMember, "zremrangebylex"),
		Flags: call.Write, Categories: call.SortedSet, Keys: call.Key(1, call.RW|call.Delete),
		Syntax: "key min max", Summary: "Removes a range of members that have one score.",
	}, {
		Name: "zpopmin", Arity: -2, Run: zpop(false),
		Flags: call.Write | call.Fast, Categories: call.SortedSet,
		Keys:   call.Key(1, call.RW|call.Access|call.Delete),
		Syntax: "key [count]", Summary: "Removes and returns the members with the lowest scores.",
	}, {
		Name: "zpopmax", Arity: -2, Run: zpop(true),
		Flags: call.Write | call.Fast, Categories: call.SortedSet,
		Keys:   call.Key(1, call.RW|call.Access|call.Delete),
		Syntax: "key [count]", Summary: "Removes and returns the members with the highest scores.",
	}, {
		Name: "bzpopmin", Arity: -3, Run: bzpop(false),
		Flags: call.Write | call.Blocking | call.Fast, Categories: call.SortedSet,
		Keys:   call.KeyRange(1, -2, 1, call.RW|call.Access|call.Delete),
		Syntax: "key [key ...] timeout", Summary: "Pops the member with the lowest score, or waits for one.",
	}, {
		Name: "bzpopmax", Arity: -3, Run: bzpop(true),
		Flags: call.Write | call.Blocking | call.Fast, Categories: call.SortedSet,
		Keys:   call.KeyRange(1, -2, 1, call.RW|call.Access|call.Delete),
		Syntax: "key [key ...] timeout", Summary: "Pops the member with the highest score, or waits for one.",
	}, {
		Name: "zmpop", Arity: -4, Run: zmpop,
		Flags: call.Write, Categories: call.SortedSet,
		Keys:    call.CountedKeys(1, 1, call.RW|call.Access|call.Delete),
		Syntax:  "numkeys key [key ...] <MIN|MAX> [COUNT count]",
		Summary: "Pops members from the first sorted set that has any.",
	}, {
		Name: "bzmpop", Arity: -5, Run: bzmpop,
		Flags: call.Write | call.Blocking, Categories: call.SortedSet,
		Keys:    call.CountedKeys(2, 1, call.RW|call.Access|call.Delete),
		Syntax:  "timeout numkeys key [key ...] <MIN|MAX> [COUNT count]",
		Summary: "Pops members from the first sorted set that has any, or waits.",
	}, {
		Name: "zrandmember", Arity: -2, Run: zrandmember,
		Flags: call.ReadOnly, Categories: call.SortedSet, Keys: call.Key(1, call.RO|call.Access),
		Tips:   call.RandomOutput,
		Syntax: "key [count [WITHSCORES]]", Summary: "Returns random members of a sorted set.",
	}, {
		Name: "zunion", Arity: -3, Run: unite.reply,
		Flags: call.ReadOnly, Categories: call.SortedSet, Keys: call.CountedKeys(1, 1, call.RO|call.Access),
		Syntax:  "numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE SUM|MIN|MAX|COUNT] [WITHSCORES]",
		Summary: "Returns the union of sorted sets.",
	}, {
		Name: "zinter", Arity: -3, Run: intersect.reply,
		Flags: call.ReadOnly, Categories: call.SortedSet, Keys: call.CountedKeys(1, 1, call.RO|call.Access),
		Syntax:  "numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE SUM|MIN|MAX|COUNT] [WITHSCORES]",
		Summary: "Returns the intersection of sorted sets.",
	}, {
		Name: "zdiff", Arity: -3, Run: subtract.reply,
		Flags: call.ReadOnly, Categories: call.SortedSet, Keys: call.CountedKeys(1, 1, call.RO|call.Access),
		Syntax:  "numkeys key [key ...] [WITHSCORES]",
		Summary: "Returns the members of a sorted set that are in no other.",
	}, {
		Name: "zunionstore", Arity: -4, Run: unite.store,
		Flags: call.Write | call.DenyOOM, Categories: call.SortedSet,
		Keys:    slices.Concat(call.Key(1, call.OW|call.Update), call.CountedKeys(2, 1, call.RO|call.Access)),
		Syntax:  "destination numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE SUM|MIN|MAX|COUNT]",
		Summary: "Stores the union of sorted sets.",
	}, {
		Name: "zinterstore", Arity: -4, Run: intersect.store,
		Flags: call.Write | call.DenyOOM, Categories: call.SortedSet,
		Keys:    slices.Concat(call.Key(1, call.OW|call.Update), call.CountedKeys(2, 1, call.RO|call.Access)),
		Syntax:  "destination numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE SUM|MIN|MAX|COUNT]",
		Summary: "Stores the intersection of sorted sets.",
	}, {
		Name: "zdiffstore", Arity: -4, Run: subtract.store,
		Flags: call.Write | call.DenyOOM, Categories: call.SortedSet,
		Keys:   slices.Concat(call.Key(1, call.OW|call.Update), call.CountedKeys(2, 1, call.RO|call.Access)),
		Syntax: "destination numkeys key [key ...]", Summary: "Stores the members of a sorted set that are in no other.",
	}, {
		Name: "zintercard", Arity: -3, Run: zintercard,
		Flags: call.ReadOnly, Categories: call.SortedSet, Keys: call.CountedKeys(1, 1, call.RO|call.Access),
		Syntax: "numkeys key [key ...] [LIMIT limit]", Summary: "Counts the intersection of sorted sets.",
	}}
}
