package interop

import (
	"fmt"
	"testing"

	"github.com/redis/go-redis/v9"

	"ebb/internal/testkit/servertest"
)

func TestJSONThroughGoRedis(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	for _, protocol := range []int{2, 3} {
		c, ctx := redis.NewClient(&redis.Options{Addr: s.Addr(), Protocol: protocol}), t.Context()
		t.Cleanup(func() { _ = c.Close() })
		want := func(text string) func(any, error) {
			return func(got any, err error) {
				t.Helper()
				if err != nil || fmt.Sprint(got) != text {
					t.Errorf("RESP%d: got %v, %v; want %s", protocol, got, err, text)
				}
			}
		}
		want("OK")(c.JSONSet(ctx, "k", "$", map[string]any{"a": []int{1, 2}, "n": 1, "s": "x", "t": true}).Result())
		want("OK")(c.JSONMerge(ctx, "k", "$", `{"o":{"p":1}}`).Result())
		want("OK")(c.JSONMSetArgs(ctx, []redis.JSONSetArgs{{Key: "k", Path: "$.n", Value: 2},
			{Key: "j", Path: "$", Value: "[]"}}).Result())
		want("[3]")(c.JSONNumIncrBy(ctx, "k", "$.n", 1).Result())
		want("[3]")(c.JSONArrAppend(ctx, "k", "$.a", 3).Result())
		want("[4]")(c.JSONArrInsert(ctx, "k", "$.a", 0, 0).Result())
		want("[2]")(c.JSONArrIndex(ctx, "k", "$.a", 2).Result())
		want("[3]")(c.JSONArrPop(ctx, "k", "$.a", -1).Result())
		want("[3]")(c.JSONArrLen(ctx, "k", "$.a").Result())
		want("[[p]]")(c.JSONObjKeys(ctx, "k", "$.o").Result())
		want(map[int]string{2: "[boolean]", 3: "[[boolean]]"}[protocol])(c.JSONType(ctx, "k", "$.t").Result())
		want("[[3] []]")(c.JSONMGet(ctx, "$.n", "k", "j").Result())
		want("1")(c.JSONClear(ctx, "k", "$.o").Result())
		for _, cmd := range []*redis.IntPointerSliceCmd{
			c.JSONToggle(ctx, "k", "$.t"), c.JSONStrAppend(ctx, "k", "$.s", `"y"`), c.JSONStrLen(ctx, "k", "$.s"),
			c.JSONObjLen(ctx, "k", "$"),
		} {
			if got, err := cmd.Result(); err != nil || len(got) != 1 || got[0] == nil {
				t.Errorf("RESP%d: %v", protocol, cmd)
			}
		}
		want("1")(c.JSONDel(ctx, "k", "$.a[0]").Result())
		want(`{"a":[1,2],"n":3,"s":"xy","t":false,"o":{}}`)(c.JSONGet(ctx, "k").Result())
		want("[ 1, 2]")(c.JSONGetWithArgs(ctx, "k", &redis.JSONGetArgs{Indent: " "}, "a").Result())
	}
}
