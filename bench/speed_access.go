package main

import (
	"crypto/tls"
	"errors"
	"net"
	"slices"
	"strconv"
	"sync"

	"ebb/bench/internal/report"
	"ebb/internal/testkit/launch"
	"ebb/internal/testkit/respclient"
	"ebb/internal/testkit/testcert"
)

// usersAndTLS measures what access control and encryption cost.
func (h *harness) usersAndTLS(r runner) {
	table := newComparison("Users and TLS")
	defer h.print(table)
	h.runPart("acl", func() error { return h.restrictedUser(table, r) })
	h.runPart("tls-get", func() error {
		return h.withTLSServers(r, func(servers []tlsServer) error { return h.getOverTLS(table, r, servers) })
	})
	h.runPart("tls-handshakes", func() error {
		// Unpinned, since the clients' half of the handshakes would otherwise share the server's core.
		return h.withTLSServers(runner{}, func(servers []tlsServer) error {
			return h.pingDuringHandshakes(table, r.rounds, servers)
		})
	})
}

// withOptions returns the workload with more options for redis-benchmark.
func (w workload) withOptions(options ...string) workload {
	w.test = slices.Concat(options, w.test)
	return w
}

// prepareServers fills the servers for a workload, and returns the number of requests in a run.
func (r runner) prepareServers(servers []*server, w workload) (requests int, err error) {
	for _, s := range servers {
		if err := w.fill(s, w.load); err != nil {
			return 0, s.wrapError(err)
		}
	}
	return r.calibrate(servers, w)
}

func (h *harness) restrictedUser(table *report.Table, r runner) error {
	w := h.keyed("get", 64)
	users := []workload{w, w.withOptions("--user", "app", "-a", "secret")}
	declaration := []string{"--user", "app", "on", ">secret", "+@read", "+config|get", "~cart:*", "~job:*", "~key:*"}
	specs := []serverSpec{h.ebb.with(declaration...), h.redis.with(declaration...)}
	return h.withServers(r.applyPinning(specs), func(servers []*server) error {
		requests, err := r.prepareServers(servers, w)
		if err != nil {
			return err
		}
		samples, err := interleave(r.rounds, 4, func(i int) (sample, error) {
			return r.once(servers[i/2], users[i%2], requests)
		})
		if err != nil {
			return err
		}
		rates, cpus := medians(samples, sampleRate), medians(samples, sampleCPU)
		h.addComparison(table, comparison{
			name: "GET at depth 64 with three key patterns, over the default user's rate", decimals: 2, unit: "x",
			figures: []float64{rates[1] / rates[0], rates[3] / rates[2]}, target: report.AtLeast(report.Ratio(0.9)),
		})
		h.addComparison(table, comparison{
			name: "the same in requests a CPU second", decimals: 2, unit: "x",
			figures: []float64{cpus[0] / cpus[1], cpus[2] / cpus[3]},
		})
		return nil
	})
}

// A tlsServer has a TLS port beside its plain one.
type tlsServer struct {
	*server
	tlsPort string
	certs   *testcert.Set
}

func (h *harness) withTLSServers(r runner, measure func([]tlsServer) error) error {
	certs, err := testcert.Write(h.dir, "bench")
	if err != nil {
		return err
	}
	specs, secure := h.pair(), make([]tlsServer, 2)
	for i := range specs {
		port, err := launch.FreePort()
		if err != nil {
			return err
		}
		secure[i] = tlsServer{tlsPort: strconv.Itoa(port), certs: certs}
		specs[i] = specs[i].with(append(certs.ServerFlags(), "--tls-port", secure[i].tlsPort)...)
	}
	return h.withServers(r.applyPinning(specs), func(servers []*server) error {
		for i, s := range servers {
			secure[i].server = s
		}
		return measure(secure)
	})
}

func (h *harness) getOverTLS(table *report.Table, r runner, servers []tlsServer) error {
	w := h.keyed("get", 16)
	requests, err := r.prepareServers([]*server{servers[0].server, servers[1].server}, w)
	if err != nil {
		return err
	}
	samples, err := interleave(r.rounds, 2, func(i int) (sample, error) {
		s := servers[i]
		// Runs are long enough for the handshakes to weigh little.
		return r.once(s.server, w.withOptions(append(s.certs.ToolFlags(), "-p", s.tlsPort)...), 4*requests)
	})
	if err != nil {
		return err
	}
	h.addComparison(table, comparison{
		name:        "GET at depth 16 over TLS, requests a CPU second",
		figures:     medians(samples, func(s sample) float64 { return 1e9 / s.cpu }),
		ratioTarget: report.AtLeast(report.Ratio(1.3)),
	})
	return nil
}

func (h *harness) pingDuringHandshakes(table *report.Table, rounds int, servers []tlsServer) error {
	worst, err := interleave(rounds, 2, func(i int) (float64, error) {
		return worstPing(servers[i].server, servers[i].shakeHands)
	})
	if err != nil {
		return err
	}
	h.addComparison(table, comparison{
		name: "worst PING during 1,000 handshakes, 50 at a time", decimals: 1, unit: " ms",
		figures: mapFigures(worst, median), ratioTarget: report.AtMost(report.Ratio(1)),
	})
	return nil
}

func (s tlsServer) shakeHands() error {
	const clients, each = 50, 20
	// Go would otherwise choose a costlier key exchange with ebb than an older OpenSSL can offer.
	config := s.certs.Client.Clone()
	config.CurvePreferences = []tls.CurveID{tls.X25519}
	var running sync.WaitGroup
	errs := make([]error, clients)
	for i := range clients {
		running.Go(func() {
			for n := 0; n < each && errs[i] == nil; n++ {
				errs[i] = pingOverTLS(net.JoinHostPort("127.0.0.1", s.tlsPort), config)
			}
		})
	}
	running.Wait()
	return errors.Join(errs...)
}

func pingOverTLS(address string, config *tls.Config) error {
	conn, err := respclient.Dial(address)
	if err != nil {
		return err
	}
	defer conn.Close()
	config = config.Clone()
	config.ServerName = "localhost"
	conn.Socket = tls.Client(conn.Socket, config)
	_, err = conn.Do("PING")
	return err
}
