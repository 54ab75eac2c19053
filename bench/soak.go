package main

import (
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

	"ebb/bench/internal/proc"
	"ebb/bench/internal/report"
	"ebb/internal/testkit/respclient"
)

const (
	soakLimit    = 64 << 20
	soakCheckers = 3
	soakReadings = 100
)

// A soaking is one server's run.
type soaking struct {
	*server
	transactions, vanished atomic.Int64
	readings               []reading
	stats                  map[string]string
}

type reading struct{ resident, goroutines, descriptors float64 }

func defineSoak(flags *flag.FlagSet) func(*lab) error {
	duration := flags.Duration("duration", 10*time.Minute, "how long the load lasts")
	return func(l *lab) error {
		if *duration < time.Second {
			return errors.New("-duration must be at least 1s")
		}
		if err := l.prepare(); err != nil {
			return err
		}
		// Under a volatile policy a key without a TTL must never go missing, which the checkers rely on.
		settings := []string{"--maxmemory", strconv.Itoa(soakLimit), "--maxmemory-policy", "volatile-lru", "--appendonly", "yes"}
		return l.withServers([]contender{l.ebb.with(settings...), l.redis.with(settings...)}, func(servers []*server) error {
			runs, err := each(servers, func(s *server) (*soaking, error) { return &soaking{server: s}, s.send(series(40_000, filler)) })
			if err != nil {
				return err
			}
			if err := l.soak(runs, *duration); err != nil {
				return err
			}
			return l.printSoak(runs, *duration)
		})
	}
}

// soak loads the servers side by side, since nothing here is timed. The first failure ends it.
func (l *lab) soak(runs []*soaking, duration time.Duration) error {
	ctx, stop := context.WithCancelCause(context.Background())
	defer stop(nil)
	over := errors.New("the time is up")
	defer time.AfterFunc(duration, func() { stop(over) }).Stop()
	var workers sync.WaitGroup
	for _, run := range runs {
		repeat := func(pause time.Duration, step func(conn *respclient.Conn, n int) error) {
			workers.Go(func() {
				if err := repeatUntilDone(ctx, run.Addr, pause, step); err != nil {
					stop(run.blame(err))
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
		repeat(20*time.Millisecond, func(conn *respclient.Conn, _ int) error { return run.vanish(conn) })
		repeat(min(5*time.Second, duration/10), maintain)
		repeat(duration/soakReadings, func(_ *respclient.Conn, n int) error {
			if n%10 == 0 && run == runs[0] {
				l.progress("%d transactions checked", run.transactions.Load())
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

func repeatUntilDone(ctx context.Context, addr string, pause time.Duration, step func(*respclient.Conn, int) error) error {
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
	size := 16 + scatter(i)%(8192>>(i/40_000%4))
	return []string{"SET", numbered("filler:", i), value(i, size), "EX", "300"}
}

func churn(conn *respclient.Conn, n int) error {
	const batch = 50
	return conn.Stream(series(batch, func(i int) []string { return filler(40_000 + n*batch + i) }), refuseErrors)
}

// maintain saves, rewrites the log and changes the policy, in turn.
func maintain(conn *respclient.Conn, n int) error {
	policies := []string{"volatile-lfu", "volatile-ttl", "volatile-random", "volatile-lru"}
	commands := [][]string{{"BGSAVE", "SCHEDULE"}, {"BGREWRITEAOF"}, {"CONFIG", "SET", "maxmemory-policy", policies[n/3%len(policies)]}}
	reply, err := conn.Do(commands[n%len(commands)]...)
	if strings.Contains(reply.Text, "already in progress") {
		return nil
	}
	return err
}

// lastWords are what clients send before they vanish.
var lastWords = []string{
	"*3\r\n$3\r\nSET\r\n$4\r\nhalf\r\n$100000\r\nof a value",
	"SUBSCRIBE news\r\nPSUBSCRIBE n*\r\n",
	"BLPOP nothing 0\r\n",
	"XREAD BLOCK 0 STREAMS silence $\r\n",
	"WATCH watched\r\nMULTI\r\nSET unfinished 1\r\n",
	"HELLO 3\r\nCLIENT TRACKING on\r\nGET tracked\r\n",
	"SETRANGE wide 20000 x\r\n" + strings.Repeat("GET wide\r\n", 50),
}

func (run *soaking) vanish(publisher *respclient.Conn) error {
	conn, err := respclient.Dial(run.Addr)
	if err != nil {
		return err
	}
	defer conn.Close()
	run.vanished.Add(1)
	if tcp, ok := conn.Socket.(*net.TCPConn); ok && rand.IntN(2) == 0 {
		_ = tcp.SetLinger(0) // closing then resets the connection
	}
	if _, err := conn.Write([]byte(lastWords[rand.IntN(len(lastWords))])); err != nil {
		return err
	}
	_, err = publisher.Do("PUBLISH", "news", "hello")
	return err
}

func (run *soaking) takeReading() error {
	resident, residentErr := run.resident()
	descriptors, descriptorsErr := proc.Descriptors(run.Pid())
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
func (run *soaking) stat(field string) float64 {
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

func (l *lab) printSoak(runs []*soaking, duration time.Duration) error {
	work := report.NewTable(fmt.Sprintf("A soak of %v, with no wrong value", duration), "work done", "ebb", "Redis")
	for _, row := range []struct {
		name   string
		figure func(*soaking) float64
	}{
		{"transactions checked", func(run *soaking) float64 { return float64(run.transactions.Load()) }},
		{"clients that vanished", func(run *soaking) float64 { return float64(run.vanished.Load()) }},
		{"keys evicted", func(run *soaking) float64 { return run.stat("evicted_keys") }},
		{"keys expired", func(run *soaking) float64 { return run.stat("expired_keys") }},
		{"snapshots", func(run *soaking) float64 { return run.stat("rdb_saves") }},
		{"log rewrites", func(run *soaking) float64 { return run.stat("aof_rewrites") }},
	} {
		work.Add(row.name, report.Number(row.figure(runs[0]), 0, ""), report.Number(row.figure(runs[1]), 0, ""))
	}
	l.print(work)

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
		second, last := quarters(pluck(runs[0].readings, row.figure))
		redisSecond, redisLast := quarters(pluck(runs[1].readings, row.figure))
		target := report.AtMost(cell(second*row.factor + row.slack))
		levels.Add(row.name, cell(second), cell(last), cell(redisSecond), cell(redisLast), target.Cell(),
			l.report.Judge(report.Check{Figure: last, Target: target}))
	}
	l.print(levels)
	if l.report.Missed > 0 {
		return errors.New("ebb's use of resources did not stay flat")
	}
	return nil
}
