package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"ebb/bench/internal/report"
	"ebb/bench/internal/usage"
	"ebb/internal/testkit/respclient"
)

func init() {
	register("soak", "a long mixed load that checks every value and watches for leaks", defineSoak)
}

const (
	soakLimit    = 64 << 20
	soakCheckers = 3
	soakReadings = 100
)

// A soakRun is one server's run.
type soakRun struct {
	*server
	transactions, disconnected atomic.Int64
	readings                   []reading
	stats                      map[string]string
}

type reading struct{ resident, goroutines, descriptors float64 }

func defineSoak(flags *flag.FlagSet) func(*harness) error {
	duration := flags.Duration("duration", 10*time.Minute, "how long the load lasts")
	return func(h *harness) error {
		if *duration < time.Second {
			return errors.New("-duration must be at least 1s")
		}
		if err := h.prepare(); err != nil {
			return err
		}
		// Under a volatile policy a key without a TTL must never go missing, which the checkers rely on.
		settings := []string{
			"--maxmemory", strconv.Itoa(soakLimit), "--maxmemory-policy", "volatile-lru", "--appendonly", "yes",
		}
		specs := []serverSpec{h.ebb.with(settings...).with("--compression", "yes"), h.redis.with(settings...), h.ebb}
		return h.withServers(specs, func(servers []*server) error {
			primary, replica := servers[ebbAt], servers[len(servers)-1]
			runs, err := measureEach(servers[:len(servers)-1], func(s *server) (*soakRun, error) {
				return &soakRun{server: s}, s.send(series(40_000, filler))
			})
			if err := cmp.Or(err, replica.do([]string{"REPLICAOF", "127.0.0.1", primary.port()})); err != nil {
				return err
			}
			if err := h.soak(runs, *duration); err != nil {
				return err
			}
			return cmp.Or(checkReplica(primary, replica), h.printSoak(runs, *duration))
		})
	}
}

// soak loads the servers side by side, since nothing here is timed. The first failure ends it.
func (h *harness) soak(runs []*soakRun, duration time.Duration) error {
	ctx, stop := context.WithCancelCause(context.Background())
	defer stop(nil)
	over := errors.New("the time is up")
	defer time.AfterFunc(duration, func() { stop(over) }).Stop()
	var workers sync.WaitGroup
	for _, run := range runs {
		repeat := func(pause time.Duration, step func(conn *respclient.Conn, n int) error) {
			workers.Go(func() {
				if err := repeatUntilDone(ctx, run.Addr, pause, step); err != nil {
					stop(run.wrapError(err))
				}
			})
		}
		for id := range soakCheckers {
			c := newChecker(id, run.server)
			repeat(time.Millisecond, func(conn *respclient.Conn, _ int) error {
				run.transactions.Add(1)
				return c.step(conn)
			})
		}
		repeat(20*time.Millisecond, churn)
		repeat(100*time.Millisecond, runJobs)
		if run == runs[ebbAt] {
			repeat(10*time.Millisecond, expireFields)
		}
		repeat(20*time.Millisecond, func(conn *respclient.Conn, _ int) error { return run.disconnect(conn) })
		repeat(min(5*time.Second, duration/10), maintain)
		repeat(duration/soakReadings, func(_ *respclient.Conn, n int) error {
			if n%10 == 0 && run == runs[0] {
				h.progress("%d transactions checked", run.transactions.Load())
			}
			return run.takeReading()
		})
	}
	workers.Wait()
	if err := context.Cause(ctx); !errors.Is(err, over) {
		return err
	}
	return nil
}

func repeatUntilDone(
	ctx context.Context,
	addr string,
	pause time.Duration,
	step func(*respclient.Conn, int) error,
) error {
	conn, err := respclient.Dial(addr)
	if err != nil {
		return err
	}
	defer conn.Close()
	for n := 0; ; n++ {
		if err := step(conn, n); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(pause):
		}
	}
}

// filler is a cached value. These keep the server at its limit, in sizes that drift from small to large and back.
func filler(i int) []string {
	size := 16 + hashInt(i)%(8192>>(i/40_000%4))
	text := value(i, size)
	if i%2 == 0 {
		text = strings.Repeat(text[:16], size/16) // it compresses
	}
	return []string{"SET", numbered("filler:", i), text, "EX", "300"}
}

func churn(conn *respclient.Conn, n int) error {
	const batch = 50
	return conn.Stream(series(batch, func(i int) []string { return filler(40_000 + n*batch + i) }), failOnError)
}

// maintain saves, rewrites the log and changes the policy, in turn.
func maintain(conn *respclient.Conn, n int) error {
	policies := []string{"volatile-lfu", "volatile-ttl", "volatile-random", "volatile-lru"}
	commands := [][]string{
		{"BGSAVE", "SCHEDULE"},
		{"BGREWRITEAOF"},
		{"CONFIG", "SET", "maxmemory-policy", policies[n/3%len(policies)]},
	}
	reply, err := conn.Do(commands[n%len(commands)]...)
	if strings.Contains(reply.Text, "already in progress") {
		return nil
	}
	return err
}

