package blackbox

import (
	"encoding/binary"
	"flag"
	"fmt"
	"hash/crc64"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ebb/internal/testkit/respclient"
	"ebb/internal/testkit/servertest"
)

var persistNewFixture = flag.String("new-fixture", "",
	"write today's files to testdata/saved/NAME, to be kept for good")

const (
	persistManifest  = "appendonlydir/appendonly.aof.manifest"
	persistIncrement = "appendonlydir/appendonly.aof.1.incr.aof"
	persistLibrary   = "#!lua name=lib\nredis.register_function('answer', function() return 42 end)"
)

func persistMust(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// persistFill writes every type that Redis has, small and with n elements. Fixtures depend on what it writes.
func persistFill(c *servertest.Client, prefix string, n int) {
	for line := range strings.Lines(`SET @text hello
		SET @number -12345
		SET @lookalike 007
		SET @expiring soon PXAT 4102444800123
		SETBIT @bits 900 1
		PFADD @counter a b c
		RPUSH @list a 1 -70000 5000000000 b
		SADD @integers 1 -2 70000
		SADD @set a b 3
		HSET @hash f v n 12
		ZADD @zset 1.5 a -inf b inf c 3 4 1e-300 d
		PEXPIREAT @zset 4102444800456
		XADD @stream 1-1 f v
		XADD @stream 1-2 f 12
		XADD @stream 2-0 other v f w
		XADD @stream 3-0 f gone
		XGROUP CREATE @stream idle $
		XGROUP CREATE @stream busy 0
		XREADGROUP GROUP busy ann COUNT 2 STREAMS @stream >
		XCLAIM @stream busy bob 0 1-2 RETRYCOUNT 7
		XGROUP CREATECONSUMER @stream busy cy
		XGROUP SETID @stream busy 1-2 ENTRIESREAD 2
		XDEL @stream 3-0
		XGROUP CREATE @hollow g 0 MKSTREAM
		SELECT 15
		SET @text elsewhere
		SELECT 0`) {
		c.Must(strings.Fields(strings.ReplaceAll(line, "@", prefix)))
	}
	c.Must("SET", prefix+"\x00\r\n\xff", "")
	c.Must("SET", prefix+"long", strings.Repeat("compress me ", 20*n))
	c.Must("FUNCTION", "LOAD", "REPLACE", persistLibrary)
	c.Fill(5*n, func(i int) []any {
		item := fmt.Sprint(strings.Repeat("x", i%71), i)
		return [][]any{
			{"RPUSH", prefix + "biglist", item},
			{"SADD", prefix + "bigset", item},
			{"HSET", prefix + "bighash", item, i},
			{"ZADD", prefix + "bigzset", float64(i) / 8, item},
			{"XADD", prefix + "bigstream", fmt.Sprint(i, "-1"), fmt.Sprint("f", i%3), item},
		}[i%5]
	})
}

func persistRewrite(c *servertest.Client) {
	c.Must("BGREWRITEAOF")
	c.EventuallyInfo("aof_rewrite_in_progress", "0")
	c.Want(func(r servertest.Reply) bool { return strings.Contains(r.Text, "aof_last_bgrewrite_status:ok") }, "INFO",
		"persistence")
}

func persistCheck(t *testing.T, program, path string) {
	t.Helper()
	if output, status := servertest.Run(t, servertest.Need(t, program), path); status != 0 {
		t.Fatalf("%s refuses %s:\n%s", program, path, output)
	}
}

func TestPersistFilesPassBetweenEbbAndRedis(t *testing.T) {
	for _, fromRedis := range []bool{false, true} {
		for _, appendonly := range []string{"no", "yes"} {
			t.Run(fmt.Sprintf("from Redis %v, log %s", fromRedis, appendonly), func(t *testing.T) {
				t.Parallel()
				servertest.Need(t, "redis-server")
				from := servertest.StartWith(t, servertest.Options{Redis: fromRedis}, "--appendonly", appendonly,
					"--save", "3600 1")
				c := from.Client()
				persistFill(c, "base:", 1200)
				if appendonly == "yes" {
					persistRewrite(c)
					persistFill(c, "later:", 20)
				}
				want := from.Data()
				from.Stop()
				persistCheck(t, "redis-check-rdb", filepath.Join(from.Dir(), "dump.rdb"))
				if appendonly == "yes" {
					persistCheck(t, "redis-check-aof", filepath.Join(from.Dir(), persistManifest))
					persistMust(t, os.Remove(filepath.Join(from.Dir(), "dump.rdb")))
				}
				to := servertest.StartWith(t, servertest.Options{Redis: !fromRedis}, "--appendonly", appendonly,
					"--dir", from.Dir())
				servertest.WantSameData(t, to.Data(), want)
				to.Client().Want(42, "FCALL", "answer", 0)
			})
		}
	}
}

func TestPersistSingleFileLogIsAdopted(t *testing.T) {
	for _, preamble := range []string{"yes", "no"} {
		t.Run("preamble "+preamble, func(t *testing.T) {
			t.Parallel()
			redis := servertest.StartRedis(t, "--appendonly", "yes", "--aof-use-rdb-preamble", preamble,
				"--aof-timestamp-enabled", "yes")
			c := redis.Client()
			persistFill(c, "base:", 100)
			persistRewrite(c)
			c.Must("INCR", "later")
			want := redis.Data()
			redis.Stop()
			parts, _ := filepath.Glob(filepath.Join(redis.Dir(), "appendonlydir/appendonly.aof.2.*"))
			var single []byte
			for _, path := range parts {
				text, err := os.ReadFile(path)
				persistMust(t, err)
				single = append(single, text...)
			}
			dir := t.TempDir()
			persistMust(t, os.WriteFile(filepath.Join(dir, "appendonly.aof"), single, 0o600))

			s := servertest.Start(t, "--appendonly", "yes", "--dir", dir)
			servertest.WantSameData(t, s.Data(), want)
			s.Client().Want(2, "INCR", "later")
			s.Restart().Client().Want(3, "INCR", "later")
		})
	}
}

func TestPersistFilesOfEarlierReleasesOpen(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--appendonly", "yes", "--save", "3600 1")
	c := s.Client()
	for _, prefix := range []string{"base:", "later:"} {
		persistRewrite(c)
		persistFill(c, prefix, 3)
		c.Must("JSON.SET", prefix+"json", "$", `{"z":[1,2.5,null,true],"a":{"é":9007199254740993}}`)
	}
	want := s.Data()
	s.Stop()
	if *persistNewFixture != "" && *persistNewFixture != "fields" {
		persistMust(t, os.CopyFS(filepath.Join("testdata/saved", *persistNewFixture), os.DirFS(s.Dir())))
	}
	fixtures, err := os.ReadDir("testdata/saved")
	persistMust(t, err)
	for _, fixture := range fixtures {
		if fixture.Name() == "fields" {
			continue // its data is another test's
		}
		for appendonly, unused := range map[string]string{"no": "appendonlydir", "yes": "dump.rdb"} {
			dir := t.TempDir()
			persistMust(t, os.CopyFS(dir, os.DirFS(filepath.Join("testdata/saved", fixture.Name()))))
			persistMust(t, os.RemoveAll(filepath.Join(dir, unused)))
			old := servertest.Start(t, "--dir", dir, "--appendonly", appendonly)
			servertest.WantSameData(t, old.Data(), want)
			old.Client().Want(42, "FCALL", "answer", 0)
		}
	}
}

// The random sequences of each family check replay too. These are the commands that they cannot hold, whose outcome
// depends on chance, the clock or another client.
func TestPersistLogReplaysEffectsNotRequests(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--appendonly", "yes")
	c := s.Client()
	for _, line := range []string{"BLPOP q 0", "BLMOVE q moved LEFT LEFT 0", "BLMPOP 0 1 q RIGHT COUNT 2",
		"BZPOPMIN z 0", "BZMPOP 0 1 z MAX"} {
		s.Client().Send(strings.Fields(line))
	}
	c.Must("XGROUP", "CREATE", "x", "g", "$", "MKSTREAM")
	s.Client().Send("XREADGROUP", "GROUP", "g", "ann", "BLOCK", 0, "STREAMS", "x", ">")
	c.EventuallyInfo("blocked_clients", "6")
	c.Fill(300, func(i int) []any { return []any{"SADD", "s", i} })
	for line := range strings.Lines(`RPUSH q 1 2 3 4 5 6
		ZADD z 1 a 2 b 3 c
		XADD x * f v
		XADD x MAXLEN ~ 1 * f w
		XAUTOCLAIM x g bob 0 0
		XGROUP SETID x g 0 ENTRIESREAD 0
		SPOP s
		SPOP s 100
		INCRBYFLOAT f 0.1
		HINCRBYFLOAT h f 0.1
		SETEX relative 1000 v
		SET kept 1 PX 200
		INCR kept
		PERSIST kept
		SET lapsed 5 PX 200
		INCR lapsed
		SET lapsed2 5 PX 200
		INCR lapsed2`) {
		c.Must(strings.Fields(line))
	}
	c.Must("EVAL", "redis.call('SELECT', 3); for i = 1, 5 do redis.call('RPUSH', 'times', redis.call('TIME')[2]) end",
		0)
	c.Must("RESTORE", "restored", 1000000, c.Must("DUMP", "q").Text)
	c.Eventually(0, "EXISTS", "lapsed", "lapsed2")
	c.Want(1, "INCR", "lapsed2")
	want := s.Data()
	deadlines := []any{c.Must("PEXPIRETIME", "relative"), c.Must("PEXPIRETIME", "restored")}

	c = s.Restart().Client()
	servertest.WantSameData(t, s.Data(), want)
	c.Want(deadlines[0], "PEXPIRETIME", "relative")
	c.Want(deadlines[1], "PEXPIRETIME", "restored")
}

func TestPersistDamagedPayloadChangesNothing(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t, "--maxmemory", "1mb").Client()
	seal := func(body string) []byte {
		payload := []byte(body + "\x0a\x00")
		return binary.LittleEndian.AppendUint64(payload,
			^crc64.Update(math.MaxUint64, crc64.MakeTable(0x95AC9329AC4BC9B5), payload))
	}
	c.Want("OK", "RESTORE", "k", 0, seal("\x00\x03old"))
	for body, want := range map[string]string{
		"":                              "Bad data format",
		"\x02\x02\x01a\x01a":            "appears twice",
		"\x01\x80\x7f\xff\xff\xff\x01a": "ends too soon",
		"\x04\x00":                      "empty",
		"\x00\x80\x00\x20\x00\x00" + strings.Repeat("x", 2<<20): "OOM",
	} {
		c.WantError(want, "RESTORE", "k", 0, seal(body), "REPLACE")
	}
	c.Want("old", "GET", "k")
}

