// Package streams has the commands for streams and their consumer groups.
package streams

import "ebb/keyspace/internal/call"

// Commands returns the family's commands.
func Commands() []call.Spec {
	return []call.Spec{{
		Name: "xadd", Arity: -5, Run: xadd,
		Flags: call.Write | call.DenyOOM | call.Fast | call.Accumulates, Categories: call.Stream,
		Keys: call.Key(1, call.RW|call.Update), Tips: call.RandomOutput,
		Syntax: "key [NOMKSTREAM] [KEEPREF|DELREF|ACKED] [<MAXLEN|MINID> [=|~] threshold [LIMIT count]] <*|id> " +
			"field value [field value ...]",
		Summary: "Appends an entry to a stream.",
	}, {
		Name: "xtrim", Arity: -4, Run: xtrim,
		Flags: call.Write, Categories: call.Stream, Keys: call.Key(1, call.RW|call.Delete), Tips: call.RandomOutput,
		Syntax:  "key <MAXLEN|MINID> [=|~] threshold [LIMIT count] [KEEPREF|DELREF|ACKED]",
		Summary: "Removes a stream's oldest entries.",
	}, {
		Name: "xdel", Arity: -3, Run: xdel,
		Flags: call.Write | call.Fast, Categories: call.Stream, Keys: call.Key(1, call.RW|call.Delete),
		Syntax: "key id [id ...]", Summary: "Removes entries from a stream.",
	}, {
		Name: "xdelex", Arity: -5, Run: xdelex,
		Flags: call.Write | call.Fast, Categories: call.Stream, Keys: call.Key(1, call.RW|call.Delete),
		Syntax:  "key [KEEPREF|DELREF|ACKED] IDS numids id [id ...]",
		Summary: "Removes entries, with regard to the groups that refer to them.",
	}, {
		Name: "xackdel", Arity: -6, Run: xackdel,
		Flags: call.Write | call.Fast, Categories: call.Stream, Keys: call.Key(1, call.RW|call.Update|call.Delete),
		Syntax:  "key group [KEEPREF|DELREF|ACKED] IDS numids id [id ...]",
		Summary: "Acknowledges pending entries, and removes them from the stream.",
	}, {
		Name: "xnack", Arity: -7, Run: xnack,
		Flags: call.Write | call.Fast, Categories: call.Stream, Keys: call.Key(1, call.RW|call.Update),
		Syntax:  "key group <SILENT|FAIL|FATAL> IDS numids id [id ...] [RETRYCOUNT count] [FORCE]",
		Summary: "Gives pending entries back to their group, for any consumer to claim.",
	}, {
		Name: "xlen", Arity: 2, Run: xlen,
		Flags: call.ReadOnly | call.Fast, Categories: call.Stream, Keys: call.Key(1, call.RO),
		Syntax: "key", Summary: "Returns the number of entries of a stream.",
	}, {
		Name: "xrange", Arity: -4, Run: xrange(false),
		Flags: call.ReadOnly, Categories: call.Stream, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key start end [COUNT count]", Summary: "Returns a range of entries.",
	}, {
		Name: "xrevrange", Arity: -4, Run: xrange(true),
		Flags: call.ReadOnly, Categories: call.Stream, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key end start [COUNT count]", Summary: "Returns a range of entries, the newest first.",
	}, {
		Name: "xsetid", Arity: -3, Run: xsetid,
		Flags: call.Write | call.DenyOOM | call.Fast, Categories: call.Stream,
		Keys:    call.Key(1, call.RW|call.Update),
		Syntax:  "key last-id [ENTRIESADDED entries-added] [MAXDELETEDID max-deleted-id]",
		Summary: "Sets a stream's last ID and counters.",
	}, {
		Name: "xread", Arity: -4, Run: xread,
		Flags: call.ReadOnly | call.Blocking, Categories: call.Stream,
		Keys: call.KeysAfter("STREAMS", 1, -1, 2, call.RO|call.Access), FindKeys: xreadKeys(call.RO | call.Access),
		Syntax: "[COUNT count] [MAXCOUNT count] [MAXSIZE bytes] [BLOCK milliseconds] STREAMS key [key ...] " +
			"id [id ...]",
		Summary: "Returns the entries after given IDs, or waits for some.",
	}, {
		Name: "xreadgroup", Arity: -7, Run: xreadgroup,
		Flags: call.Write | call.Blocking, Categories: call.Stream,
		Keys: call.KeysAfter("STREAMS", 4, -1, 2, call.RO|call.Access), FindKeys: xreadKeys(call.RO | call.Access),
		Syntax: "GROUP group consumer [COUNT count] [MAXCOUNT count] [MAXSIZE bytes] [BLOCK milliseconds] " +
			"[CLAIM min-idle-time] [NOACK] STREAMS key [key ...] id [id ...]",
		Summary: "Gives a consumer new entries, or its pending ones again.",
	}, {
		Name: "xgroup", Arity: -2,
		Summary: "Manages a stream's consumer groups.",
	}, {
		Name: "xgroup|create", Arity: -5, Run: xgroupCreate,
		Flags: call.Write | call.DenyOOM, Categories: call.Stream, Keys: call.Key(2, call.RW|call.Insert),
		Syntax: "key group <id|$> [MKSTREAM] [ENTRIESREAD entries-read]", Summary: "Creates a consumer group.",
	}, {
		Name: "xgroup|setid", Arity: -5, Run: xgroupSetID,
		Flags: call.Write, Categories: call.Stream, Keys: call.Key(2, call.RW|call.Update),
		Syntax: "key group <id|$> [ENTRIESREAD entries-read]", Summary: "Sets the last ID that a group has been given.",
	}, {
		Name: "xgroup|destroy", Arity: 4, Run: xgroupDestroy,
		Flags: call.Write, Categories: call.Stream, Keys: call.Key(2, call.RW|call.Delete),
		Syntax: "key group", Summary: "Removes a consumer group.",
	}, {
		Name: "xgroup|createconsumer", Arity: 5, Run: xgroupCreateConsumer,
		Flags: call.Write | call.DenyOOM, Categories: call.Stream, Keys: call.Key(2, call.RW|call.Insert),
		Syntax: "key group consumer", Summary: "Adds a consumer to a group.",
	}, {
		Name: "xgroup|delconsumer", Arity: 5, Run: xgroupDelConsumer,
		Flags: call.Write, Categories: call.Stream, Keys: call.Key(2, call.RW|call.Delete),
		Syntax: "key group consumer", Summary: "Removes a consumer and its pending entries.",
	}, {
		Name: "xack", Arity: -4, Run: xack,
		Flags: call.Write | call.Fast, Categories: call.Stream, Keys: call.Key(1, call.RW|call.Update),
		Syntax: "key group id [id ...]", Summary: "Acknowledges pending entries.",
	}, {
		Name: "xpending", Arity: -3, Run: xpending,
		Flags: call.ReadOnly, Categories: call.Stream, Keys: call.Key(1, call.RO|call.Access),
		Tips:    call.RandomOutput,
		Syntax:  "key group [[IDLE min-idle-time] start end count [consumer]]",
		Summary: "Describes a group's pending entries.",
	}, {
		Name: "xclaim", Arity: -6, Run: xclaim,
		Flags: call.Write | call.Fast, Categories: call.Stream, Keys: call.Key(1, call.RW|call.Update),
		Tips: call.RandomOutput,
		Syntax: "key group consumer min-idle-time id [id ...] [IDLE ms] [TIME unix-time-milliseconds] " +
			"[RETRYCOUNT count] [FORCE] [JUSTID] [LASTID lastid]",
		Summary: "Gives pending entries to another consumer.",
	}, {
		Name: "xautoclaim", Arity: -6, Run: xautoclaim,
		Flags: call.Write | call.Fast, Categories: call.Stream, Keys: call.Key(1, call.RW|call.Delete),
		Tips:    call.RandomOutput,
		Syntax:  "key group consumer min-idle-time start [COUNT count] [JUSTID]",
		Summary: "Finds idle pending entries and gives them to a consumer.",
	}, {
		Name: "xinfo", Arity: -2,
		Summary: "Describes a stream.",
	}, {
		Name: "xinfo|stream", Arity: -3, Run: describing(xinfoStream),
		Flags: call.ReadOnly, Categories: call.Stream, Keys: call.Key(2, call.RO|call.Access),
		Syntax: "key [FULL [COUNT count]]", Summary: "Describes a stream, or with FULL all of its state.",
	}, {
		Name: "xinfo|groups", Arity: 3, Run: describing(xinfoGroups),
		Flags: call.ReadOnly, Categories: call.Stream, Keys: call.Key(2, call.RO|call.Access),
		Syntax: "key", Summary: "Describes a stream's consumer groups.",
	}, {
		Name: "xinfo|consumers", Arity: 4, Run: describing(xinfoConsumers),
		Flags: call.ReadOnly, Categories: call.Stream, Keys: call.Key(2, call.RO|call.Access),
		Tips:   call.RandomOutput,
		Syntax: "key group", Summary: "Describes the consumers of a group.",
	}}
}
