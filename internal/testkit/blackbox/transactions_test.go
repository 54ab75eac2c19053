package blackbox

import (
	"testing"

	"ebb/internal/testkit/servertest"
)

func TestTransactionsAgreeWithRedis(t *testing.T) {
	t.Parallel()
	servertest.Compare(t, func(c *servertest.Comparer) {
		c.Lines("EXEC\nDISCARD\nMULTI\nMULTI\nWATCH a\nSET a 1\nLPUSH a 1\nBLPOP none 0\nSELECT 1\nINCR a\nEXEC\nGET a")
		for _, spoiler := range []string{"NOSUCH a b", "GET", "SAVE", "CLIENT NOSUCH"} {
			c.Lines("MULTI\nINCR a\n" + spoiler + "\nEXEC\nGET a")
		}
		c.Lines("MULTI\nEXEC now\nEXEC")
		for _, between := range []string{
			"GET w", "SET w 1", "SET w 2 NX", "EXPIRE w 1000", "DEL other", "DEL w", "FLUSHALL", "SET other 1",
			"RENAME other w", "SWAPDB 0 1",
			"SADD w a", "SADD w a", "FLUSHDB", "SET w 1\nUNWATCH",
		} {
			c.Lines("WATCH w\n" + between + "\nMULTI\nPING\nEXEC")
		}
	})
}

func TestExpiryAndEvictionTouchAWatchedKey(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--maxkeys", "1", "--maxmemory-policy", "lru")
	c, other := s.Client(), s.Client()
	c.Pipeline([]any{"SET", "w", 1, "PX", 200}, []any{"WATCH", "w"}, []any{"MULTI"}, []any{"PING"})
	other.EventuallyInfo("expired_keys", "1")
	c.Want(nil, "EXEC")

	c.Pipeline([]any{"SET", "w", 1}, []any{"WATCH", "w"}, []any{"MULTI"}, []any{"PING"})
	other.Want("OK", "SET", "newer", 1)
	c.Want(nil, "EXEC")
}

func TestBlockedClientsAreServedInOrderAndOnlyIfStillThere(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	c := s.Client()
	var waiters []*servertest.Client
	for _, count := range []string{"1", "2", "3", "4"} {
		waiter := s.Client()
		waiter.SendRaw("BLPOP jobs 0\r\nPING\r\n")
		c.EventuallyInfo("blocked_clients", count)
		waiters = append(waiters, waiter)
	}
	waiters[0].Close()
	waiters[2].CloseWrite()
	c.EventuallyInfo("blocked_clients", "2")
	c.Want(3, "RPUSH", "jobs", "a", "b", "c")
	waiters[1].WantNext([]string{"jobs", "a"})
	waiters[1].WantNext("PONG")
	waiters[3].WantNext([]string{"jobs", "b"})
	c.Want([]string{"c"}, "LRANGE", "jobs", 0, -1)
}

func TestClientUnblock(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	c, waiter := s.Client(), s.Client()
	id := waiter.Must("CLIENT", "ID").Int
	c.Want(0, "CLIENT", "UNBLOCK", id)
	for reason, want := range map[string]any{"TIMEOUT": nil, "ERROR": servertest.Error("UNBLOCKED")} {
		waiter.Send("BLPOP", "jobs", 0)
		c.Eventually(1, "CLIENT", "UNBLOCK", id, reason)
		waiter.WantNext(want)
	}
	waiter.Want(nil, "BLPOP", "jobs", "0.01")
	waiter.Want(0, "WAIT", 1, 10)
}
