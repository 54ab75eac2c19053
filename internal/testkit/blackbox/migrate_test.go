package blackbox

import (
	"net"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

func TestMigrateMovesEveryTypeToRedisAndBack(t *testing.T) {
	t.Parallel()
	s, redis := servertest.Start(t, "--appendonly", "yes"), servertest.StartRedis(t)
	c := s.Client()
	persistFill(c, "", 3000)
	c.Must("SET", "long", strings.Repeat("0123456789", 200_000))
	want := s.Data()
	c.Must("SELECT", 0)
	keys := c.Must("KEYS", "*").Strings()
	c.Want("OK", "MIGRATE", "127.0.0.1", redis.Port(), "", 0, 60_000, "KEYS", keys, "absent")
	c.Want("NOKEY", "MIGRATE", "127.0.0.1", redis.Port(), "long", 0, 60_000)
	s.Restart().Client().Want(0, "DBSIZE")
	redis.Client().Want("OK", "MIGRATE", "127.0.0.1", s.Port(), "", 0, 60_000, "KEYS", keys)
	servertest.WantSameData(t, s.Data(), want)
}

func TestMigrateKeepsWhatTheTargetRefuses(t *testing.T) {
	t.Parallel()
	c, target := servertest.Start(t).Client(), servertest.Start(t)
	other := target.Client()
	other.Must("SET", "taken", "theirs")
	other.Must("CONFIG", "SET", "requirepass", "sesame")
	c.Must("MSET", "taken", "ours", "free", "ours")
	migrate := []any{"MIGRATE", "127.0.0.1", target.Port(), "", 0, 60_000}
	c.WantError("WRONGPASS", migrate, "AUTH", "wrong", "KEYS", "free")
	c.WantError("BUSYKEY", migrate, "AUTH2", "default", "sesame", "KEYS", "taken", "free")
	c.Want([]string{"taken"}, "KEYS", "*")
	c.Want("OK", migrate, "COPY", "REPLACE", "AUTH", "sesame", "KEYS", "taken")
	other.Want([]string{"ours", "ours"}, "MGET", "taken", "free")
	c.WantError("IOERR", "MIGRATE", "127.0.0.1", servertest.FreePort(t), "taken", 0, 100)
	c.Want("ours", "GET", "taken")
}

func TestMigrateToASilentTargetHoldsUpOnlyItsKey(t *testing.T) {
	t.Parallel()
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	persistMust(t, err)
	defer silent.Close()
	s := servertest.Start(t)
	c, mover, writer := s.Client(), s.Client(), s.Client()
	c.Must("SET", "k", "v")
	mover.Send("MIGRATE", "127.0.0.1", silent.Addr().(*net.TCPAddr).Port, "k", 0, 60_000)
	conn, err := silent.Accept()
	persistMust(t, err)
	writer.Send("APPEND", "k", "w")
	c.EventuallyInfo("clients_waiting_for_jobs", 1)
	c.Want("OK", "SET", "other", 1)
	conn.Close()
	mover.WantNext(servertest.Error("IOERR"))
	writer.WantNext(2)
}
