package main

import (
	"errors"
	"io"
	"math/rand/v2"
	"strconv"

	"ebb/bench/internal/report"
	"ebb/bench/internal/trace"
	"ebb/bench/internal/usage"
	"ebb/internal/testkit/respclient"
)

// redis-benchmark can neither skew its keys nor vary its values, so these loads are sent from here.

const pipelineConnections = 50

// A pipelinedLoad is batches of commands that are encoded in advance.
type pipelinedLoad struct {
	batches    []request
	replyBytes []int
	requests   int
}

// newPipelinedLoad takes each command, and the length of its reply, from command.
func newPipelinedLoad(requests, depth int, command func(i int) (args []string, replyBytes int)) pipelinedLoad {
	ld := pipelinedLoad{requests: requests}
	for i := range requests {
		if i%depth == 0 {
			ld.batches, ld.replyBytes = append(ld.batches, nil), append(ld.replyBytes, 0)
		}
		args, replyBytes := command(i)
		ld.batches[i/depth] = respclient.AppendCommand(ld.batches[i/depth], args...)
		ld.replyBytes[i/depth] += replyBytes
	}
	return ld
}

func bulkBytes(n int) int { return len("$\r\n\r\n") + len(strconv.Itoa(n)) + n }

// efficiency sends the load, and returns the requests for each second of the server's CPU time.
func (ld pipelinedLoad) efficiency(s *server) (float64, error) {
	before, beforeErr := usage.CPU(s.Pid())
	results := make(chan error)
	for first := range pipelineConnections {
		go func() { results <- ld.sendShare(s, first) }()
	}
	var err error
	for range pipelineConnections {
		if shareErr := <-results; shareErr != nil {
			err = shareErr
		}
	}
	after, afterErr := usage.CPU(s.Pid())
	return float64(ld.requests) / (after - before).Seconds(), errors.Join(beforeErr, err, afterErr)
}

// sendShare sends one connection's batches. A miss or an error gives a reply of another length, and so fails it.
func (ld pipelinedLoad) sendShare(s *server, first int) error {
	conn, err := respclient.Dial(s.Addr)
	if err != nil {
		return err
	}
	defer conn.Close()
	var replies []byte
	for i := first; i < len(ld.batches); i += pipelineConnections {
		if _, err := conn.Write(ld.batches[i]); err != nil {
			return err
		}
		if cap(replies) < ld.replyBytes[i] {
			replies = make([]byte, 2*ld.replyBytes[i])
		}
		if _, err := io.ReadFull(conn, replies[:ld.replyBytes[i]]); err != nil {
			return err
		}
	}
	if reply, err := conn.Do("PING"); err != nil || reply.Text != "PONG" {
		return errors.Join(errors.New("the replies are longer than expected"), err)
	}
	return nil
}

// compare returns each server's median efficiency, after a round to warm up.
func (ld pipelinedLoad) compare(rounds int, servers []*server) ([]float64, error) {
	if _, err := measureEach(servers, ld.efficiency); err != nil {
		return nil, err
	}
	results, err := interleave(rounds, len(servers), func(i int) (float64, error) {
		efficiency, err := ld.efficiency(servers[i])
		return efficiency, servers[i].wrapError(err)
	})
	return mapFigures(results, median), err
}

// skewedGets reads as many keys as Redis can hold, once ebb has compressed them all.
func (b compressionBench) skewedGets(table *report.Table) error {
	keys := b.limit * 2 / 3 / b.meanLength()
	ranks := trace.ZipfRanks(keys, b.scaled(1_000_000))
	ld := newPipelinedLoad(len(ranks), 16, func(i int) ([]string, int) {
		return []string{"GET", key(ranks[i])}, bulkBytes(len(b.record(ranks[i])))
	})
	return b.withServers(b.entrants(), func(servers []*server) error {
		for _, s := range servers {
			if err := b.setRecords(s, keys, 0); err != nil {
				return s.wrapError(err)
			}
		}
		if err := servers[0].await("memory", "compression_pending", func(n float64) bool { return n == 0 }); err != nil {
			return err
		}
		figures, err := ld.compare(b.rounds, servers)
		if err == nil {
			b.addComparison(table, comparison{
				name: "GETs a CPU second, depth 16, keys by Zipf's law (0.9)", figures: figures,
				ratioTarget: report.AtLeast(report.Ratio(1)),
			})
		}
		return err
	})
}

// randomValues measures what compression costs where it can gain nothing.
func (b compressionBench) randomValues() error {
	const size = 1000
	noise := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	keys, text := b.limit/2/size, string(noise)
	sets := newPipelinedLoad(2*keys, 64, func(i int) ([]string, int) {
		from := hashInt(i) % (len(text) - size)
		return []string{"SET", key(i % keys), text[from : from+size]}, len("+OK\r\n")
	})
	gets := newPipelinedLoad(4*keys, 64, func(i int) ([]string, int) {
		return []string{"GET", key(hashInt(i) % keys)}, bulkBytes(size)
	})
	table := report.NewTable("Requests a CPU second with 1000 random bytes, depth 64",
		"command", "compression on", "off", "on / off", "target", "result")
	defer b.print(table)
	return b.withServers([]serverSpec{b.entrants()[0], b.limited(b.ebb)}, func(servers []*server) error {
		for i, ld := range []pipelinedLoad{sets, gets} {
			figures, err := ld.compare(3*b.rounds, servers)
			if err != nil {
				return err
			}
			check := report.Check{Figure: figures[0] / figures[1], Target: report.AtLeast(report.Ratio(0.95))}
			table.Add([]string{"SET", "GET"}[i], report.Number(figures[0], 0, ""), report.Number(figures[1], 0, ""),
				report.Ratio(check.Figure), check.Target.Cell(), b.report.Judge(check))
		}
		return nil
	})
}
