package server

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/db"
)

// writeCases has a case for every command that writes. Each runs on the keys that fillEveryType makes.
const writeCases = `
	SET str new; SET fresh new EX 100; SETNX fresh v; SETEX str 100 v; PSETEX str 100 v; GETSET str v; GETDEL str;
	GETEX str EX 100; MSET str a fresh b; MSETNX fresh a fresh2 b; MSETEX 2 str a fresh b EX 100; DELEX str IFNE x;
	DELIFEQ number 7; APPEND str more; SETRANGE str 90000 x; INCR number; DECR number; INCRBY number 2; DECRBY fresh 2;
	INCRBYFLOAT number 0.5; INCREX number EX 100; SETBIT str 900000 1; BITOP XOR str str number; BITOP NOT fresh str;
	BITFIELD str SET u8 900000 1; PFADD sketch x y; PFMERGE fresh sketch;
	LPUSH list a b; RPUSH fresh a; LPUSHX list a; RPUSHX list a; LSET list 0 longer; LINSERT list AFTER m1 x;
	LREM list 0 m1; LTRIM list 1 -2; LPOP list 2; RPOP list; BLPOP list 0; BRPOP list 0; LMPOP 1 list LEFT;
	BLMPOP 0 1 list LEFT; LMOVE list fresh LEFT LEFT; BLMOVE list list LEFT RIGHT 0; RPOPLPUSH list fresh;
	BRPOPLPUSH list fresh 0; LMOVEM list list LEFT LEFT COUNT 900 OBO; BLMOVEM list fresh LEFT LEFT 0 COUNT 900 BULK;
	HSET hash a 1 b 2; HMSET fresh a 1; HSETNX hash a 1; HINCRBY hash a 1; HINCRBYFLOAT hash a 1; HDEL hash m1;
	HGETDEL hash FIELDS 1 m1; HGETEX hash EX 100 FIELDS 1 m1; HSETEX hash EX 100 FIELDS 2 a 1 m1 2;
	HEXPIRE hash 100 FIELDS 2 m1 m2; HPEXPIRE hash 0 FIELDS 1 m1; HEXPIREAT hash 4000000000 FIELDS 1 m1;
	HPEXPIREAT hash 4000000000000 FIELDS 1 m1; HPERSIST hash FIELDS 1 m0;
	SADD set a b; SREM set m1; SMOVE set fresh m1; SPOP set 2; SINTERSTORE list set set; SUNIONSTORE fresh set set;
	SDIFFSTORE set set none;
	ZADD zset 1 a 2 m1; ZINCRBY zset 1 m1; ZREM zset m1; ZRANGESTORE fresh zset 0 -1; ZREMRANGEBYRANK zset 0 1;
	ZREMRANGEBYSCORE zset 0 1; ZREMRANGEBYLEX zset - +; ZPOPMIN zset; ZPOPMAX zset 2; BZPOPMIN zset 0; BZPOPMAX zset 0;
	ZMPOP 1 zset MIN; BZMPOP 0 1 zset MIN; ZUNIONSTORE zset 2 zset set; ZINTERSTORE fresh 2 zset set;
	ZDIFFSTORE fresh 6 zset a b c d e; GEOADD zset 1 1 place; GEORADIUS zset -180 -85 900 km STORE fresh;
	GEORADIUSBYMEMBER zset m1 900 km STOREDIST fresh; GEOSEARCHSTORE fresh zset FROMMEMBER m1 BYRADIUS 900 km;
	XADD stream MAXLEN 2 * f v; XADD fresh * f v; XTRIM stream MAXLEN 1 DELREF; XDEL stream 1-1; XDELEX stream IDS 1 1-1;
	XACKDEL stream g IDS 1 1-1; XNACK stream g FAIL IDS 1 1-1; XSETID stream 9-9; XACK stream g 1-1;
	XREADGROUP GROUP g new CLAIM 0 STREAMS stream >; XCLAIM stream g new 0 1-1; XAUTOCLAIM stream g new 0 0;
	XGROUP CREATE fresh g 0 MKSTREAM; XGROUP SETID stream g $; XGROUP DESTROY stream g;
	XGROUP CREATECONSUMER stream g new; XGROUP DELCONSUMER stream g c;
	SORT set ALPHA STORE list; DEL list set; UNLINK hash; RENAME list fresh; RENAMENX hash fresh; MOVE zset 1;
	COPY hash list REPLACE; EXPIRE list 100; PEXPIRE set 100; EXPIREAT str 4000000000; PEXPIREAT hash 4000000000000;
	PERSIST number; RESTORE list 100 PAYLOAD REPLACE; RESTORE-ASKING fresh 0 PAYLOAD;
	JSON.SET doc $.n [1,2]; JSON.SET fresh $ {}; JSON.MSET doc $.n 2 fresh $ {} fresh $.a 1; JSON.MERGE doc $ {"x":1};
	JSON.DEL doc $.n; JSON.FORGET doc $.a[0]; JSON.CLEAR doc $.a; JSON.TOGGLE doc $.b; JSON.NUMINCRBY doc $.n 1000;
	JSON.NUMMULTBY doc $.n 0.5; JSON.NUMPOWBY doc $.n 9; JSON.STRAPPEND doc $.s "x"; JSON.ARRAPPEND doc $.a 1;
	JSON.ARRINSERT doc $.a 0 1; JSON.ARRPOP doc $.a; JSON.ARRTRIM doc $.a 0 1`