func TestPersistPayloadsPassBetweenEbbAndRedis(t *testing.T) {
	t.Parallel()
	redis, ebb := servertest.StartRedis(t), servertest.Start(t)
	persistFill(redis.Client(), "", 600)
	redis.Client().Must("EVAL", "redis.call('SELECT', 15); redis.call('FLUSHDB')", 0)
	want := redis.Data()
	for _, pair := range [][2]*servertest.Server{{redis, ebb}, {ebb, redis}} {
		from, to := pair[0].Client(), pair[1].Client()
		for _, key := range from.Must("KEYS", "*").Strings() {
			to.Want("OK", "RESTORE", key, max(0, from.Must("PEXPIRETIME", key).Int), from.Must("DUMP", key).Text,
				"REPLACE", "ABSTTL")
		}
		servertest.WantSameData(t, pair[1].Data(), want)
	}
}

func TestPersistLogWithCommandsThatFailLoadsAsInRedis(t *testing.T) {
	t.Parallel()
	source := servertest.Start(t).Client()
	source.Must("SET", "k", "restored")
	var log []byte
	for _, args := range [][]string{
		{"RENAME", "never-logged", "b"}, {"XADD", "s", "5-0", "f", "v"}, {"XSETID", "s", "1-0"}, {"SET", "last", "1"},
		{"RESTORE-ASKING", "moved", "0", source.Must("DUMP", "k").Text},
	} {
		log = respclient.AppendCommand(log, args...)
	}
	flags := func() []string {
		return []string{"--appendonly", "yes", "--dir", filepath.Dir(servertest.TempFile(t, "appendonly.aof", string(log)))}
	}
	s := servertest.Start(t, flags()...)
	s.WantLog("=2")
	s.Client().Want([]string{"1", "restored"}, "MGET", "last", "moved")
	servertest.WantSameData(t, s.Data(), servertest.StartRedis(t, flags()...).Data())
}

