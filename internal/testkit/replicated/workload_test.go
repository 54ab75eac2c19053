package replicated

import (
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"ebb/internal/testkit/respclient"
	"ebb/internal/testkit/servertest"
)

// briefMillis is the longest of the TTLs that run out during a test.
const briefMillis = 40

// commonWrites are the writes that Redis 7.0 has too. Their syntax is that of a servertest.Sequence.
const commonWrites = `
	SET <any> <value> [NX|XX] [GET] [EX <ttl>|PX <brief>|KEEPTTL|PXAT 1]; SETNX <s> <value>; SETEX <s> <ttl> <value>;
	PSETEX <s> <brief> <value>; GETSET <s> <value>; GETDEL <s>; GETEX <s> [PERSIST|EX <ttl>|PX <brief>|EXAT 1];
	MSET (<s> <value>)...; MSETNX (<s> <value>)...; APPEND <s> <value>; SETRANGE <s> <count> <value>;
	INCR <s>; DECR <s>;
	INCRBY <s> <int>; DECRBY <s> <int>; INCRBYFLOAT <s> <fraction>; SETBIT <s> <count> (0|1);
	BITOP (AND|OR|XOR) <s> <s>...; BITFIELD <s> (SET|INCRBY) u8 <count> <count>; PFADD <p> <member>...; PFMERGE <p> <p>;
	PFCOUNT <p>;

	(LPUSH|RPUSH|LPUSHX|RPUSHX) <l> <member>...; RPUSH <l> <member>...; LSET <l> <index> <value>;
	LINSERT <l> (BEFORE|AFTER) <member> <value>; LREM <l> <index> <member>; LTRIM <l> <count> -2;
	(LPOP|RPOP) <l> [<count>]; LMPOP 2 <l> <l> <side> [COUNT 2]; LMOVE <l> <l> <side> <side>; RPOPLPUSH <l> <l>;
	RPUSH jobs <member>...; ZADD ranked <float> <member>;

	(HSET|HMSET) <h> (<member> <value>)...; HSETNX <h> <member> <value>; HINCRBY <h> <member> <int>;
	HINCRBYFLOAT <h> <member> <fraction>; HDEL <h> <member>...;

	SADD <t> <member>...; SADD <t> <member>...; SREM <t> <member>; SMOVE <t> <t> <member>; SPOP <t> [<count>];
	(SINTERSTORE|SUNIONSTORE|SDIFFSTORE) <t> <t>...;

	ZADD <z> [NX|XX|GT] (<float> <member>)...; ZADD <z> (<float> <member>)...; ZINCRBY <z> <fraction> <member>;
	ZREM <z> <member>; ZRANGESTORE <z> <z> 0 <index>; ZREMRANGEBYRANK <z> <index> <index>;
	ZREMRANGEBYSCORE <z> <float> <float>; ZREMRANGEBYLEX flat <lex> <lex>; ZADD flat (0 <member>)...;
	(ZPOPMIN|ZPOPMAX) <z> [<count>]; ZMPOP 2 <z> <z> (MIN|MAX) [COUNT 2];
	(ZUNIONSTORE|ZINTERSTORE) <z> 2 <z> (<z>|<t>) [AGGREGATE MAX]; ZDIFFSTORE <z> 2 <z> <z>;
	GEOADD places <index> <index> <member>; GEOSEARCHSTORE near places FROMLONLAT 0 0 BYRADIUS 500 km;
	GEORADIUS places 1 1 400 km STORE near; GEORADIUSBYMEMBER places <member> 600 km STORE near;

	XADD <x> [MAXLEN [~] 20|MINID ~ 5] * <member> <value>; XADD <x> * a b; XADD counted [MAXLEN ~ 3] <count>-* a b;
	XTRIM <x> MAXLEN [~] <count>; XDEL counted <count>-<count>; XSETID counted <count>-9; DEL counted;
	XGROUP CREATE <x> <group> (0|$) MKSTREAM; XGROUP SETID <x> <group> (0|$); XGROUP DESTROY <x> g2;
	XGROUP (CREATECONSUMER|DELCONSUMER) <x> <group> <consumer>; XACK counted <group> <count>-<count>;
	XREADGROUP GROUP <group> <consumer> COUNT 2 [NOACK] STREAMS <x> >; XAUTOCLAIM <x> <group> <consumer> 0 0 [JUSTID];
	XCLAIM counted <group> <consumer> 0 <count>-<count> [FORCE] [JUSTID];

	SORT <l> ALPHA [DESC] STORE <l>; SORT <t> BY nosort STORE <l>; (DEL|UNLINK) <any>; (RENAME|RENAMENX) <any> moved;
	MOVE <any> <db>; COPY <any> copied [DB <db>] REPLACE; EXPIRE <any> (<ttl>|-1) [NX|GT]; PEXPIRE <any> <brief>;
	(EXPIREAT|PEXPIREAT) <any> (1|9000000000000); PERSIST <any>; RESTORE <s> (0|<brief>|<ttl>) <payload> [REPLACE];
	SELECT <db>; SELECT 0; SELECT 0; GET <any>; PUBLISH news <value>;

	EVAL <script> 3 <s> <t> <l>; EVAL <script> 3 <s> <t> <l>; FUNCTION LOAD REPLACE <library>; FCALL stamp 1 <s>`

