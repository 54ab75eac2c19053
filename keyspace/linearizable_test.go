package keyspace_test

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math/bits"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"ebb/internal/config/loader"
	"ebb/internal/testkit/respclient"
	"ebb/keyspace"
	"ebb/loop"
)

// The model has two databases of three sets. A set is a bit for each of the members a to f, and one for a deadline.
// A key with a deadline may expire or be evicted at any time.
type (
	sets  [3]uint8
	world [2]sets
)

const volatile = 1 << 7

var keyNames = []string{"k0", "k1", "k2"}

// An action is the commands of one operation, which must look atomic. The reply that counts is the last.
type action struct {
	db       int
	commands []string
	apply    func(w *world, own *sets) (reply string)
}

func members(set uint8) string {
	var names []string
	for i := range 6 {
		if set&(1<<i) != 0 {
			names = append(names, string(rune('a'+i)))
		}
	}
	return strings.Join(names, " ")
}

func count(set uint8) string { return strconv.Itoa(bits.OnesCount8(set &^ volatile)) }

// put stores a set, which goes with its deadline if it is empty.
func (s *sets) put(key int, set uint8) {
	s[key] = set
	if set == volatile {
		s[key] = 0
	}
}

func randomAction(r *rand.Rand, db int) action {
	x, y, z, some := r.IntN(3), r.IntN(3), r.IntN(3), uint8(1+r.IntN(63))
	do := func(format string, apply func(w *world, s *sets) string) action {
		names := strings.NewReplacer("$x", keyNames[x], "$y", keyNames[y], "$z", keyNames[z], "$some", members(some))
		return action{db, strings.Split(names.Replace(format), "; "), apply}
	}
	store := func(format string, combine func(a, b uint8) uint8) action {
		return do(format, func(_ *world, s *sets) string {
			s[x] = combine(s[y], s[z]) &^ volatile
			return count(s[x])
		})
	}
	addRemoveAndRead := func(_ *world, s *sets) string {
		s[x] |= some
		s.put(y, s[y]&^some)
		return members(s[z])
	}
	switch r.IntN(40) {
	case 0:
		return do("FLUSHALL", func(w *world, _ *sets) string { *w = world{}; return "OK" })
	case 1:
		return do("SWAPDB 0 1", func(w *world, _ *sets) string { w[0], w[1] = w[1], w[0]; return "OK" })
	case 2, 3, 4:
		return do("PEXPIRE $x 3", func(_ *world, s *sets) string {
			s.put(x, s[x]|volatile)
			return count(min(s[x], 1))
		})
	case 5, 6, 7:
		return store("SUNIONSTORE $x $y $z", func(a, b uint8) uint8 { return a | b })
	case 8, 9:
		return store("SDIFFSTORE $x $y $z", func(a, b uint8) uint8 { return a &^ b })
	case 10, 11:
		return do("MULTI; SADD $x $some; SREM $y $some; SMEMBERS $z; EXEC", addRemoveAndRead)
	case 12, 13:
		return do("EVAL script 0 $x $y $z $some", addRemoveAndRead)
	case 14, 15:
		return do("COPY $x $y DB "+strconv.Itoa(1-db)+" REPLACE", func(w *world, s *sets) string {
			w[1-db][y] = cmp.Or(s[x], w[1-db][y])
			return count(min(s[x], 1))
		})
	case 16, 17:
		return do("KEYS k?", func(_ *world, s *sets) string {
			absent := func(name string) bool { return s[name[1]-'0'] == 0 }
			return strings.Join(slices.DeleteFunc(slices.Clone(keyNames), absent), " ")
		})
	case 18:
		return do("DEL $x"+strings.Repeat(" none", 2100), func(_ *world, s *sets) string {
			defer s.put(x, 0)
			return count(min(s[x], 1))
		})
	case 19, 20, 21, 22:
		return do("SREM $x $some", func(_ *world, s *sets) string {
			defer s.put(x, s[x]&^some)
			return count(s[x] & some)
		})
	case 23, 24, 25:
		return do("SORT $x ALPHA", func(_ *world, s *sets) string { return members(s[x]) })
	case 26, 27, 28:
		return do("ZUNION 2 $x $y", func(_ *world, s *sets) string { return members(s[x] | s[y]) })
	case 29, 30, 31:
		return do("SINTER $x $y", func(_ *world, s *sets) string { return members(s[x] & s[y]) })
	}
	return do("SADD $x $some", func(_ *world, s *sets) string {
		defer s.put(x, s[x]|some)
		return count(some &^ s[x])
	})
}

// The script names no key, so it meets held ones only as it runs.
const script = `redis.call('SADD', ARGV[1], unpack(ARGV, 4)) redis.call('SREM', ARGV[2], unpack(ARGV, 4))
	return redis.call('SMEMBERS', ARGV[3])`

var model = porcupine.NondeterministicModel{
	Init: func() []any { return []any{world{}} },
	Step: func(state, input, output any) (next []any) {
		a, before := input.(action), []world{state.(world)}
		for db := range 2 {
			for key := range 3 {
				for _, w := range before {
					if w[db][key]&volatile != 0 {
						w[db][key] = 0
						before = append(before, w)
					}
				}
			}
		}
		for _, w := range before {
			if a.apply(&w, &w[a.db]) == output {
				next = append(next, w)
			}
		}
		return next
	},
	Equal: func(a, b any) bool { return a == b },
}