// abandonedRequests are what clients send just before they disconnect.
var abandonedRequests = []string{
	"*3\r\n$3\r\nSET\r\n$4\r\nhalf\r\n$100000\r\nof a value",
	"SUBSCRIBE news\r\nPSUBSCRIBE n*\r\n",
	"BLPOP nothing 0\r\n",
	"XREAD BLOCK 0 STREAMS silence $\r\n",
	"WATCH watched\r\nMULTI\r\nSET unfinished 1\r\n",
	"HELLO 3\r\nCLIENT TRACKING on\r\nGET tracked\r\n",
	"SETRANGE wide 20000 x\r\n" + strings.Repeat("GET wide\r\n", 50),
}

func (run *soakRun) disconnect(publisher *respclient.Conn) error {
	conn, err := respclient.Dial(run.Addr)
	if err != nil {
		return err
	}
	defer conn.Close()
	run.disconnected.Add(1)
	if tcp, ok := conn.Socket.(*net.TCPConn); ok && rand.IntN(2) == 0 {
		_ = tcp.SetLinger(0) // closing then resets the connection
	}
	if _, err := conn.Write([]byte(abandonedRequests[rand.IntN(len(abandonedRequests))])); err != nil {
		return err
	}
	_, err = publisher.Do("PUBLISH", "news", "hello")
	return err
}

func (run *soakRun) takeReading() error {
	resident, residentErr := run.resident()
	descriptors, descriptorsErr := usage.Descriptors(run.Pid())
	fields, err := run.info("default")
	if err := errors.Join(residentErr, descriptorsErr, err); err != nil {
		return err
	}
	for _, status := range []string{"rdb_last_bgsave_status", "aof_last_bgrewrite_status", "aof_last_write_status"} {
		if fields[status] != "ok" {
			return fmt.Errorf("%s is %q", status, fields[status])
		}
	}
	run.stats = fields
	run.readings = append(run.readings, reading{megabytes(resident), run.stat("goroutines"), float64(descriptors)})
	return nil
}

// stat returns a number from the latest INFO, or NaN if the server has none.
func (run *soakRun) stat(field string) float64 {
	number, err := strconv.ParseFloat(run.stats[field], 64)
	if err != nil {
		return math.NaN()
	}
	return number
}

// quarters returns the medians of the second and of the last quarter. The first is warm-up.
func quarters(values []float64) (second, last float64) {
	n := len(values)
	return median(values[n/4 : n/2]), median(values[n*3/4:])
}

func (h *harness) printSoak(runs []*soakRun, duration time.Duration) error {
	work := report.NewTable(fmt.Sprintf("A soak of %v, with no wrong value", duration), "work done", "ebb", "Redis")
	for _, row := range []struct {
		name   string
		figure func(*soakRun) float64
	}{
		{"transactions checked", func(run *soakRun) float64 { return float64(run.transactions.Load()) }},
		{"clients that vanished", func(run *soakRun) float64 { return float64(run.disconnected.Load()) }},
		{"keys evicted", func(run *soakRun) float64 { return run.stat("evicted_keys") }},
		{"keys expired", func(run *soakRun) float64 { return run.stat("expired_keys") }},
		{"snapshots", func(run *soakRun) float64 { return run.stat("rdb_saves") }},
		{"log rewrites", func(run *soakRun) float64 { return run.stat("aof_rewrites") }},
	} {
		work.Add(row.name, report.Number(row.figure(runs[0]), 0, ""), report.Number(row.figure(runs[1]), 0, ""))
	}
	h.print(work)

	levels := report.NewTable("Medians over the second and the last quarter", "measure",
		"ebb, second", "ebb, last", "Redis, second", "Redis, last", "target", "result")
	for _, row := range []struct {
		name          string
		figure        func(reading) float64
		factor, slack float64
	}{
		{"resident MB", func(r reading) float64 { return r.resident }, 1.05, 0},
		{"goroutines", func(r reading) float64 { return r.goroutines }, 1, 2},
		{"descriptors", func(r reading) float64 { return r.descriptors }, 1, 2},
	} {
		cell := func(figure float64) report.Cell { return report.Number(figure, 1, "") }
		second, last := quarters(mapFigures(runs[0].readings, row.figure))
		redisSecond, redisLast := quarters(mapFigures(runs[1].readings, row.figure))
		target := report.AtMost(cell(second*row.factor + row.slack))
		levels.Add(row.name, cell(second), cell(last), cell(redisSecond), cell(redisLast), target.Cell(),
			h.report.Judge(report.Check{Figure: last, Target: target}))
	}
	h.print(levels)
	if h.report.Missed > 0 {
		return errors.New("ebb's use of resources did not stay flat")
	}
	return nil
}
