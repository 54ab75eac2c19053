package blackbox

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

func TestSetCommandsAgreeWithRedis(t *testing.T) {
	for name, member := range map[string]servertest.Word{
		"integers": servertest.Mostly(servertest.IntIn(-5, 10), servertest.OneOf("300", "-70000", "9223372036854775807")),
		"strings":  servertest.OneOf("a", "b", "c", "", "1", "2", "-3", "007", "70000", "ab"),
		"table": servertest.Mostly(servertest.IntIn(0, 30),
			servertest.OneOf(strings.Repeat("m", 70), strings.Repeat("l", 300))),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			servertest.Sequence{
				Steps: 1200,
				Setup: "SET text x",
				Words: map[string]servertest.Word{
					"member": member,
					"key":    servertest.Mostly(servertest.OneOf("k0", "k1", "k2", "k3"), servertest.OneOf("text", "none")),
					"target": servertest.OneOf("k0", "k3"),
				},
				Templates: []string{
					"SADD <key> <member>...", "SADD <key> <member>... <member>...", "SADD <target> <member>...",
					"SREM <key> <member>...",
					"SISMEMBER <key> <member>", "SMISMEMBER <key> <member>...", "(SCARD|SMEMBERS) <key>", "SMOVE <key> <key> <member>",
					"SPOP <key> [<int>]", "SRANDMEMBER <key> [<index>|x|1 1|-9223372036854775808]", "(SINTER|SUNION|SDIFF) <key>...",
					"(SINTERSTORE|SUNIONSTORE|SDIFFSTORE) <target> <key>...", "SINTERCARD (2|<int>) <key> <key> [LIMIT <int>]",
					"SSCAN <key> 0 COUNT 1000 [MATCH 1*]", "COPY <key> k1 REPLACE", "DEL none k1",
				},
			}.Run(t)
		})
	}
}

func TestSetSmallResultsOfIntegersAreSorted(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Want(4, "SADD", "a", 70000, -1, 300, 5)
	c.Want(2, "SADD", "b", 300, 4)
	c.Want([]string{"-1", "5", "300", "70000"}, "SMEMBERS", "a")
	c.Want([]string{"-1", "4", "5", "300", "70000"}, "SUNION", "a", "b")
	c.Want([]string{"-1", "5", "70000"}, "SDIFF", "a", "b")
}

func TestSetLargeOneIsScannedSampledAndPoppedWhole(t *testing.T) {
	t.Parallel()
	const size = 3000
	c := servertest.Start(t).Client()
	c.Fill(size, func(i int) []any { return []any{"SADD", "s", "m" + strconv.Itoa(i)} })
	wantDistinct := func(what string, n int, members []string) {
		t.Helper()
		if distinct := len(slices.Compact(slices.Sorted(slices.Values(members)))); distinct != n || len(members) != n {
			t.Errorf("%s gave %d members, %d of them distinct, not %d", what, len(members), distinct, n)
		}
	}
	var scanned []string
	for cursor, more := "0", true; more; more = cursor != "0" {
		page := c.Must("SSCAN", "s", cursor)
		cursor = page.Elems[0].Text
		if len(page.Elems[1].Elems) > 100 {
			t.Fatalf("a page holds %d members", len(page.Elems[1].Elems))
		}
		scanned = append(scanned, page.Elems[1].Strings()...)
	}
	wantDistinct("SSCAN", size, scanned)
	for _, count := range []int{100, size - 100} {
		wantDistinct("SRANDMEMBER", count, c.Must("SRANDMEMBER", "s", count).Strings())
	}
	c.WantError("out of range", "SRANDMEMBER", "s", -1<<40)
	wantDistinct("SPOP", size, slices.Concat(c.Must("SPOP", "s", size-10).Strings(), c.Must("SPOP", "s", size).Strings()))
	c.Want(0, "EXISTS", "s")
}

func TestSetRefusedWriteChangesNothing(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t, "--maxmemory", "1mb").Client()
	large := strings.Repeat("x", 600<<10)
	c.Want(2, "SADD", "s", "a", large)
	c.Want("OK", "SET", "target", "old")
	c.WantError("OOM", "SADD", "s", "b", large+"y")
	c.WantError("OOM", "SUNIONSTORE", "target", "s")
	c.Want(2, "SCARD", "s")
	c.Want("old", "GET", "target")
}
