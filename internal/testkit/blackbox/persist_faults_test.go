package blackbox

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"ebb/internal/testkit/respclient"
	"ebb/internal/testkit/servertest"
)

func persistWantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("want %q in:\n%s", part, text)
		}
	}
}

// persistTransact runs transactions until the server dies, and notes the last one that was acknowledged.
func persistTransact(conn *respclient.Conn, acknowledged *atomic.Int64) {
	for {
		var reply respclient.Reply
		var err error
		for _, line := range []string{"MULTI", "INCR count", "RPUSH items x", "HINCRBY totals n 1", "EXEC"} {
			reply, err = conn.Do(strings.Fields(line)...)
			if err != nil {
				return
			}
		}
		for n := reply.Elems[0].Int; ; {
			if old := acknowledged.Load(); old >= n || acknowledged.CompareAndSwap(old, n) {
				break
			}
		}
	}
}

func TestPersistKillLosesNoAcknowledgedTransaction(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--appendonly", "yes", "--appendfsync", "always")
	s.Client().Fill(2000, func(i int) []any { return []any{"SET", i, i} })
	random := rand.New(rand.NewPCG(1, 1))
	var acknowledged atomic.Int64
	for round := range 20 {
		var clients sync.WaitGroup
		before := acknowledged.Load()
		for range 3 {
			conn := s.Client().Conn
			clients.Go(func() { persistTransact(conn, &acknowledged) })
		}
		servertest.Eventually(t, "a transaction is acknowledged", func() bool { return acknowledged.Load() > before })
		s.Client().Must([]string{"BGREWRITEAOF", "BGREWRITEAOF", "BGSAVE"}[round%3])
		time.Sleep(time.Duration(random.IntN(1<<(round%6+10))) * time.Microsecond)
		s.Kill()
		clients.Wait()

		c := s.Restart().Client()
		count, _ := strconv.ParseInt(c.Must("GET", "count").Text, 10, 64)
		if count < acknowledged.Load() {
			t.Fatalf("round %d: %d transactions were acknowledged, and %d survive", round, acknowledged.Load(), count)
		}
		c.Want(count, "LLEN", "items")
		c.Want(fmt.Sprint(count), "HGET", "totals", "n")
		c.Want(2003, "DBSIZE")
	}
}

func TestPersistCutLogLoadsToTheLastWholeTransaction(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--appendonly", "yes")
	s.Client().Pipeline([]any{"SET", "a", 1}, []any{"MULTI"}, []any{"INCR", "a"}, []any{"INCR", "b"}, []any{"EXEC"})
	s.Stop()
	path := filepath.Join(s.Dir(), persistIncrement)
	info, err := os.Stat(path)
	persistMust(t, err)
	persistMust(t, os.Truncate(path, info.Size()-3))
	persistWantText(t, servertest.StartFails(t, "--dir", s.Dir(), "--appendonly", "yes", "--aof-load-truncated", "no"),
		"appendonly.aof.1.incr.aof", "offset 50", "aof-load-truncated")

	c := s.Restart().Client()
	s.WantLog("cut off")
	c.Want([]any{"1", nil}, "MGET", "a", "b")
	c.Want(1, "INCR", "b")
	s.Restart().Client().Want([]any{"1", "1"}, "MGET", "a", "b")
}

func TestPersistDamageStopsStartUpAndIsLeftAlone(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--appendonly", "yes", "--save", "3600 1")
	s.Client().Pipeline([]any{"SET", "a", "first"}, []any{"SET", "b", "second"})
	s.Stop()
	for _, damage := range []struct{ file, appendonly, from, to, want string }{
		{"dump.rdb", "no", "first", "fir5t", "checksum"},
		{"dump.rdb", "no", "REDIS0010", "REDIS0013", "version 13"},
		{persistIncrement, "yes", "$5\r\nfirst", "$4\r\nfirst", "offset 23"},
		{persistIncrement, "yes", "SET", "SAT", `offset 23: unknown command "SAT"`},
		{persistIncrement, "yes", "\r\n0\r\n", "\r\nx\r\n", "offset 0"},
		{persistManifest, "yes", "type b", "type ?", "line 1"},
	} {
		path := filepath.Join(s.Dir(), damage.file)
		good, err := os.ReadFile(path)
		persistMust(t, err)
		bad := strings.Replace(string(good), damage.from, damage.to, 1)
		persistMust(t, os.WriteFile(path, []byte(bad), 0o600))
		persistWantText(t,
			servertest.StartFails(t, "--dir", s.Dir(), "--appendonly", damage.appendonly, "--save",
				"3600 1"), damage.file, damage.want)
		if after, _ := os.ReadFile(path); string(after) != bad {
			t.Errorf("%s was changed", damage.file)
		}
		persistMust(t, os.WriteFile(path, good, 0o600))
	}
}

