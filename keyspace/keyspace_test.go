package keyspace

import (
	"bytes"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"ebb/evict"
	"ebb/expire"
	"ebb/internal/config/loader"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

// A direct client sends batches without a socket.
type direct struct {
	k      *Keyspace
	batch  Batch
	woken  chan struct{}
	output []byte
}

func startDirect(tb testing.TB, source expire.Source, flags ...string) *direct {
	cfg, err := loader.Load(append([]string{"--save", "", "--dir", tb.TempDir()}, flags...), nil)
	if err != nil {
		tb.Fatal(err)
	}
	k, err := start(cfg.Config, slog.New(slog.DiscardHandler), source)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(k.Close)
	d := &direct{k: k, woken: make(chan struct{}, 1)}
	d.batch.Client = NewClient(Peer{Loopback: true, Wake: func() {
		select {
		case d.woken <- struct{}{}:
		default:
		}
	}})
	return d
}

// run returns the commands' output, which lasts until the next run.
func (d *direct) run(commands []resp.Command) []byte {
	d.output = d.output[:0]
	for len(commands) > 0 || d.batch.Status == Waiting {
		if d.batch.Status == Waiting { // on a slow machine, even a short command can become a job
			<-d.woken
		}
		d.batch.Commands, d.batch.Output.B = commands, d.batch.Output.B[:0]
		d.k.Do(&d.batch)
		commands, d.output = commands[d.batch.Done:], append(d.output, d.batch.Output.B...)
	}
	return d.output
}

func (d *direct) want(t *testing.T, line, want string) {
	t.Helper()
	got := strings.Fields(string(d.run([]resp.Command{bytes.Fields([]byte(line))})))
	if strings.Join(got, " ") != want {
		t.Errorf("%s gives %q, want %q", line, got, want)
	}
}

type manualClock struct{ elapsed, step atomic.Int64 }

func (m *manualClock) Elapsed() time.Duration { return time.Duration(m.elapsed.Load()) }
func (m *manualClock) Wall() time.Time {
	return time.Unix(1_800_000_000, m.elapsed.Load()+m.step.Load())
}

func (d *direct) cycle() { d.k.post(d.k.server.Cycle) }

func TestStepOfTheWallClockChangesNoTTL(t *testing.T) {
	clock := &manualClock{}
	d := startDirect(t, clock)
	d.want(t, "SET a 1 PXAT 1800000060123", "+OK")
	d.want(t, "PEXPIRETIME a", ":1800000060123")
	clock.step.Store(int64(24 * time.Hour))
	d.cycle()
	d.want(t, "PTTL a", ":60123")
	d.want(t, "PEXPIRETIME a", ":1800086460123")
	d.want(t, "SET b 1 EXAT 1800086410", "+OK")
	d.want(t, "TTL b", ":10")
}

func TestKeyPastItsDeadlineIsInvisibleAndNotRevived(t *testing.T) {
	for line, want := range map[string]string{
		"GET a": "$-1", "EXISTS a": ":0", "TYPE a": "+none", "TTL a": ":-2", "KEYS *": "*0", "SCAN 0": "*2 $1 0 *0",
		"RANDOMKEY": "$-1", "DBSIZE": ":0", "DEL a": ":0", "PERSIST a": ":0", "EXPIRE a 100": ":0", "GETEX a PERSIST": "$-1",
		"APPEND a x": ":1", "INCR a": ":1", "SET a 1 XX": "$-1", "RENAME a b": "-ERR no such key", "COPY a b": ":0",
		"MOVE a 1":  ":0",
		"LPUSH a x": ":1", "OBJECT ENCODING a": "$-1",
	} {
		clock := &manualClock{}
		d := startDirect(t, clock)
		d.want(t, "SET a 41 PX 100", "+OK")
		clock.elapsed.Store(int64(100 * time.Millisecond))
		d.want(t, "GET a", "$2 41")
		clock.elapsed.Store(int64(101 * time.Millisecond))
		d.want(t, line, want)
	}
}

// load is batches of one command, whose keys are drawn from a range in a scattered order.
type load struct {
	commands []resp.Command
	keys     uint64
	next     uint64
}

func newLoad(line string, keys uint64) *load {
	l := &load{keys: keys}
	for range 64 {
		l.commands = append(l.commands, bytes.Fields([]byte(line)))
	}
	return l
}

func (l *load) batch() []resp.Command {
	for _, args := range l.commands {
		l.next++
		for i, n := len(args[1])-1, l.next*2654435761%l.keys; i > 3; i, n = i-1, n/10 {
			args[1][i] = '0' + byte(n%10)
		}
	}
	return l.commands
}

const (
	getLine = "GET key:000000000000"
	setLine = "SET key:000000000000 0123456789abcdef0123456789abcdef"
)

func TestSteadyCommandsAllocateNothing(t *testing.T) {
	if store.Checked || testing.Short() {
		t.Skip("the audit and the race detector allocate")
	}
	type workload struct {
		line  string
		keys  uint64
		flags []string
	}
	workloads := map[string]workload{"GET": {getLine, 10_000, nil}, "SET": {setLine, 10_000, nil},
		"SET EX": {setLine + " EX 1000", 10_000, nil}}
	for _, policy := range evict.Names() {
		if policy != "noeviction" {
			workloads["evicting "+policy] = workload{setLine + " EX 1000", 1 << 30,
				[]string{"--maxmemory", "1mb", "--maxmemory-policy", policy}}
		}
	}
	for name, w := range workloads {
		d, fill, l := startDirect(t, expire.System(), w.flags...), newLoad(setLine+" EX 1000", w.keys),
			newLoad(w.line, w.keys)
		for range 1500 {
			d.run(fill.batch())
		}
		l.next = fill.next
		if n := testing.AllocsPerRun(200, func() { d.run(l.batch()) }); n != 0 {
			t.Errorf("%s: %v allocations for a batch of 64", name, n)
		}
		if reply := d.run(l.batch()); reply[0] == '-' || bytes.HasPrefix(reply, []byte("$-1")) {
			t.Errorf("%s: the reply is %.40q", name, reply)
		}
	}
}

// BenchmarkCeiling measures what the keyspace goroutine can serve without sockets: a million keys, in batches of 64.
func BenchmarkCeiling(b *testing.B) {
	evicting := func(policy string) []string { return []string{"--maxmemory", "32mb", "--maxmemory-policy", policy} }
	for _, w := range []struct {
		name, line string
		flags      []string
	}{
		{"GET", getLine, nil}, {"SET", setLine, nil}, {"SET-EX", setLine + " EX 1000", nil},
		{"SET-allkeys-lru", setLine, evicting("allkeys-lru")}, {"SET-lru", setLine, evicting("lru")},
		{"SET-lfu", setLine, evicting("lfu")},
		{"SET-arc", setLine, evicting("arc")}, {"SET-adaptive", setLine, evicting("adaptive")},
	} {
		b.Run(w.name, func(b *testing.B) {
			const keys = 1_000_000
			d, fill, l := startDirect(b, expire.System(), w.flags...), newLoad(setLine, keys), newLoad(w.line, keys-1)
			for range keys / 64 {
				d.run(fill.batch())
			}
			for b.Loop() {
				d.run(l.batch())
			}
			b.ReportMetric(float64(b.N)*64/b.Elapsed().Seconds()/1e6, "Mcommands/s")
		})
	}
}
