package servertest

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// A Comparer sends each command to ebb and to redis-server, and fails the test at the first replies that differ
// in type or content, error texts included. Unordered, random and time-dependent replies are normalised first.
//
// The two servers' data must stay alike, so avoid TTLs that could run out during the test, stream IDs taken from
// the clock, commands that block, and SPOP inside a transaction or a script.
type Comparer struct {
	Ebb, Redis *Client
	Normalize  map[string]Normalizer // by upper-case "NAME" or "NAME SUBCOMMAND"; replaces a built-in one

	t       testing.TB
	history [][]string
	queued  [][]string // the commands of the open transaction
}

// Compare runs script in RESP2 and in RESP3, each time against a fresh ebb and a fresh redis-server that have
// the same flags, and ends by comparing all their data.
func Compare(t *testing.T, script func(c *Comparer), flags ...string) {
	t.Helper()
	compare(t, Options{}, StartRedis, script, flags, false)
}

// compare, with restart, also wants the data to come back: from a snapshot in one run, and from the log in the other.
// An oracle starts the server whose replies count as right.
type oracle func(t testing.TB, flags ...string) *Server

func compare(t *testing.T, subject Options, startOracle oracle, script func(*Comparer), flags []string, restart bool) {
	t.Helper()
	for _, protocol := range []struct {
		name        string
		connect     func(*Server) *Client
		persistence []string
	}{
		{"RESP2", (*Server).Client, []string{"--save", "3600 1"}},
		{"RESP3", (*Server).Client3, []string{"--appendonly", "yes"}},
	} {
		passed := t.Run(protocol.name, func(t *testing.T) {
			own := flags
			if restart {
				own = slices.Concat(protocol.persistence, flags)
			}
			ebb, redis := StartWith(t, subject, own...), startOracle(t, flags...)
			script(NewComparer(t, protocol.connect(ebb), protocol.connect(redis)))
			want := redis.Data()
			WantSameData(t, ebb.Data(), want)
			if restart {
				t.Log("restarting with", protocol.persistence)
				WantSameData(t, ebb.Restart().Data(), want)
			}
		})
		if !passed {
			return
		}
	}
}

// NewComparer compares two connections that the test has set up itself.
func NewComparer(t testing.TB, ebb, redis *Client) *Comparer {
	return &Comparer{Ebb: ebb, Redis: redis, t: t}
}

// Do compares one command, and returns ebb's reply.
func (c *Comparer) Do(args ...any) Reply {
	c.t.Helper()
	return c.batch([][]string{spread(args)})[0]
}

// Lines compares a command for each line that is not blank. Spaces separate arguments, except inside 'single quotes'.
func (c *Comparer) Lines(script string) {
	c.t.Helper()
	for line := range strings.Lines(script) {
		if args := splitLine(line); len(args) > 0 {
			c.batch([][]string{args})
		}
	}
}

func splitLine(line string) []string {
	var args []string
	for line = strings.TrimSpace(line); line != ""; line = strings.TrimSpace(line) {
		end := " "
		if line[0] == '\'' {
			line, end = line[1:], "'"
		}
		var arg string
		arg, line, _ = strings.Cut(line, end)
		args = append(args, arg)
	}
	return args
}

// batch compares a pipeline, in which only the last command may be SPOP.
func (c *Comparer) batch(commands [][]string) []Reply {
	c.t.Helper()
	want, err := pipeline(c.Redis.Conn, commands)
	if err != nil {
		c.t.Fatalf("redis-server at %s: %v", show(commands[min(len(want), len(commands)-1)]), err)
	}
	got, err := pipeline(c.Ebb.Conn, commands)
	for i, reply := range got {
		c.check(commands[i], reply, want[i])
		c.history = append(c.history, commands[i])
	}
	if err != nil {
		c.t.Fatalf("ebb: %v, in the pipeline\n%s", err, showAll(commands))
	}
	if last := len(commands) - 1; isRandomWrite(commands[last]) {
		c.mirrorPop(commands[last], got[last], want[last])
	}
	return got
}

func (c *Comparer) check(args []string, got, want Reply) {
	c.t.Helper()
	name := strings.ToUpper(args[0])
	if name == "EXEC" && got.Kind == want.Kind && got.IsAggregate() && len(got.Elems) == len(c.queued) &&
		len(want.Elems) == len(c.queued) {
		for i, queued := range c.queued {
			c.wantAgreement(queued, got.Elems[i], want.Elems[i])
		}
	} else {
		c.wantAgreement(args, got, want)
	}
	if isQueued(want) {
		c.queued = append(c.queued, args)
	} else if name == "MULTI" && !want.IsError() {
		c.queued = nil
	}
}

func (c *Comparer) wantAgreement(args []string, got, want Reply) {
	c.t.Helper()
	if !agree(args, got, want, c.Normalize) {
		c.t.Fatalf("command %d differs: %s\n  ebb %s\nredis %s\nearlier commands with the same first argument:\n%s",
			len(c.history)+1, show(args), clip(got.String()), clip(want.String()), showAll(c.related(args)))
	}
}

// related returns the latest commands that share the first argument of args, which is usually its key.
func (c *Comparer) related(args []string) [][]string {
	related := slices.DeleteFunc(slices.Clone(c.history), func(earlier []string) bool {
		return len(args) > 1 && !slices.Contains(earlier, args[1])
	})
	return related[max(0, len(related)-12):]
}

func showAll(commands [][]string) string {
	var lines strings.Builder
	for _, args := range commands {
		fmt.Fprintf(&lines, "  %.300s\n", show(args))
	}
	return lines.String()
}

func isRandomWrite(args []string) bool { return strings.EqualFold(args[0], "SPOP") }

// mirrorPop makes Redis's set lose the members that ebb popped instead of its own, which also proves them members.
func (c *Comparer) mirrorPop(args []string, got, want Reply) {
	c.t.Helper()
	if want.IsError() || want.Nil || isQueued(want) {
		return
	}
	byEbb, byRedis := []string{got.Text}, []string{want.Text}
	if want.IsAggregate() {
		byEbb, byRedis = got.Strings(), want.Strings()
	}
	if len(byRedis) > 0 {
		c.Redis.Must("SADD", args[1], byRedis)
		if removed := c.Redis.Must("SREM", args[1], byEbb); int(removed.Int) != len(byEbb) {
			c.t.Fatalf("%s: ebb popped %q, of which only %d were members", show(args), byEbb, removed.Int)
		}
	}
}