// rareWrites would otherwise leave little data.
const rareWrites = `
	FLUSHDB [ASYNC]; SWAPDB 1 2; FUNCTION DELETE lib; FUNCTION FLUSH`

// longWrites take long enough to run as jobs, on the values that seedLargeValues makes.
const longWrites = `
	SUNIONSTORE union large-set <t>; SDIFFSTORE rest large-set <t>; ZUNIONSTORE scored 2 large-set <z>;
	SORT large-set ALPHA STORE sorted; COPY large-set copy REPLACE; LREM sorted 0 <member>; SPOP union 3000;
	ZREMRANGEBYRANK scored 100 -100; SADD large-set <member>; RPUSH sorted <member>; PEXPIRE union <brief>`

// newerWrites came after Redis 7.0.
const newerWrites = `
	MSETEX 2 <s> <value> <s> <value> [NX|XX] [EX <ttl>|PX <brief>|KEEPTTL]; DELEX <s> [(IFEQ|IFNE) <value>];
	DELIFEQ <s> <value>; INCREX <s> [BYINT <int>|BYFLOAT <fraction>] [UBOUND 5 [SATURATE]] [PX <brief> [ENX]|PERSIST];
	LMOVEM <l> <l> <side> <side> [(COUNT|EXACTLY) 2 (OBO|BULK)]; BITOP (DIFF|DIFF1|ANDOR|ONE) <s> <s> <s>;
	SET <s> <value> (IFEQ|IFNE) <value> [PX <brief>]; HGETDEL <h> FIELDS 2 <member> <member>;
	HGETEX <h> [EX <ttl>|PX <brief>|PXAT 1|PERSIST] FIELDS 2 <member> <member>;
	HSETEX <h> [FNX|FXX] [EX <ttl>|PX <brief>|PXAT 1|KEEPTTL] FIELDS 2 <member> <value> <member> <value>;
	HEXPIRE <h> (<ttl>|0) [NX|GT] FIELDS 3 <member> <member> <member>; HPEXPIRE <h> <brief> FIELDS 2 <member> <member>;
	(HEXPIREAT|HPEXPIREAT) <h> (1|9000000000) FIELDS 2 <member> <member>; HPERSIST <h> FIELDS 2 <member> <member>;
	XDELEX counted [<references>] IDS 1 <count>-<count>; XACKDEL counted <group> [<references>] IDS 1 <count>-<count>;
	XNACK counted <group> (SILENT|FAIL|FATAL) IDS 1 <count>-<count> [FORCE]; XTRIM <x> MAXLEN <count> <references>;
	XADD <x> <references> MAXLEN 5 * a b; XREADGROUP GROUP <group> <consumer> CLAIM 0 STREAMS <x> >`

