package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"ebb/internal/testkit/launch"
)

func init() {
	register("pgo", "record default.pgo, the profile that guides the compiler", definePGO)
}

func definePGO(flags *flag.FlagSet) func(*harness) error {
	output := flags.String("o", "",
		"write the profile to this `file` instead of default.pgo at the top of the checkout")
	duration := flags.Duration("duration", 400*time.Millisecond,
		"roughly how long each workload lasts; those of GET and SET last five times as long")
	return func(h *harness) error {
		if h.ebb.binary != "" || h.filter != nil {
			return errors.New("pgo profiles the checkout under every workload, so it takes neither -ebb nor -run")
		}
		root, err := launch.Root()
		if err != nil {
			return err
		}
		if _, err := launch.Find("redis-benchmark"); err != nil {
			return err
		}
		h.progress("building ebb")
		// Without the old profile, the new one depends on the sources alone.
		h.ebb.binary, err = launch.Build(h.dir, "-trimpath", "-pgo=off")
		if err != nil {
			return err
		}
		recording := filepath.Join(h.dir, "cpu.pprof")
		err = h.withServers([]serverSpec{h.ebb.with("--cpuprofile", recording)}, func(servers []*server) error {
			if err := h.exercise(servers, *duration); err != nil {
				return err
			}
			return servers[0].Stop(time.Minute)
		})
		if err != nil {
			return err
		}
		profile, err := os.ReadFile(recording)
		if err != nil || len(profile) == 0 {
			return errors.Join(errors.New("ebb wrote no profile"), err)
		}
		path := cmp.Or(*output, filepath.Join(root, "default.pgo"))
		h.progress("writing %s, %d bytes", path, len(profile))
		return writeFile(path, profile)
	}
}

// exercise takes one server through the workloads of the speed table, and the scripts.
func (h *harness) exercise(servers []*server, duration time.Duration) error {
	for _, w := range h.runnable(append(h.workloads(), h.scriptWorkloads()...)) {
		h.progress("%s", w.name)
		limit, policy := "0", "noeviction"
		if w.policy != "" {
			limit, policy = evictingLimit, w.policy
		}
		_, flushErr := servers[0].Do("FLUSHALL")
		_, err := servers[0].Do("CONFIG", "SET", "maxmemory", limit, "maxmemory-policy", policy)
		if err := errors.Join(flushErr, err); err != nil {
			return fmt.Errorf("%s: %w", w.name, err)
		}
		r := runner{rounds: 1, duration: duration}
		if w.headline {
			r.rounds = 5
		}
		if w.reconnects || w.flags != nil {
			continue // they spend their time in the kernel
		}
		if _, err := r.run(servers, w); err != nil {
			return err
		}
	}
	return nil
}
