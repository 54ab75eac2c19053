package servertest

import (
	"regexp"
	"slices"
	"strings"

	"ebb/internal/testkit/respclient"
)

// A Normalizer removes from a command's reply whatever two correct servers may disagree on.
// It is not called for errors, nulls or QUEUED.
type Normalizer func(args []string, reply Reply) Reply

// normalizers is keyed by a command's name, or by its name and subcommand.
var normalizers = map[string]Normalizer{
	"KEYS": Sorted, "SMEMBERS": Sorted, "SINTER": Sorted, "SUNION": Sorted, "SDIFF": Sorted,
	"HKEYS": Sorted, "HVALS": Sorted,
	"PUBSUB CHANNELS": Sorted, "PUBSUB SHARDCHANNELS": Sorted, "COMMAND LIST": Sorted,
	"HGETALL": SortedPairs, "CONFIG GET": SortedPairs,

	"SCAN": scanPage(Sorted), "SSCAN": scanPage(Sorted), "HSCAN": scanPage(SortedPairs), "ZSCAN": scanPage(SortedPairs),

	"RANDOMKEY": Shape, "SPOP": Shape, "SRANDMEMBER": Shape, "HRANDFIELD": Shape, "ZRANDMEMBER": Shape,
	"TIME": Shape, "LASTSAVE": Shape, "INFO": Shape, "HELLO": Shape, "DUMP": Shape,
	"CLIENT ID": Shape, "CLIENT INFO": Shape, "CLIENT LIST": Shape, "MEMORY USAGE": Shape,
	"OBJECT IDLETIME": Shape, "OBJECT FREQ": Shape, "OBJECT REFCOUNT": Shape,

	"XINFO": streamInfo, "XPENDING": pendingEntries,
}

// clockSlack is how far apart two servers' answers about a deadline may be, in the command's unit.
var clockSlack = map[string]int64{"TTL": 3, "EXPIRETIME": 3, "PTTL": 3000, "PEXPIRETIME": 3000}

// Sorted is the Normalizer for elements that come in no particular order.
func Sorted(_ []string, reply Reply) Reply { return sortGroups(reply, 1) }

// SortedPairs is the Normalizer for names and values whose pairs come in no particular order.
func SortedPairs(_ []string, reply Reply) Reply { return sortGroups(reply, 2) }

// Shape is the Normalizer that keeps only types and lengths.
func Shape(_ []string, reply Reply) Reply {
	shape := Reply{Kind: reply.Kind, Nil: reply.Nil}
	for _, elem := range reply.Elems {
		shape.Elems = append(shape.Elems, Shape(nil, elem))
	}
	return shape
}

func sortGroups(reply Reply, size int) Reply {
	groups := slices.Collect(slices.Chunk(reply.Elems, size))
	slices.SortFunc(groups, func(a, b []Reply) int { return strings.Compare(a[0].Text, b[0].Text) })
	reply.Elems = slices.Concat(groups...)
	return reply
}

// scanPage suits a scan whose COUNT is large enough to finish in one call. Cursors differ between servers,
// so partial pages cannot be compared.
func scanPage(order Normalizer) Normalizer {
	return func(args []string, reply Reply) Reply {
		if len(reply.Elems) == 2 {
			reply.Elems = []Reply{reply.Elems[0], order(args, reply.Elems[1])}
		}
		return reply
	}
}

// streamInfo hides times and the layout of the stream's index.
func streamInfo(args []string, reply Reply) Reply {
	for at := len(reply.Elems) - 2; at >= 0; at -= 2 {
		if laterStreamFields.MatchString(reply.Elems[at].Text) {
			reply.Elems = slices.Delete(slices.Clone(reply.Elems), at, at+2)
		}
	}
	reply.Elems = slices.Clone(reply.Elems)
	for i, elem := range reply.Elems {
		name := ""
		if i%2 == 1 {
			name = reply.Elems[i-1].Text
		}
		switch {
		case name == "idle" || name == "seen-time" || strings.HasPrefix(name, "radix-tree-"):
			reply.Elems[i] = Shape(args, elem)
		case name == "pending":
			reply.Elems[i] = withoutDeliveryTimes(elem)
		default:
			reply.Elems[i] = streamInfo(args, elem)
		}
	}
	return reply
}

// laterStreamFields are those of XINFO that Redis 7.0 lacks.
var laterStreamFields = regexp.MustCompile(`^(inactive|active-time|nacked-count|(idmp|pids|iids)-.*)$`)

func pendingEntries(args []string, reply Reply) Reply {
	if len(args) <= 3 {
		return reply // the summary has no times
	}
	return withoutDeliveryTimes(reply)
}

// withoutDeliveryTimes hides the time in each pending entry, which stands before the closing delivery count.
func withoutDeliveryTimes(entries Reply) Reply {
	entries.Elems = slices.Clone(entries.Elems)
	for i, entry := range entries.Elems {
		if at := len(entry.Elems) - 2; at > 0 {
			entry.Elems = slices.Clone(entry.Elems)
			entry.Elems[at] = Shape(nil, entry.Elems[at])
			entries.Elems[i] = entry
		}
	}
	return entries
}

// agree reports whether two replies to a command mean the same. Entries in custom replace the built-in ones.
func agree(args []string, a, b Reply, custom map[string]Normalizer) bool {
	name := strings.ToUpper(args[0])
	slack, timed := clockSlack[name]
	if timed && a.Kind == respclient.Integer && b.Kind == a.Kind && a.Int >= 0 && b.Int >= 0 {
		return max(a.Int-b.Int, b.Int-a.Int) <= slack
	}
	return normalize(args, a, custom).String() == normalize(args, b, custom).String()
}

func normalize(args []string, reply Reply, custom map[string]Normalizer) Reply {
	if reply.IsError() || reply.Nil || isQueued(reply) {
		return reply
	}
	for _, table := range []map[string]Normalizer{custom, normalizers} {
		for words := min(2, len(args)); words > 0; words-- {
			if normalizer, ok := table[strings.ToUpper(strings.Join(args[:words], " "))]; ok {
				return normalizer(args, reply)
			}
		}
	}
	return reply
}

func isQueued(reply Reply) bool { return reply.Kind == respclient.Simple && reply.Text == "QUEUED" }