const jsonWrites = `
	JSON.SET <j> $ <document>; JSON.SET <j> $.n <count> [NX|XX]; JSON.MSET <j> $ <document> <j> $ <document>;
	JSON.MERGE <j> $ <document>; (JSON.DEL|JSON.FORGET|JSON.CLEAR) <j> <path>; JSON.TOGGLE <j> $.b;
	(JSON.NUMINCRBY|JSON.NUMMULTBY) <j> $.n <fraction>; JSON.NUMPOWBY <j> $.n 1; JSON.STRAPPEND <j> $.s "x";
	JSON.ARRAPPEND <j> $.a <count>; JSON.ARRINSERT <j> $.a 0 <count>; JSON.ARRPOP <j> $.a; JSON.ARRTRIM <j> $.a 0 2`

// blockingWrites wait for what the others write.
const blockingWrites = `
	(BLPOP|BRPOP) jobs 0.02; BLMOVE jobs <l> <side> <side> 0.02; BRPOPLPUSH jobs <l> 0.02;
	BLMPOP 0.02 1 jobs <side> COUNT 2;
	(BZPOPMIN|BZPOPMAX) ranked 0.02; BZMPOP 0.02 1 ranked MIN; XREADGROUP GROUP g0 c9 BLOCK 20 STREAMS <x> >`

func workloadWords(payload string) map[string]servertest.Word {
	keys := func(prefix string) servertest.Word { return servertest.OneOf(prefix+"0", prefix+"1", prefix+"2") }
	return map[string]servertest.Word{
		"s": keys("string"), "l": keys("list"), "h": keys("hash"), "t": keys("set"), "z": keys("zset"),
		"p": keys("hll"), "j": keys("json"), "group": keys("g"), "consumer": keys("c"),
		"x":          servertest.OneOf("stream0", "stream1", "counted"),
		"any":        servertest.OneOf(strings.Fields("string0 string1 list0 hash0 set0 zset0 stream0 json0 moved")...),
		"db":         servertest.IntIn(0, 2),
		"side":       servertest.OneOf("LEFT", "RIGHT"),
		"references": servertest.OneOf("KEEPREF", "DELREF", "ACKED"),
		"lex":        servertest.OneOf("[a", "(c", "[g", "-"),
		"brief":      servertest.IntIn(1, briefMillis),
		"fraction":   servertest.OneOf("0.1", "-0.3", "1.5", "1e-3"),
		"payload":    servertest.OneOf(payload),
		"document":   servertest.OneOf(`{"n":1,"s":"a","b":true,"a":[1,2,3]}`, `{"n":2.5,"a":[],"o":{"p":null}}`),
		"path":       servertest.OneOf("$.o", "$.a[0]", "$..n"),
		"library": servertest.OneOf("#!lua name=lib\nredis.register_function('stamp', " +
			"function(keys) return redis.call('SET', keys[1], redis.call('TIME')[2]) end)"),
		"script": servertest.OneOf(
			"redis.call('SET', KEYS[1], redis.call('TIME')[2], 'EX', 100000)",
			"redis.call('RPUSH', KEYS[3], redis.call('SPOP', KEYS[2]) or 'none')",
			"redis.call('SADD', KEYS[2], math.random(100)) redis.call('SELECT', 1) redis.call('INCR', 'runs')",
			"redis.call('RPUSH', 'jobs', 'scripted') error('after a write')"),
	}
}

func TestWorkloadHasEveryWrite(t *testing.T) {
	t.Parallel()
	// The first has the handler of LMOVEM, the second that of RESTORE, and the others are in another test.
	const elsewhere = "BLMOVEM RESTORE-ASKING MIGRATE FLUSHALL"
	templates := commonWrites + rareWrites + newerWrites + jsonWrites + blockingWrites + " " + elsewhere
	words := strings.FieldsFunc(templates, func(r rune) bool { return strings.ContainsRune(" \t\n;()|", r) })
	for _, name := range start(t, ebb).Must("ACL", "CAT", "write").Strings() {
		if last := name[strings.IndexByte(name, '|')+1:]; !slices.Contains(words, strings.ToUpper(last)) {
			t.Errorf("the workload lacks %s", name)
		}
	}
}

// noise returns text that does not compress.
func noise(seed, length int) string {
	text := make([]byte, length)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)}).Read(text)
	return string(text)
}

