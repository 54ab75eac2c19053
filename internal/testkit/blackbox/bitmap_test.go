package blackbox

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

func TestBitmapCommandsAgreeWithRedis(t *testing.T) {
	t.Parallel()
	offset := servertest.Mostly(servertest.IntIn(0, 300), servertest.OneOf("-1", "x", "4294967296", "#1"))
	servertest.Sequence{
		Steps: 4000,
		Setup: "RPUSH list a\nSET empty ''",
		Templates: []string{
			"SETBIT <target> <offset> <bit>", "SETBIT <target> <offset> <bit>", "GETBIT <target> <offset>",
			"BITCOUNT <target> [<place> <place> [BYTE|BIT|x]]", "BITCOUNT <target> <place>",
			"BITPOS <target> <bit> [<place> [<place> [BYTE|BIT|x]]]", "BITPOS <target> <bit> <place> <place> BIT",
			"BITOP AND|OR|XOR|NOT|NAND <key> <target>...", "BITOP NOT <key> <target>",
			"BITFIELD <target> [OVERFLOW <overflow>] (SET|INCRBY <type> <field> <operand>)... [GET <type> <field>]",
			"BITFIELD <target> (OVERFLOW SAT|FAIL INCRBY <type> <field> <operand>)...",
			"BITFIELD|BITFIELD_RO <target> (GET <type> <field>)... [SET <type> <field>]", "BITFIELD_RO <key> SET u8 0 1",
			"SET <key> <value>", "DEL <key>", "EXPIRE <key> <ttl>",
		},
		Words: map[string]servertest.Word{
			"target": servertest.Mostly(bitmapKey, servertest.OneOf("list", "empty", "absent")),
			"key":    bitmapKey,
			"offset": offset,
			"field":  servertest.Mostly(offset, servertest.OneOf("#0", "#3", "#-1")),
			"bit":    servertest.Mostly(servertest.OneOf("0", "1"), servertest.OneOf("2", "-1", "x")),
			"place": servertest.Mostly(servertest.IntIn(-50, 50),
				servertest.OneOf("x", "9223372036854775807", "-9223372036854775807", "-3000")),
			"overflow": servertest.Mostly(servertest.OneOf("WRAP", "SAT", "FAIL"), servertest.OneOf("x")),
			"type": servertest.Mostly(func(r *rand.Rand) string { return fmt.Sprint("iu"[r.IntN(2):][:1], 1+r.IntN(63)) },
				servertest.OneOf("i64", "i64", "u64", "i0", "i65", "x8", "")),
			"operand": func(r *rand.Rand) string { return fmt.Sprint(int64(r.Uint64()) >> (1 + r.IntN(63))) },
		},
	}.Run(t)
}

var bitmapKey = servertest.OneOf("a", "b", "c", "d")

func TestBitmapRefusedWriteLeavesNoKey(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t, "--maxmemory", "2mb").Client()
	c.WantError("OOM", "SETBIT", "bits", 4294967295, 1)
	c.WantError("OOM", "BITFIELD", "bits", "SET", "u8", 0, 1, "SET", "u8", "#100000000", 1)
	c.Want(0, "EXISTS", "bits")
	c.Want(0, "SETBIT", "bits", 10_000_000, 1)
	c.WantError("OOM", "BITOP", "NOT", "inverse", "bits")
	c.Want(1_250_001, "BITOP", "NOT", "bits", "bits")
	c.Want(10_000_000, "BITPOS", "bits", 0)
}

func TestBitmapSaturatesAtTheNearerEnd(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Want([]any{0, -128}, "BITFIELD", "n", "OVERFLOW", "SAT", "SET", "i8", 0, "-9223372036854775808", "GET", "i8", 0)
}

func TestHyperLogLogCommandsAgreeWithRedis(t *testing.T) {
	t.Parallel()
	for _, sparseBytes := range []string{"3000", "60"} {
		servertest.Sequence{
			Steps: 800,
			Flags: []string{"--hll-sparse-max-bytes", sparseBytes},
			Setup: "RPUSH list a\nSET text HYLL",
			Templates: []string{
				"PFADD <target> [<element>...]", "PFADD <target> <element>...", "PFCOUNT <target>", "PFCOUNT <target>...",
				"PFMERGE <target>...", "GET <target>", "DEL <key>", "EXPIRE <key> <ttl>",
			},
			Words: map[string]servertest.Word{
				"target":  servertest.Mostly(bitmapKey, servertest.OneOf("list", "text")),
				"key":     bitmapKey,
				"element": func(r *rand.Rand) string { return strings.Repeat("e", r.IntN(20)) + fmt.Sprint(r.IntN(50)) },
			},
		}.Run(t)
	}
}

func TestHyperLogLogGrowsAsInRedis(t *testing.T) {
	t.Parallel()
	servertest.Compare(t, func(c *servertest.Comparer) {
		for n, batch := 0, 20; n < 100_000; n, batch = n+batch, batch+batch/8 {
			elements := make([]string, batch)
			for i := range elements {
				elements[i] = fmt.Sprint("user:", n+i)
			}
			c.Do("PFADD", "visitors", elements)
			c.Lines("PFCOUNT visitors\nGET visitors\nPFMERGE copy visitors\nPFCOUNT copy absent\nDEL copy")
		}
	})
}

func TestHyperLogLogDamageIsDetected(t *testing.T) {
	t.Parallel()
	servertest.Compare(t, func(c *servertest.Comparer) {
		for _, damage := range []string{"APPEND h hello", "SETRANGE h 0 0123", "SETRANGE h 4 x", "SETRANGE h 4 \x00",
			"SETRANGE h 16 \x01\x01"} {
			c.Lines("DEL h\nPFADD h a b c\n" + damage + "\nPFCOUNT h\nPFCOUNT h h\nPFMERGE m h\nEXISTS m")
		}
	})
}

func TestLCSAgreesWithRedis(t *testing.T) {
	t.Parallel()
	servertest.Sequence{
		Steps: 600,
		Setup: "RPUSH list a",
		Templates: []string{
			"SET <key> <bases>", "LCS <key> <key>", "LCS <key> <key> IDX [MINMATCHLEN <int>] [WITHMATCHLEN]",
			"LCS <key> <key>|list [LEN] [IDX] [MINMATCHLEN]",
		},
		Words: map[string]servertest.Word{"bases": func(r *rand.Rand) string {
			bases := make([]byte, r.IntN(200))
			for i := range bases {
				bases[i] = "ACGT"[r.IntN(4)]
			}
			return string(bases)
		}},
	}.Run(t)
}

func TestLCSRefusesWhatRedisRefuses(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Want("OK", "MSET", "a", strings.Repeat("ab", 5500), "b", strings.Repeat("ba", 5500), "long",
		strings.Repeat("x", 1<<20))
	c.Want(10_999, "LCS", "a", "b", "LEN")
	c.WantError("Insufficient memory", "LCS", "a", "long")
}