// These writes take no memory from the store.
var writesWithoutCase = regexp.MustCompile(`^(flush(all|db)|swapdb|migrate|function\|.*)$`)

type testClient struct {
	*Server
	client *clients.Client
}

func (c testClient) run(args ...[]byte) ([]byte, error) {
	cmd := c.table.Find(args)
	c.client.Reply.Truncate(0)
	c.op.SetMode(cmd.Mode)
	err := c.invoke(c.client, cmd, args)
	return bytes.Clone(c.client.Reply.Bytes()), err
}

func (c testClient) must(t *testing.T, lines string) (reply []byte) {
	t.Helper()
	for line := range strings.SplitSeq(lines, ";") {
		var err error
		reply, err = c.run(bytes.Fields([]byte(line))...)
		if err != nil {
			t.Fatalf("%s: %v", line, err)
		}
	}
	return reply
}

// fillEveryType puts a value of each type into database 2, to be copied from there.
func (c testClient) fillEveryType(t *testing.T, size int) (keys []string) {
	c.must(t, `SET number 7 EX 1000; JSON.SET doc $ {"n":3,"b":true,"s":"","a":[]}; XGROUP CREATE stream g 0 MKSTREAM`)
	for i := range size {
		c.must(t, fmt.Sprintf("APPEND str m%d; PFADD sketch %[1]d; RPUSH list m%[1]d; HSET hash m%[1]d v; SADD set m%[1]d;"+
			"ZADD zset %[1]d m%[1]d; XADD stream 1-* f v; JSON.ARRAPPEND doc $.a %[1]d", i))
	}
	c.must(t, "HEXPIRE hash 1000 FIELDS 1 m0; XREADGROUP GROUP g c COUNT 2 STREAMS stream >")
	keys = strings.Fields("number doc stream str sketch list hash set zset")
	for _, key := range keys {
		c.must(t, "MOVE "+key+" 2")
	}
	return keys
}

// reset gives database 0 a fresh copy of the values.
func (c testClient) reset(t *testing.T, keys []string) {
	c.op.DB(0).Flush()
	c.op.DB(1).Flush()
	c.client.DB = c.op.DB(2)
	for _, key := range keys {
		c.must(t, "COPY "+key+" "+key+" DB 0")
	}
	c.client.DB = c.op.DB(0)
}

func (c testClient) state(t *testing.T, keys []string) (state []byte) {
	for _, key := range keys {
		state = slices.Concat(state, c.must(t, "DUMP "+key), c.must(t, "PEXPIRETIME "+key))
	}
	return fmt.Append(state, c.data.Len(), c.data.Charged(db.Scratch))
}

func TestWriteThatTheSystemRefusesChangesNothing(t *testing.T) {
	tried, refusals := map[string]bool{}, 0
	for _, size := range []int{4, 700} {
		s := newServer(t, "rdbcompression", "no")
		c := testClient{s, s.Clients.NewInternal("test", call.FromScript)}
		keys := c.fillEveryType(t, size)
		c.reset(t, keys)
		_, payload, _ := bytes.Cut(bytes.TrimSuffix(c.must(t, "DUMP zset"), []byte("\r\n")), []byte("\r\n"))
		for line := range strings.SplitSeq(writeCases, ";") {
			args := bytes.Fields([]byte(line))
			if at := slices.IndexFunc(args, func(arg []byte) bool { return string(arg) == "PAYLOAD" }); at > 0 {
				args[at] = payload
			}
			tried[s.table.Find(args).Name] = true
			c.reset(t, keys)
			refusals += c.refuseEachAllocation(t, args, keys)
		}
	}
	for _, cmd := range newServer(t).Commands() {
		if cmd.Is(call.Write) && !tried[cmd.Name] && !writesWithoutCase.MatchString(cmd.Name) {
			t.Errorf("%s has no case", cmd.Name)
		}
	}
	if refusals < len(tried) {
		t.Errorf("only %d refusals", refusals)
	}
}

// refuseEachAllocation refuses a command's first request for memory, then its second, and so on until it succeeds.
// From the twentieth on it tries ever fewer. It returns how often the command was refused.
func (c testClient) refuseEachAllocation(t *testing.T, args [][]byte, keys []string) (refusals int) {
	before := c.state(t, keys)
	for failing := 0; ; failing += 1 + failing/20*failing/4 {
		requests := 0
		c.data.Store().SimulateRefusals(func(int) bool {
			requests++
			return requests > failing
		})
		_, err := c.run(args...)
		c.data.Store().SimulateRefusals(nil)
		if auditErr := c.data.Audit(); auditErr != nil {
			t.Fatalf("%.20s: %v", args, auditErr)
		}
		if err == nil {
			return refusals
		}
		refusals++
		if !strings.HasPrefix(err.Error(), "OOM ") || !bytes.Equal(c.state(t, keys), before) {
			t.Fatalf("%.20s, with request %d refused, gave %q and may have changed the data", args, failing, err)
		}
	}
}