// A workload sends seeded random commands to a primary until it is stopped, and comes back if the primary does.
// SEQUENCE_SEED changes the seed, to explore further.
type workload struct {
	t        *testing.T
	addr     string
	commands atomic.Int64
	stopped  atomic.Bool
	clients  sync.WaitGroup
}

// startWorkload keeps to Redis 7.0's commands if any of the programs is Redis.
func startWorkload(primary *node, programs ...program) *workload {
	t := primary.t
	t.Helper()
	primary.Must("SET", "dumped", "value")
	words := workloadWords(primary.Must("DUMP", "dumped").Text)
	generator := func(templates string) func(*rand.Rand) []string {
		return servertest.Generator(t, strings.Split(templates, ";"), words)
	}
	usual := generator(commonWrites + ";" + newerWrites + ";" + jsonWrites)
	if slices.Contains(programs, redis) {
		usual = generator(commonWrites)
	}
	rare, long, blocking := generator(rareWrites), generator(longWrites), generator(blockingWrites)
	seedLargeValues(primary)

	w := &workload{t: t, addr: primary.server.Addr()}
	t.Cleanup(w.stop)
	w.startClient(1, time.Millisecond, func(r *rand.Rand) (batch [][]string) {
		for range 1 + r.IntN(16) {
			batch = append(batch, usual(r))
		}
		switch chance := r.IntN(200); {
		case chance == 0:
			return append(batch, []string{"SELECT", "1"}, rare(r), []string{"SELECT", "0"})
		case chance < 30:
			return slices.Concat([][]string{{"MULTI"}}, batch, [][]string{{"EXEC"}})
		}
		return append(batch, []string{"SET", fmt.Sprint("filler:", r.IntN(10_000)), noise(r.Int(), 1000)})
	})
	w.startClient(2, time.Millisecond, func(r *rand.Rand) [][]string { return [][]string{blocking(r)} })
	w.startClient(3, 30*time.Millisecond, func(r *rand.Rand) [][]string { return [][]string{long(r)} })
	return w
}

func seedLargeValues(primary *node) {
	members := 1000
	if servertest.StoreCheck {
		members = 10 // that build makes a job of everything, and is slow at it
	}
	primary.Fill(6, func(i int) []any {
		command := []any{"SADD", "large-set"}
		for member := range members {
			command = append(command, fmt.Sprint("m", i, "-", member))
		}
		return command
	})
}

func (w *workload) startClient(number uint64, pause time.Duration, next func(*rand.Rand) [][]string) {
	seed, _ := strconv.ParseUint(os.Getenv("SEQUENCE_SEED"), 10, 64)
	random := rand.New(rand.NewPCG(seed, number))
	w.clients.Go(func() {
		for ; !w.stopped.Load(); time.Sleep(10 * time.Millisecond) {
			conn, err := respclient.Dial(w.addr)
			if err != nil {
				continue
			}
			for ; err == nil && !w.stopped.Load(); time.Sleep(pause) {
				err = conn.Stream(slices.Values(next(random)), w.count)
			}
			conn.Close()
		}
	})
}

var badCommand = regexp.MustCompile(`unknown command|number of arguments`)

func (w *workload) count(reply respclient.Reply) error {
	if reply.IsError() && badCommand.MatchString(reply.Text) {
		w.t.Errorf("the workload has a bad command: %s", reply.Text)
	}
	w.commands.Add(1)
	return nil
}

// run waits until so many more commands have been answered.
func (w *workload) run(commands int64) {
	w.t.Helper()
	if testing.Short() {
		commands /= 4
	}
	for goal := w.commands.Load() + commands; w.commands.Load() < goal; {
		before := w.commands.Load()
		servertest.Eventually(w.t, "the workload gets on", func() bool { return w.commands.Load() > before })
	}
}

func (w *workload) stop() {
	w.stopped.Store(true)
	w.clients.Wait()
}

// awaitBriefDeadlines lets the short TTLs run out, so that the data stays as it is while it is compared.
func awaitBriefDeadlines() { time.Sleep(2 * briefMillis * time.Millisecond) }
