package blackbox

import (
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

// collectionWrites has every way in which a list, hash or set changes, and some in which none does.
const collectionWrites = `LPUSH l 1 2 3; RPUSH l 4 5 6 7 8 9; LPUSHX l 0; RPUSHX none 1
	LPOP l; RPOP l 0; RPOP l 1; BLPOP l 0
	LSET l 0 2; LINSERT l AFTER 2 3; LINSERT l AFTER none 3; LREM l 1 3; LREM l 0 none; LTRIM l 0 -1; LTRIM l 1 -1
	LMOVE l m LEFT RIGHT; RPOPLPUSH m m; BLMOVE m n RIGHT LEFT 0; BRPOPLPUSH n l 0; SORT l STORE sorted; SORT l STORE m
	SORT none STORE m; SORT none STORE m; LMPOP 1 l RIGHT; BLMPOP 0 1 l LEFT COUNT 99
	RPUSH l 1; LTRIM l 1 0; RPUSH l 1; LREM l 0 1
	HSET h a 1; HMSET h b 2; HSETNX h a 1; HSETNX h c 1; HINCRBY h a 1; HINCRBYFLOAT h a 0.1
	HDEL h none; HSET g a 1; HDEL g a
	SADD s 1 2 3; SADD s 1; SREM s none; SREM s 1; SADD t 9; SMOVE s t 2; SMOVE s s 3; SADD t 3; SMOVE s t 3
	SUNIONSTORE u t; SINTERSTORE v t u; SDIFFSTORE w t; SDIFFSTORE w t u; SINTERSTORE w t none
	SPOP v 0; SPOP v 1; SPOP v; SPOP v; SPOP u 3; SADD x 1; SREM x 1`

func runCollectionWrites(c *servertest.Client) {
	for line := range strings.SplitSeq(strings.ReplaceAll(collectionWrites, "\n", ";"), ";") {
		c.Must(strings.Fields(line))
	}
}

func TestCollectionEventsAgreeWithRedis(t *testing.T) {
	t.Parallel()
	events := func(s *servertest.Server) string {
		subscriber, c := s.Client(), s.Client()
		subscriber.Must("PSUBSCRIBE", "__keyspace*")
		runCollectionWrites(c)
		c.Must("SET", "end", 1)
		var seen strings.Builder
		for !strings.Contains(seen.String(), ":end set") {
			seen.WriteString(strings.Join(subscriber.Receive().Strings()[2:], " ") + "\n")
		}
		return seen.String()
	}
	flags := []string{"--notify-keyspace-events", "KAn"}
	if got, want := events(servertest.Start(t, flags...)), events(servertest.StartRedis(t, flags...)); got != want {
		t.Errorf("ebb published\n%s\nand Redis\n%s", got, want)
	}
}

func TestCollectionWritesReplayFromTheLog(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--appendonly", "yes", "--appendfsync", "always")
	c, waiter := s.Client(), s.Client()
	runCollectionWrites(c)
	c.Fill(3000, func(i int) []any { return []any{"SADD", "large", i} })
	for _, line := range []string{"SPOP large", "SPOP large 5", "SPOP large 2000", "SORT large BY nosort STORE order"} {
		c.Must(strings.Fields(line))
	}
	for _, line := range []string{"BRPOP jobs 0", "BLMOVE jobs taken LEFT LEFT 0", "BLMPOP 0 1 jobs LEFT COUNT 2"} {
		waiter.Send(strings.Fields(line))
		c.EventuallyInfo("blocked_clients", "1")
		c.Must("RPUSH", "jobs", 1, 2, 3, 4)
		waiter.Receive()
		c.Must("RENAME", "jobs", "after "+line)
	}
	want := s.Data()
	s.Kill()
	s.Restart("--appendonly", "yes")
	servertest.WantSameData(t, s.Data(), want)
}
