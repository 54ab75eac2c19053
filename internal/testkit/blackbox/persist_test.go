package blackbox

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"ebb/internal/testkit/servertest"
)

func TestPersistShutdownSavesWhenRedisWould(t *testing.T) {
	for _, c := range []struct {
		save, command string
		saved         bool
	}{
		{"3600 1", "SHUTDOWN", true}, {"3600 1", "SHUTDOWN NOSAVE NOW", false}, {"3600 1", "", true},
		{"", "SHUTDOWN", false}, {"", "SHUTDOWN SAVE FORCE", true}, {"", "", false},
	} {
		t.Run(c.save+" "+c.command, func(t *testing.T) {
			t.Parallel()
			s := servertest.Start(t, "--save", c.save)
			client := s.Client()
			client.Must("SET", "a", 1)
			if c.command == "" {
				s.Stop()
			} else {
				client.Send(strings.Fields(c.command))
				client.WantClosed()
				if status := s.Wait(); status != 0 {
					t.Errorf("exit status %d", status)
				}
			}
			if left, _ := os.ReadDir(s.Dir()); len(left) != map[bool]int{true: 1}[c.saved] {
				t.Errorf("left %v", left)
			}
			s.Restart().Client().Want(map[bool]int{true: 1}[c.saved], "EXISTS", "a")
		})
	}
}

func TestPersistCommandsAnswerAsRedis(t *testing.T) {
	t.Parallel()
	servertest.Compare(t, func(c *servertest.Comparer) {
		c.Lines(`SET k v
			SAVE
			BGSAVE NOW
			SHUTDOWN SAVE NOSAVE
			SHUTDOWN ABORT
			SHUTDOWN ABORT NOW
			SHUTDOWN LATER
			DUMP missing
			DUMP k
			RESTORE k 0 junk
			RESTORE n 0 junk
			RESTORE n -1 junk
			RESTORE n x junk
			RESTORE n 0 junk FREQ 256
			RESTORE n 0 junk IDLETIME -1
			RESTORE n 0 junk IDLETIME 1 FREQ 1
			RESTORE n 0 junk IDLETIME`)
		payload := c.Do("DUMP", "k").Text
		c.Do("RESTORE", "n", 100000, payload)
		c.Do("RESTORE", "k", 1, payload, "ABSTTL", "REPLACE")
		c.Lines(`MULTI
			BGSAVE
			BGREWRITEAOF
			EXEC`)
	})
}

func TestPersistSavePointAndFlushAllWriteTheSnapshot(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--save", "1 2")
	c := s.Client()
	// One transaction, so that the save cannot fall between the writes.
	deadline := time.Now().Add(1500 * time.Millisecond)
	c.Pipeline([]any{"MULTI"}, []any{"MSET", "a", 1, "b", 2}, []any{"SET", "brief", 1, "PXAT", deadline.UnixMilli()},
		[]any{"EXEC"})
	c.EventuallyInfo("rdb_changes_since_last_save", "0")
	s.Kill()
	time.Sleep(time.Until(deadline) + 10*time.Millisecond)
	c = s.Restart("--save", "3600 1").Client()
	c.Want(2, "DBSIZE")
	c.Must("FLUSHALL")
	c.EventuallyInfo("rdb_changes_since_last_save", "0")
	s.Kill()
	s.Restart().Client().Want(0, "DBSIZE")
}

func TestPersistLogTurnsOnAndOffAndRewritesItself(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--auto-aof-rewrite-min-size", "10kb")
	c := s.Client()
	for range 2 {
		for _, state := range []string{"no", "yes", "no", "yes"} {
			c.Must("INCR", "n")
			c.Must("CONFIG", "SET", "appendonly", state)
		}
		c.Must("INCR", "n")
		c.EventuallyInfo("aof_rewrite_scheduled", "0")
		c.EventuallyInfo("aof_rewrite_in_progress", "0")
	}
	rewrites := c.InfoInt("aof_rewrites")
	c.Fill(1000, func(int) []any { return []any{"INCR", "n"} })
	servertest.Eventually(t, "the log is rewritten", func() bool {
		return c.InfoInt("aof_rewrites") > rewrites && c.InfoInt("aof_current_size") < 10<<10
	})
	s.Restart("--appendonly", "yes").Client().Want("1010", "GET", "n")
}

func TestPersistFirstStartWithTheLogKeepsTheSnapshot(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--save", "3600 1")
	s.Client().Must("SET", "a", 1)
	s.Restart("--appendonly", "yes").Kill()
	persistMust(t, os.Remove(filepath.Join(s.Dir(), "dump.rdb")))
	s.Restart().Client().Want("1", "GET", "a")
}