func TestPersistSecondServerOnTheSameFilesIsRefused(t *testing.T) {
	t.Parallel()
	first := servertest.Start(t, "--save", "3600 1", "--appendonly", "yes")
	dir := first.Dir()
	persistWantText(t, servertest.StartFails(t, "--dir", dir, "--save", "3600 1"), "dump.rdb", "another ebb")
	persistWantText(t, servertest.StartFails(t, "--dir", dir, "--appendonly", "yes"), "appendonly.aof", "another ebb")
	servertest.Start(t, "--dir", dir, "--save", "3600 1", "--dbfilename", "other.rdb").Client().Want("OK", "SAVE")

	c := servertest.Start(t, "--dir", dir).Client()
	c.WantError("another ebb", "SAVE")
	c.WantError("another ebb", "CONFIG", "SET", "appendonly", "yes")
	c.WantError("another ebb", "CONFIG", "SET", "save", "60 1")
	first.Kill()
	c.Want("OK", "SAVE")
}

// persistStallSave makes the next snapshot go to a pipe, so that it advances only as the test reads it.
func persistStallSave(t *testing.T, s *servertest.Server) (finish func() []byte) {
	path := filepath.Join(s.Dir(), "temp-dump.rdb")
	persistMust(t, syscall.Mkfifo(path, 0o600))
	s.Client().Want("Background saving started", "BGSAVE")
	pipe, err := os.Open(path)
	persistMust(t, err)
	return func() []byte {
		file, err := io.ReadAll(pipe)
		persistMust(t, err)
		persistMust(t, pipe.Close())
		return file
	}
}

func TestPersistBackgroundSaveCapturesOneInstant(t *testing.T) {
	for name, changes := range map[string]string{
		"writes": "RENAME biglist renamed; LPOP renamed 9; MOVE bigset 2; HSET bighash a b; " +
			"ZPOPMIN bigzset 9; XTRIM bigstream MAXLEN 1; APPEND long x; XACK stream busy 1-1; FUNCTION FLUSH",
		"flush":    "SWAPDB 0 15; FLUSHDB; SWAPDB 15 1; FLUSHALL; SET 7 new; FLUSHALL ASYNC",
		"eviction": "CONFIG SET maxmemory-policy allkeys-random maxkeys 10",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := servertest.Start(t, "--rdbcompression", "no")
			c := s.Client()
			persistFill(c, "", 1000)
			const keys = 4000
			c.Fill(keys, func(i int) []any { return []any{"SET", i, strings.Repeat(fmt.Sprint(i, " "), 250)} })
			want := s.Data()

			finish := persistStallSave(t, s)
			c.Fill(keys/2, func(i int) []any {
				return [][]any{{"SET", i, "new"}, {"DEL", i}, {"EXPIRE", i, 1000}, {"SET", keys + i, "new"}}[i%4]
			})
			for line := range strings.SplitSeq(changes, ";") {
				c.Must(strings.Fields(line))
			}
			if name == "eviction" {
				c.Eventually(servertest.Between{0, 10}, "DBSIZE")
			}
			c.WantError("already in progress", "BGSAVE")
			dir := t.TempDir()
			persistMust(t, os.WriteFile(filepath.Join(dir, "dump.rdb"), finish(), 0o600))
			saved := servertest.Start(t, "--dir", dir)
			servertest.WantSameData(t, saved.Data(), want)
			saved.Client().Want(42, "FCALL", "answer", 0)

			c.EventuallyInfo("rdb_bgsave_in_progress", "0")
			_ = os.Remove(filepath.Join(s.Dir(), "dump.rdb")) // the pipe, on a system that can fsync one
			c.Want("OK", "SAVE")
			want = s.Data()
			servertest.WantSameData(t, s.Restart().Data(), want)
		})
	}
}

func TestPersistSlowDiskHoldsUpOnlyTheWritersThatItMust(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--rdbcompression", "no")
	c, pusher, flooder := s.Client(), s.Client(), s.Client()
	item := strings.Repeat("x", 50_000)
	c.Fill(100, func(int) []any { return []any{"RPUSH", "large", item} })
	c.Fill(400, func(i int) []any { return []any{"SET", i, item} })
	finish := persistStallSave(t, s)

	pusher.Send("RPUSH", "large", "new")
	pusher.WantSilence(50 * time.Millisecond)
	c.Want("OK", "SET", 0, "new")

	for i := range 400 {
		flooder.Send("SET", i, "new")
	}
	servertest.Eventually(t, "old values have piled up", func() bool {
		return c.InfoInt("current_save_keys_processed") > 100
	})
	time.Sleep(50 * time.Millisecond)
	c.Want(len(item), "STRLEN", 399)

	dir := t.TempDir()
	persistMust(t, os.WriteFile(filepath.Join(dir, "dump.rdb"), finish(), 0o600))
	pusher.WantNext(101)
	c.Eventually("new", "GET", 399)
	saved := servertest.Start(t, "--dir", dir).Client()
	saved.Want(100, "LLEN", "large")
	saved.Want([]string{item, item}, "MGET", 0, 399)
}
