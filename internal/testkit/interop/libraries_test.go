package interop

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/rueidis"

	"ebb/internal/testkit/servertest"
)

func TestGoRedisWithDefaultOptions(t *testing.T) {
	t.Parallel()
	ctx := t.Context()
	c := redis.NewClient(&redis.Options{Addr: servertest.Start(t).Addr()})
	t.Cleanup(func() { _ = c.Close() })
	check := func(ok bool, what redis.Cmder) {
		t.Helper()
		if !ok {
			t.Error(what)
		}
	}
	c.Set(ctx, "k", "v", time.Minute)
	ttl, missing := c.TTL(ctx, "k"), c.Get(ctx, "missing")
	check(ttl.Val() > 50*time.Second, ttl)
	check(errors.Is(missing.Err(), redis.Nil), missing)

	c.HSet(ctx, "h", "a", 1)
	c.ZAdd(ctx, "z", redis.Z{Score: 1.5, Member: "m"})
	c.XAdd(ctx, &redis.XAddArgs{Stream: "s", ID: "1-1", Values: []string{"f", "v"}})
	hash, ranked := c.HGetAll(ctx, "h"), c.ZRangeWithScores(ctx, "z", 0, -1)
	read := c.XRead(ctx, &redis.XReadArgs{Streams: []string{"s", "0"}})
	check(hash.Val()["a"] == "1", hash)
	check(slices.Equal(ranked.Val(), []redis.Z{{Score: 1.5, Member: "m"}}), ranked)
	check(len(read.Val()) == 1 && read.Val()[0].Messages[0].Values["f"] == "v", read)

	err := c.Watch(ctx, func(tx *redis.Tx) error {
		c.Incr(ctx, "n")
		_, err := tx.TxPipelined(ctx, func(p redis.Pipeliner) error { return p.Incr(ctx, "n").Err() })
		return err
	}, "n")
	if !errors.Is(err, redis.TxFailedErr) {
		t.Errorf("a transaction on a changed key gives %v", err)
	}
	script := redis.NewScript("return redis.call('INCRBY', KEYS[1], ARGV[1])").Run(ctx, c, []string{"n"}, 4)
	check(script.Val() == int64(5), script)
	commands := c.Command(ctx)
	check(commands.Err() == nil && commands.Val()["mset"].StepCount == 2, commands)
	info := c.ClientInfo(ctx)
	check(info.Err() == nil && info.Val().Resp == 3, info)

	subscription := c.Subscribe(ctx, "news")
	if _, err := subscription.Receive(ctx); err != nil {
		t.Fatal(err)
	}
	c.Publish(ctx, "news", "hello")
	if message, err := subscription.ReceiveMessage(ctx); err != nil || message.Payload != "hello" {
		t.Error(message, err)
	}
}

func TestRueidisCachesUntilTheKeyChanges(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	c, err := rueidis.NewClient(rueidis.ClientOption{InitAddress: []string{s.Addr()}})
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	get := func() (string, bool) {
		result := c.DoCache(t.Context(), c.B().Get().Key("k").Cache(), time.Minute)
		value, _ := result.ToString()
		return value, result.IsCacheHit()
	}
	writer := s.Client()
	for _, want := range []string{"first", "second"} {
		writer.Want("OK", "SET", "k", want)
		servertest.Eventually(t, "a cache hit on "+want, func() bool {
			value, hit := get()
			return value == want && hit
		})
	}
}
