package blackbox

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ebb/internal/testkit/servertest"
)

// persistLimitFiles makes the server's writes past the given size of a file fail, as on a full disk.
func persistLimitFiles(t *testing.T, s *servertest.Server, size uint64) {
	persistMust(t, unix.Prlimit(s.Pid(), unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: unix.RLIM_INFINITY}, nil))
}

func TestPersistFailedSaveKeepsTheOldFileAndStopsWrites(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--save", "3600 1", "--rdbcompression", "no")
	c := s.Client()
	c.Must("SET", "a", 1)
	c.Must("SAVE")
	path := filepath.Join(s.Dir(), "dump.rdb")
	good, _ := os.ReadFile(path)
	c.Must("SET", "big", strings.Repeat("x", 1<<20))
	persistLimitFiles(t, s, 100_000)

	c.Must("BGSAVE")
	c.EventuallyInfo("rdb_last_bgsave_status", "err")
	c.WantError("MISCONF", "SET", "a", 2)
	c.WantError("MISCONF", "PING")
	c.WantError("MISCONF", "EVAL", "return redis.call('SET', 'a', 2)", 0)
	c.WantError("Errors trying to SHUTDOWN", "SHUTDOWN")
	c.Want("1", "GET", "a")
	drafts, _ := filepath.Glob(filepath.Join(s.Dir(), "temp-*"))
	if now, _ := os.ReadFile(path); string(now) != string(good) || len(drafts) > 0 {
		t.Errorf("the old snapshot was changed, or drafts were left: %v", drafts)
	}

	persistLimitFiles(t, s, unix.RLIM_INFINITY)
	c.Eventually("OK", "SET", "a", 3)
	s.Restart().Client().Want("3", "GET", "a")
}

func TestPersistLogRecoversWhenTheDiskDoes(t *testing.T) {
	for _, policy := range []string{"always", "everysec"} {
		t.Run(policy, func(t *testing.T) {
			t.Parallel()
			s := servertest.Start(t, "--appendonly", "yes", "--appendfsync", policy)
			writer, c := s.Client(), s.Client()
			writer.Must("SET", "a", 1)
			persistLimitFiles(t, s, 100_000)
			writer.Send("APPEND", "big", strings.Repeat("x", 200_000))
			c.EventuallyInfo("aof_last_write_status", "err")
			c.WantError("MISCONF Errors writing to the AOF file", "SET", "a", 2)
			c.Want("1", "GET", "a")
			if policy == "always" {
				writer.WantSilence(50 * time.Millisecond)
			}

			persistLimitFiles(t, s, unix.RLIM_INFINITY)
			writer.WantNext(200_000)
			c.Eventually(2, "INCR", "a")
			c = s.Restart().Client()
			c.Want("2", "GET", "a")
			c.Want(200_000, "STRLEN", "big")
		})
	}
}

func TestPersistShutdownWithAFullDiskLosesNothingInSilence(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--appendonly", "yes")
	c := s.Client()
	persistLimitFiles(t, s, 100_000)
	c.Must("SET", "big", strings.Repeat("x", 200_000))
	s.Signal(unix.SIGTERM)
	s.WantLog("not shutting down")
	c.Want(200_000, "STRLEN", "big")
	c.Send("SHUTDOWN", "NOSAVE", "FORCE")
	if s.Wait() == 0 {
		t.Error("the exit status is 0, though a write was lost")
	}
}
