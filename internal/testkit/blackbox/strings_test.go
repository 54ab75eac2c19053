package blackbox

import (
	"fmt"
	"testing"

	"ebb/internal/testkit/servertest"
)

var stringTemplates = []string{
	"SET <key> <value>", "SET <key> <int>", "GET <key>", "DEL <key>...", "LPUSH <key> <member>",
	"SET <key> <value> [NX|XX] [GET] [(EX <ttl>)|(PX <ttl>)|KEEPTTL|(EXAT 4102444800)|(EX <notTTL>)] [NX|KEEPTTL]",
	"SETNX <key> <value>", "SETEX|PSETEX <key> <ttl>|<notTTL> <value>", "GETSET <key> <value>", "GETDEL <key>",
	"GETEX <key> [(EX <ttl>)|(PXAT 4102444800123)|PERSIST|(PXAT 1)|(EX <notTTL>)|NX]",
	"MGET <key>...", "MSET|MSETNX (<key> <value>)... [<key>]", "STRLEN <key>", "APPEND <key> <value>",
	"SETRANGE <key> <index>|<count>|300|536870912 <value>", "GETRANGE|SUBSTR <key> <index> <index>|<int>",
	"INCR|DECR <key>", "INCRBY|DECRBY <key> <int>", "TTL|PTTL <key>",
}

var notTTL = map[string]servertest.Word{"notTTL": servertest.OneOf("0", "-1", "x", "9223372036854775807",
	"-9223372036854775808")}

func TestStringsAgreeWithRedis(t *testing.T) {
	t.Parallel()
	servertest.Sequence{Templates: stringTemplates, Words: notTTL, Steps: 4000}.Run(t)
}

func TestIncrByFloatAddsInExtendedPrecision(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	for _, test := range [][3]string{
		{"0.1", "0.2", "0.3"}, {"10.50", "0.1", "10.6"}, {"5.0e3", "2.0e2", "5200"}, {"1", "-1", "0"},
		{"0x10", "1e-30", "16"}, {"17179869184", "1.5", "17179869185.5"},
	} {
		c.Want("OK", "SET", "f", test[0])
		c.Want(test[2], "INCRBYFLOAT", "f", test[1])
	}
	c.WantError("NaN or Infinity", "INCRBYFLOAT", "f", "inf")
	for _, bad := range []string{"", " 1", "1 ", "nan", "1_0", "1e999999999", "1e-999999999"} {
		c.WantError("not a valid float", "INCRBYFLOAT", "f", bad)
	}
}

func TestKeysAgreeWithRedis(t *testing.T) {
	t.Parallel()
	servertest.Sequence{Words: notTTL, Steps: 4000, Templates: []string{
		"SET <key> <value> [EX <ttl>]", "RPUSH <key> <value>...", "SADD <key> <member>...", "HSET <key> <member> <value>",
		"ZADD <key> 1 <member>",
		"DEL|UNLINK|EXISTS|TOUCH <key>...", "TYPE <key>", "RENAME|RENAMENX <key> <key>", "MOVE <key> 0|1|16|x",
		"COPY <key> <key> [DB 0|1|-1] [REPLACE]", "SELECT 0|0|1|16|x", "SWAPDB 0|1|x 1|16", "DBSIZE",
		"EXPIRE|PEXPIRE <key> <ttl>|<notTTL> [NX|XX|what]", "EXPIREAT <key> 4102444800|4102444900|1 [GT|LT] [XX]",
		"PERSIST <key>", "TTL <key>", "KEYS *|k*|?", "SCAN 0 COUNT 1000 [MATCH *1*] [TYPE string|list]", "SCAN x|0 COUNT 0",
	}}.Run(t)
}

func TestDeadlinesReadBackExactly(t *testing.T) {
	t.Parallel()
	servertest.Compare(t, func(c *servertest.Comparer) {
		c.Lines(`SET a 1 PXAT 4102444800499
			PEXPIRETIME a
			EXPIRETIME a
			PEXPIREAT a 4102444800500
			EXPIRETIME a
			PEXPIREAT a 9223372036854775807
			PEXPIRETIME a
			FLUSHDB now
			FLUSHALL ASYNC
			EXPIRETIME a`)
	})
}

func TestScanReturnsEveryLastingKeyWhileOthersComeAndGo(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	unseen := map[string]bool{}
	c.Fill(500, func(i int) []any {
		unseen[fmt.Sprint("stay", i)] = true
		return []any{"SET", fmt.Sprint("stay", i), i}
	})
	for cursor, step := "", 0; cursor != "0"; step++ {
		if step < 6 {
			c.Fill(4000, func(i int) []any { return []any{[]string{"INCR", "DEL"}[step%2], i} })
		}
		reply := c.Must("SCAN", "0"+cursor, "COUNT", 50)
		cursor = reply.Elems[0].Text
		for _, key := range reply.Elems[1].Strings() {
			delete(unseen, key)
		}
	}
	if len(unseen) > 0 {
		t.Errorf("SCAN missed %v", unseen)
	}
}

func TestUnreadKeysExpireByTheCycle(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Fill(20_000, func(i int) []any { return []any{"SET", i, "v", "PX", []int{50, 1e9}[min(1, i%10)]} })
	c.EventuallyInfo("expired_keys", "2000")
	c.Want(18_000, "DBSIZE")
}
