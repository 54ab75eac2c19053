package interop

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"ebb/internal/testkit/servertest"
)

func TestClusterClientsUseOneNodeThatOwnsEverySlot(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--cluster-enabled", "yes")
	client := redis.NewClusterClient(&redis.ClusterOptions{Addrs: []string{s.Addr()}, ReadOnly: true})
	t.Cleanup(func() { _ = client.Close() })
	ctx := t.Context()
	for _, key := range []string{"a", "b", "{a}1"} {
		if err := client.Set(ctx, key, key, 0).Err(); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := client.MGet(ctx, "a", "{a}1").Result(); fmt.Sprint(got) != "[a {a}1]" {
		t.Errorf("got %v, %v", got, err)
	}
	shards, err := client.ClusterShards(ctx).Result()
	if err != nil || len(shards) != 1 || shards[0].Slots[0].End != 16383 {
		t.Errorf("got %v, %v", shards, err)
	}
	c := s.Client()
	c.WantError("CROSSSLOT", "MGET", "a", "b")
	c.WantError("cluster mode", "SELECT", 1)
	c.WantError("CLUSTER MEET", "CLUSTER", "MEET", "127.0.0.1", 1)
	if output, _ := servertest.Run(t, servertest.Need(t, "redis-cli"), "-c", "-p", s.Port(), "GET", "b"); output != "b\n" {
		t.Errorf("redis-cli printed %q", output)
	}
}

func TestClusterAnswersAsRedisDoesWithOneNode(t *testing.T) {
	t.Parallel()
	flags := []string{"--cluster-enabled", "yes", "--cluster-announce-ip", "127.0.0.9", "--cluster-announce-port", "7001"}
	ebb := servertest.Start(t, flags...).Client()
	oracle := servertest.StartRedis(t, append(flags, "--cluster-port", strconv.Itoa(servertest.FreePort(t)))...).Client()
	oracle.Must("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
	oracle.Eventually("OK", "SET", "a", 1)
	servertest.NewComparer(t, ebb, oracle).Lines(`
		SET a 1
		CLUSTER KEYSLOT user:{1000}:name
		CLUSTER KEYSLOT {}empty
		READONLY
		ASKING
		READWRITE
		RENAME a b
		MOVE a 1
		COPY a {a}b DB 1
		SWAPDB 0 1
		EVAL 'return 1' 2 a b
		MULTI
		GET a
		GET b
		EXEC`)
	id := ebb.Must("CLUSTER", "MYID").Text
	ebb.Want([]any{[]any{0, 16383, []any{"127.0.0.9", 7001, id, []any{}}}}, "CLUSTER", "SLOTS")
	if nodes := ebb.Must("CLUSTER", "NODES").Text; !strings.HasPrefix(nodes, id+" 127.0.0.9:7001@") {
		t.Errorf("got %q", nodes)
	}
}
