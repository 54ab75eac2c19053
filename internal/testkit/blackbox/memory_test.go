package blackbox

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

func TestMemoryUsageTakesArgumentsAsRedisDoes(t *testing.T) {
	t.Parallel()
	servertest.Compare(t, func(c *servertest.Comparer) {
		c.Lines(`
			MEMORY USAGE absent
			MEMORY USAGE absent SAMPLES 0 SAMPLES 5
			MEMORY USAGE absent SAMPLES -1
			MEMORY USAGE absent SAMPLES x
			MEMORY USAGE absent SAMPLES
			MEMORY USAGE absent other
			MEMORY USAGE
			MEMORY PURGE
			MEMORY PURGE now
			MEMORY other`)
	})
}

func TestMemoryFiguresAgree(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--maxmemory-policy", "lru")
	c := s.Client3()
	c.Want(0, "MEMUSAGE")
	evictionFill(c, "k", 2000, 100, "EX", 1000)
	c.Fill(3000, func(i int) []any { return []any{"HSET", "large", i, strings.Repeat("v", 100)} })
	used, stats, parts := c.Must("MEMUSAGE").Int, c.Must("MEMORY", "STATS"), int64(0)
	for field, name := range map[string]string{"mem_data": "dataset.bytes", "mem_index": "index.bytes",
		"mem_policy": "policy.bytes", "mem_expiry": "expiry.bytes"} {
		part := c.InfoInt(field)
		parts += part
		if part <= 0 || stats.Field(name).Int != part {
			t.Errorf("%s is %d, and %s is %v", field, part, name, stats.Field(name))
		}
	}
	if parts != used || c.InfoInt("used_memory") != used || stats.Field("total.allocated").Int != used {
		t.Errorf("MEMUSAGE is %d, its parts add up to %d, and MEMORY STATS says %v", used, parts, stats)
	}
	if inKeys := 2000*c.Must("MEMORY", "USAGE", "k1000").Int +
		c.Must("MEMORY", "USAGE", "large").Int; inKeys < used*98/100 || inKeys > used*102/100 {
		t.Errorf("the keys take %d bytes of %d", inKeys, used)
	}

	subscriber := s.Client()
	subscriber.Must("SUBSCRIBE", "news")
	c.Want("OK", "FLUSHALL")
	c.Eventually(0, "MEMUSAGE")
	for field, least := range map[string]int64{"used_memory_peak": used, "used_memory_rss": 1 << 20,
		"mem_runtime": 1 << 20, "mem_clients_normal": 1, "mem_clients_pubsub": 1} {
		if got := c.InfoInt(field); got < least {
			t.Errorf("%s is %d, want at least %d", field, got, least)
		}
	}
}

func TestMemoryPurgeReturnsWhatDeletesFreed(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	evictionFill(c, "k", 10_000, 3000)
	before := c.InfoInt("used_memory_rss")
	c.Fill(9000, func(i int) []any { return []any{"DEL", fmt.Sprint("k", i/9*10+i%9)} })
	c.Want("OK", "MEMORY", "PURGE")
	if held, used := c.InfoInt("allocator_resident"), c.InfoInt("used_memory"); held > used*5/4 {
		t.Errorf("the store holds %d bytes for %d:\n%s", held, used, c.Must("MEMORY", "MALLOC-STATS").Text)
	}
	if after := c.InfoInt("used_memory_rss"); runtime.GOOS == "linux" && !servertest.Race && after > before-20<<20 {
		t.Errorf("resident memory went from %d to %d", before, after)
	}
	c.Want(strings.Repeat("v", 3000), "GET", "k9999")
}

func TestMemoryOfDeadDataDoesNotPileUpUnderLoad(t *testing.T) {
	if testing.Short() {
		t.Skip("keeps a server busy for long")
	}
	const (
		rounds = 60
		fill   = "for i = 1, 10000 do redis.call('SET', ARGV[1] .. ':' .. i, i, 'PX', 1) end "
		stock  = "if ARGV[1] == '0' then for i = 1, 50000 do redis.call('SADD', 'set', string.rep('m', 200) .. i) end end "
	)
	for name, load := range map[string]struct {
		script, field string
		most          int
	}{
		"replaced values":   {stock + "redis.call('SUNIONSTORE', 'copy', 'set')", "lazyfree_pending_objects:", 4},
		"flushed databases": {fill + "redis.call('FLUSHDB', 'ASYNC')", "lazyfree_pending_objects:", 4},
		// What falls due before a cycle notices it may stay while the load lasts.
		"due keys": {fill, "db0:keys=", rounds * 10000 / 2},
	} {
		t.Run(name, func(t *testing.T) {
			c := servertest.Start(t).Client()
			c.Want("OK", "SET", "lasting", "so that INFO lists the database")
			var commands [][]any
			for round := range rounds {
				commands = append(commands, []any{"EVAL", load.script, 0, round})
			}
			// INFO is in the pipeline, since an idle server soon catches up anyway.
			replies := c.Pipeline(append(commands, []any{"INFO"})...)
			if i := slices.IndexFunc(replies, servertest.Reply.IsError); i >= 0 {
				t.Fatal(replies[i])
			}
			_, rest, _ := strings.Cut(replies[rounds].Text, load.field)
			var left int
			if _, err := fmt.Sscanf(rest, "%d", &left); err != nil || left > load.most {
				t.Errorf("%s%d, want at most %d: %v", load.field, left, load.most, err)
			}
		})
	}
}