func TestPersistLoadingHoldsTheLimits(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	c := s.Client()
	c.Fill(10000, func(i int) []any { return []any{"SET", i, strings.Repeat("x", 1000)} })
	c.Fill(3000, func(i int) []any { return []any{"SADD", "huge", fmt.Sprint(i, strings.Repeat("x", 1000))} })
	c.Must("SAVE")

	c = s.Restart("--maxmemory", "1mb", "--maxmemory-policy", "allkeys-lru").Client()
	if used := c.InfoInt("used_memory"); used > 1<<20 {
		t.Errorf("used_memory reached %d", used)
	}
	c.Want(0, "EXISTS", "huge")
	s.Restart("--maxmemory", "0", "--maxkeys", "100").Client().Want(100, "DBSIZE")

	c = s.Restart("--maxmemory", "1mb", "--maxmemory-policy", "noeviction").Client()
	s.WantLog("over the limit")
	c.Want(10001, "DBSIZE")
	c.WantError("OOM", "SET", "a", 1)
}

func TestPersistEvictionWhileLoadingLeavesKeysWholeOrGone(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--appendonly", "yes")
	c := s.Client()
	const n = 200
	for _, line := range []string{
		"RPUSH list# a", "SET count# 10", "SADD set# a", "SET again# old",
		"RPUSH list# b", "INCR count#", "SUNIONSTORE union# set# set0", "SADD union# b", "LMOVE list# moved# LEFT LEFT",
		"RPUSH moved# c", "COPY count# copy#", "INCR copy#", "SET again# new",
	} {
		c.Fill(n, func(i int) []any { return []any{strings.Fields(strings.ReplaceAll(line, "#", fmt.Sprint(i)))} })
	}
	all := s.Data()

	c = s.Restart("--maxkeys", "300", "--maxmemory-policy", "allkeys-random").Client()
	c.Want("new", "GET", fmt.Sprint("again", n-1))
	c.Want(servertest.Between{100, 300}, "DBSIZE")
	kept := s.Data()
	for key := range all {
		if _, ok := kept[key]; !ok {
			delete(all, key)
		}
	}
	servertest.WantSameData(t, kept, all)

	// What is logged from now on builds on the keys that were kept, so the others must not come back.
	c.Fill(n, func(i int) []any { return []any{"INCR", fmt.Sprint("count", i)} })
	kept = s.Data()
	servertest.WantSameData(t, s.Restart("--maxkeys", "0").Data(), kept)
}

func TestPersistVolatilePolicyKeepsKeysThatLostTheirTTL(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--appendonly", "yes")
	c := s.Client()
	c.Must("FUNCTION", "LOAD", persistLibrary)
	c.Fill(200, func(i int) []any { return []any{"SET", i, i, "EX", 1000 + i} })
	c.Must("PERSIST", 0)
	c = s.Restart("--maxkeys", "50", "--maxmemory-policy", "volatile-ttl").Client()
	c.Want(50, "DBSIZE")
	c.Want([]any{"0", nil, "199"}, "MGET", 0, 1, 199)
	s.Restart("--maxkeys", "0").Client().Want(50, "DBSIZE")
}

func TestPersistEvictionsAreLogged(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--appendonly", "yes", "--maxkeys", "20", "--maxmemory-policy", "allkeys-random")
	s.Client().Fill(500, func(i int) []any { return []any{"RPUSH", i % 50, i} })
	want := s.Data()
	servertest.WantSameData(t, s.Restart("--maxkeys", "0").Data(), want)
}

func TestPersistShutdownKeepsNoHalfOfAScript(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--appendonly", "yes", "--appendfsync", "always", "--save", "3600 1",
		"--busy-reply-threshold", "10")
	c := s.Client()
	s.Client().SendRaw("SET before 1\r\nEVAL \"redis.call('SET', 'half', 1); while true do end\" 0\r\n")
	c.Eventually(servertest.Error("BUSY"), "PING")
	s.Signal(syscall.SIGTERM)
	s.WantLog("waits for a script")
	c.WantError("BUSY", "SHUTDOWN")
	c.Send("SHUTDOWN", "NOSAVE")
	if status := s.Wait(); status != 0 {
		t.Errorf("exit status %d", status)
	}
	s.Restart().Client().Want([]any{"1", nil}, "MGET", "before", "half")
}
