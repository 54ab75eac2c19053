package script

import (
	"bytes"
	"flag"
	"iter"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"ebb/internal/testkit/respclient"
	"ebb/internal/testkit/servertest"
)

var (
	programs = flag.Int("programs", 4000, "how many generated programs to compare with Redis")
	seed     = flag.Uint64("seed", 1, "the seed of the generated programs")
)

// compareWithRedis wants each script to get the very bytes from the engine that it gets from redis-server.
func compareWithRedis(t *testing.T, resp3 bool, scripts iter.Seq[string]) {
	const flushEvery, mostReported = 10000, 5
	server := servertest.StartRedis(t)
	redis := server.Client()
	if resp3 {
		redis = server.Client3()
	}
	e, buffer := newEngine(256<<20), make([]byte, 64<<10)
	count, errorReplies, different := 0, 0, 0
	for source := range scripts {
		redis.SendRaw(string(respclient.AppendCommand(nil, "EVAL", source, "0")) + "ECHO the-end\r\n")
		got := eval(e, resp3, 20000, source) + "$7\r\nthe-end\r\n"
		var want []byte
		for !bytes.HasSuffix(want, []byte("the-end\r\n")) {
			n, err := redis.Conn.Read(buffer)
			if err != nil {
				t.Fatal(source, err)
			}
			want = append(want, buffer[:n]...)
		}
		if got != string(want) {
			same := 0
			for same < min(len(got), len(want)) && got[same] == want[same] {
				same++
			}
			from := max(same-80, 0)
			t.Errorf("%s\nfrom byte %d:\n got %.300q\nwant %.300q", source, from, got[from:], want[from:])
			different++
		}
		if different == mostReported {
			t.Fatalf("gave up after %d scripts", count+1)
		}
		count++
		if want[0] == '-' {
			errorReplies++
		}
		if count%flushEvery == 0 {
			redis.Must("SCRIPT", "FLUSH")
			e.FlushScripts()
		}
	}
	t.Logf("compared %d scripts, of which %d end in an error", count, errorReplies)
}

// Each line of these files is a script.
func TestScriptsAgreeWithRedis(t *testing.T) {
	for _, name := range []string{"language", "edges"} {
		text, err := os.ReadFile("testdata/" + name + ".txt")
		if err != nil {
			t.Fatal(err)
		}
		compareWithRedis(t, name == "language", strings.SplitSeq(string(text), "\n"))
	}
}

// generated yields count results of generate, which draws from one seeded source.
func generated(count int, generate func(*rand.Rand) string) iter.Seq[string] {
	return func(yield func(string) bool) {
		r := rand.New(rand.NewPCG(*seed, 2))
		if testing.Short() {
			count /= 10
		}
		for range count {
			if !yield(generate(r)) {
				return
			}
		}
	}
}

func TestRandomProgramsAgreeWithRedis(t *testing.T) {
	compareWithRedis(t, false, generated(*programs, randomProgram))
}

func TestDamagedSourceAgreesWithRedis(t *testing.T) {
	compareWithRedis(t, false, generated(*programs/4, damagedProgram))
}

func TestRandomPatternsAgreeWithRedis(t *testing.T) {
	compareWithRedis(t, false, generated(*programs/4, func(r *rand.Rand) string {
		return programGrammar.expand(r, "local s, p = '<<subject>><<subject>>', '<<pattern>>' "+
			"return {{s:find(p)}, {s:gsub(p, '{%1}')}, {s:gmatch(p)()}}", 4)
	}))
}
