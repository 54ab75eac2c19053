package blackbox

import (
	"slices"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

func TestSortAgreesWithRedis(t *testing.T) {
	t.Parallel()
	servertest.Sequence{
		Steps: 1000,
		Setup: `
			RPUSH list 3 1 2 10 1 5
			RPUSH words b a 10 ''
			RPUSH odd '' ' 1' 0x10 1e2 inf -inf .5
			RPUSH spaced '1 '
			RPUSH nan nan
			SADD set 10 2 3 1 5
			ZADD zset 1 10 2 3 3 1 4 5 5 2
			MSET w1 9 w2 -1.5 w3 4 w10 0.5 w1-> x n1 b n2 a n3 d n5 c n10 e t1 1 t2 1 t3 1
			HSET h1 f 7
			HSET h2 f 3
			HSET h3 g 1`,
		Words: map[string]servertest.Word{
			"source": servertest.Mostly(servertest.OneOf("list", "set", "zset"),
				servertest.OneOf("words", "odd", "spaced", "nan", "h1", "none")),
			"by":  servertest.OneOf("w*", "t*", "h*->f", "n*", "h*"),
			"get": servertest.OneOf("#", "w*", "h*->f", "w*->", "w1", "h*", "w*->f"),
		},
		Templates: []string{
			"(SORT|SORT_RO) <source> [BY <by>] [LIMIT <int> <int>] [(GET <get>)...] [ASC|DESC] [STORE out]",
			"SORT <source> ALPHA [LIMIT <index> <index>] [GET <get>] [DESC] [STORE out]",
			"SORT (list|set|zset) BY n* ALPHA [DESC] [LIMIT <index> <index>]",
			"SORT (list|set|zset) BY nosort [LIMIT <index> <index>] [GET <get>] [DESC] [STORE out]",
			"SORT list (LIMIT 1|BY|GET|x)", "LRANGE out 0 -1",
		},
	}.Run(t)
}

// Redis refuses this too, but then every later numeric SORT as well, so it cannot be in the sequence.
func TestSortRefusesAWeightTooSmallToHold(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Want(1, "RPUSH", "tiny", "1e-400")
	c.WantError("can't be converted into double", "SORT", "tiny")
}

func TestSortRefusesToStoreMoreThanTheLimit(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t, "--maxmemory", "1mb").Client()
	c.Want("OK", "SET", "value:1", strings.Repeat("x", 200<<10))
	c.Want(50000, "RPUSH", "ids", slices.Repeat([]string{"1"}, 50000))
	c.WantError("OOM", "SORT", "ids", "GET", "value:*", "STORE", "result")
	c.Want(2, "DBSIZE")
}