func (a action) run(conn *respclient.Conn) (output string, err error) {
	var reply respclient.Reply
	for _, command := range a.commands {
		args := strings.Fields(command)
		if args[0] == "EVAL" {
			args[1] = script
		}
		reply, err = conn.Do(args...)
		if err != nil {
			return "", fmt.Errorf("%.40s: %w", command, err)
		}
	}
	if len(a.commands) > 1 {
		reply = reply.Elems[len(reply.Elems)-1]
	}
	if reply.IsAggregate() {
		return strings.Join(slices.Sorted(slices.Values(reply.Strings())), " "), nil
	}
	return reply.Text, nil
}

// disturb causes evictions, snapshots and rewrites, and leaves jobs behind.
func disturb(r *rand.Rand, conn *respclient.Conn, addr string) error {
	switch r.IntN(40) {
	case 0:
		_, _ = conn.Do("BGSAVE") // refused while another runs
	case 1:
		_, _ = conn.Do("BGREWRITEAOF")
	case 2, 3, 4:
		leaver, err := respclient.Dial(addr)
		if err != nil {
			return err
		}
		defer leaver.Close()
		return leaver.Send(strings.Fields([]string{"SUNION k0 k1 k2", "SUNIONSTORE left k0 k1",
			"SORT k2 ALPHA"}[r.IntN(3)])...)
	}
	_, err := conn.Do("SET", "filler"+strconv.Itoa(r.IntN(1000)), strings.Repeat("x", 40_000), "EX", "100000")
	return err
}

func serve(t *testing.T, dir string) (addr string, stop func()) {
	t.Helper()
	addr = filepath.Join(dir, "socket")
	cfg, err := loader.Load([]string{
		"--dir", dir, "--port", "0", "--unixsocket", addr, "--save", "", "--appendonly", "yes", "--appendfsync", "no",
		"--maxmemory", "600kb", "--maxmemory-policy", "volatile-random",
	}, nil)
	must(t, err)
	listeners, err := loop.Listen(cfg.Config)
	must(t, err)
	log := slog.New(slog.DiscardHandler)
	k, err := keyspace.Start(cfg.Config, log)
	must(t, err)
	k.AlwaysYield()
	server, err := loop.Serve(listeners, k, 2, log)
	must(t, err)
	return addr, func() {
		k.Shutdown()
		<-k.Done()
		must(t, errors.Join(k.Err(), server.Stop()))
		k.Close()
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func dial(t *testing.T, addr string, db int) *respclient.Conn {
	t.Helper()
	conn, err := respclient.Dial(addr)
	must(t, err)
	t.Cleanup(conn.Close)
	_, err = conn.Do("SELECT", strconv.Itoa(db))
	must(t, err)
	return conn
}

// contents returns the sets of both databases.
func contents(t *testing.T, addr string) (all []string) {
	t.Helper()
	for db := range 2 {
		conn := dial(t, addr, db)
		for _, key := range append(keyNames, "left") {
			set, err := action{commands: []string{"SMEMBERS " + key}}.run(conn)
			must(t, err)
			all = append(all, set)
		}
	}
	return all
}

// runClients returns the history of four clients' actions, which run beside disturbances.
func runClients(t *testing.T, addr string, seed uint64) []porcupine.Operation {
	const clients, actions = 4, 250
	var (
		group     sync.WaitGroup
		clock     atomic.Int64
		histories [clients][]porcupine.Operation
		failures  [clients + 1]error
	)
	for id := range clients + 1 {
		db, random := id/3%2, rand.New(rand.NewPCG(seed, uint64(id)))
		conn := dial(t, addr, db)
		group.Go(func() {
			for i := 0; i < actions && failures[id] == nil; i++ {
				if id == clients {
					failures[id] = errors.Join(disturb(random, conn, addr), disturb(random, conn, addr))
					continue
				}
				a := randomAction(random, db)
				op := porcupine.Operation{ClientId: id, Input: a, Call: clock.Add(1)}
				op.Output, failures[id] = a.run(conn)
				op.Return = clock.Add(1)
				histories[id] = append(histories[id], op)
			}
		})
	}
	group.Wait()
	must(t, errors.Join(failures[:]...))
	return slices.Concat(histories[:]...)
}

func TestJobsAreLinearizableAndTheLogReplaysThem(t *testing.T) {
	var jobs, evictions int
	for seed := range uint64(4) {
		dir, err := os.MkdirTemp("", "ebb") // short, for the socket's path
		must(t, err)
		t.Cleanup(func() { _ = os.RemoveAll(dir) })
		addr, stop := serve(t, dir)
		if history := runClients(t, addr, seed); !porcupine.CheckOperations(model.ToModel(), history) {
			t.Errorf("seed %d: no order of the operations explains their replies", seed)
		}
		time.Sleep(20 * time.Millisecond) // past every deadline
		conn := dial(t, addr, 0)
		_, err = conn.Do("SWAPDB", "1", "1") // waits for the jobs of clients that have left
		must(t, err)
		reply, err := conn.Do("INFO", "stats")
		must(t, err)
		for field, total := range map[string]*int{"total_jobs": &jobs, "evicted_keys": &evictions} {
			n, _ := strconv.Atoi(respclient.ParseInfo(reply.Text)[field])
			*total += n
		}
		want := contents(t, addr)
		stop()
		addr, stop = serve(t, dir)
		if got := contents(t, addr); !slices.Equal(got, want) {
			t.Errorf("seed %d: the log gives %q, want %q", seed, got, want)
		}
		stop()
	}
	if jobs < 1000 || evictions == 0 {
		t.Errorf("only %d jobs and %d evictions", jobs, evictions)
	}
}