func TestMemoryDoctorNamesAFullServerThatCannotEvict(t *testing.T) {
	t.Parallel()
	c := evictionServer(t, "volatile-lru", 0, "--maxmemory", "100kb")
	wantReport := func(part string) {
		t.Helper()
		if report := c.Must("MEMORY", "DOCTOR").Text; !strings.Contains(report, part) {
			t.Errorf("want %q in:\n%s", part, report)
		}
	}
	wantReport("No memory problem")
	limitFillUp(c)
	wantReport("no key that it may evict")
	c.Want("OK", "CONFIG", "SET", "maxmemory", "50kb")
	wantReport("above maxmemory (50.00K)")
	c.Want("OK", "CONFIG", "SET", "maxmemory-policy", "adaptive")
	c.Eventually(servertest.Between{0, 50 << 10}, "MEMUSAGE")
	wantReport("No memory problem")
}

func TestMemoryAdvisorIsTurnedOnAndOffAtRunTime(t *testing.T) {
	t.Parallel()
	c := evictionServer(t, "allkeys-lru", 100)
	want := func(state, part string) {
		t.Helper()
		if report := c.Must("MEMORY", "ADVISE").Text; !strings.Contains(report, part) || c.Info("advisor_state") != state {
			t.Errorf("the state is %s, want %s and %q in:\n%s", c.Info("advisor_state"), state, part, report)
		}
	}
	loop := func() { c.Fill(5000, func(i int) []any { return []any{"SET", i % 150, 1, "NX", "GET"} }) }
	want("off", "CONFIG SET memory-advisor yes")
	c.Want("OK", "CONFIG", "SET", "memory-advisor", "yes")
	want("warming", "seen too little")
	loop()
	want("ready", "Set maxmemory-policy to a")
	if got := c.Info("advisor_allkeys_lru"); !strings.HasSuffix(got, ",2x=97.00,4x=97.00") {
		t.Errorf("a loop of 150 keys fits in 200, but the prediction is %s", got)
	}
	for _, restart := range [][]any{{"CONFIG", "SET", "maxkeys", 120}, {"FLUSHALL"}, {"CONFIG", "RESETSTAT"}} {
		c.Want("OK", restart...)
		want("warming", "0 of the 2000")
		loop()
		want("ready", "480 keys")
	}
	c.Want("OK", "CONFIG", "SET", "memory-advisor", "no")
	want("off", "The advisor is off")
}

// memoryCacheAside reads keys of mixed sizes in two databases, sets those that miss, and now and then deletes one.
func memoryCacheAside(c *servertest.Client) (hitRatio float64) {
	random := rand.New(rand.NewPCG(1, 2))
	zipf := rand.NewZipf(random, 1.01, 50, 20_000)
	for round := range 600 {
		reads, writes := make([][]any, 50), [][]any{{"DEL", zipf.Uint64(), zipf.Uint64(), zipf.Uint64()}}
		for i := range reads {
			reads[i] = []any{"GET", zipf.Uint64()}
		}
		for i, reply := range c.Pipeline(reads...) {
			if key := reads[i][1].(uint64); reply.Nil {
				writes = append(writes, []any{"SET", key, strings.Repeat("v", 20<<(key%5)), "EX", 1000})
			}
		}
		c.Pipeline(append(writes, []any{"SELECT", round % 2})...)
	}
	hits := float64(c.InfoInt("keyspace_hits"))
	return 100 * hits / (hits + float64(c.InfoInt("keyspace_misses")))
}

func TestMemoryAdvisorPredictsRealRuns(t *testing.T) {
	if testing.Short() {
		t.Skip("runs a workload five times")
	}
	t.Parallel()
	const limit = 300_000
	c := evictionServer(t, "allkeys-lru", 0, "--maxmemory", fmt.Sprint(limit), "--memory-advisor", "yes")
	memoryCacheAside(c)
	t.Log(c.Must("MEMORY", "ADVISE").Text)
	for policy, factor := range map[string]float64{"allkeys-lru": 4, "allkeys-lfu": 0.5, "arc": 2, "adaptive": 1} {
		field := c.Info("advisor_" + strings.ReplaceAll(policy, "-", "_"))
		_, figure, _ := strings.Cut(","+field, fmt.Sprintf(",%vx=", factor))
		predicted, err := strconv.ParseFloat(strings.Split(figure, ",")[0], 64)
		actual := memoryCacheAside(evictionServer(t, policy, 0, "--maxmemory", fmt.Sprint(int(limit*factor))))
		t.Logf("%s at %vx: predicted %.2f, got %.2f", policy, factor, predicted, actual)
		if err != nil || math.Abs(predicted-actual) > 3 {
			t.Errorf("the prediction for %s is too far off: %s", policy, field)
		}
	}
}
