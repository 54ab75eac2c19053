package command

import (
	"bytes"
	"fmt"
	"log/slog"
	"testing"

	"ebb/expire"
	"ebb/internal/config"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

func TestSteadyCollectionCommandsAllocateNothing(t *testing.T) {
	for _, size := range []int{5, 3000} {
		s, err := NewServer(config.Default(), expire.NewClock(expire.System()), slog.New(slog.DiscardHandler), nil)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(s.Data.Close)
		cl := s.newInternalClient()
		runner := func(lines string) func() {
			var commands []resp.Command
			for line := range bytes.SplitSeq([]byte(lines), []byte(";")) {
				commands = append(commands, bytes.Fields(line))
			}
			return func() {
				for _, args := range commands {
					if err := s.invoke(&cl.call, s.table.find(args), args); err != nil {
						t.Fatalf("%s: %v", args, err)
					}
					cl.Reply.Truncate(0)
				}
			}
		}
		for i := range size {
			runner(fmt.Sprintf("RPUSH l %d item; SADD s m%[1]d; SADD pool m%[1]d; HSET h f%[1]d v", i))()
		}
		for _, lines := range []string{
			"LPUSH l x; RPOP l; RPUSH l 12; LPOP l; LRANGE l 0 99; LINDEX l 3; LMOVE l other LEFT LEFT; RPOPLPUSH other l",
			"SADD s x; SISMEMBER s x; SREM s x; SRANDMEMBER s; SPOP pool; SADD numbers 7; SPOP numbers",
			"HSET h x y; HGET h x; HDEL h x; HINCRBY h n 1; HGETALL h",
		} {
			if allocations := testing.AllocsPerRun(4, runner(lines)); allocations > 0 && !store.Checked {
				t.Errorf("at size %d, %s allocates %v times", size, lines, allocations)
			}
		}
	}
}