// Fixtures of version 12 lie in testdata/saved/fields.
func TestPersistFilesWithFieldDeadlinesOpen(t *testing.T) {
	t.Parallel()
	const fixture = "testdata/saved/fields"
	s := servertest.Start(t, "--appendonly", "yes", "--save", "3600 1")
	c := s.Client()
	wantVersion := func(header string) {
		c.Must("SAVE")
		if saved := servertest.FileText(filepath.Join(s.Dir(), "dump.rdb")); !strings.HasPrefix(saved, header) {
			t.Errorf("the snapshot begins with %.9q, want %s", saved, header)
		}
	}
	wantVersion("REDIS0010")
	for _, prefix := range []string{"base:", "later:"} {
		persistRewrite(c)
		for key, n := range map[string]int{prefix + "small": 3, prefix + "large": 600} {
			c.Fill(n, func(i int) []any { return []any{"HSET", key, i, "v"} })
			c.Must("HPEXPIREAT", key, 70_000_000_000_123, "FIELDS", 2, 0, 2)
		}
		c.Must("XADD", prefix+"stream", 1, "f", "v")
		c.Must("XGROUP", "CREATE", prefix+"stream", "g", 0)
		c.Must("XNACK", prefix+"stream", "g", "FATAL", "IDS", 1, 1, "FORCE")
	}
	wantVersion("REDIS0012")
	want := s.Data()
	s.Stop()
	if _, err := os.Stat(fixture); err != nil && *persistNewFixture == "fields" {
		persistMust(t, os.CopyFS(fixture, os.DirFS(s.Dir())))
	}
	for _, appendonly := range []string{"no", "yes"} {
		dir := t.TempDir()
		persistMust(t, os.CopyFS(dir, os.DirFS(fixture)))
		old := servertest.Start(t, "--dir", dir, "--appendonly", appendonly)
		servertest.WantSameData(t, old.Data(), want)
		old.Client().Want([]int{70_000_000_000_123, -1}, "HPEXPIRETIME", "base:large", "FIELDS", 2, 0, 1)
	}
}
