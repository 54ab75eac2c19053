// Package daemon is what an operator sees of ebb from outside: its log, its PID file, its notices to
// systemd, its profile and its version.
package daemon

import (
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"runtime/pprof"
	"syscall"

	"ebb/internal/config/loader"
	"ebb/internal/host/machine"
)

// A Process reports on one run of the server.
type Process struct {
	Log *slog.Logger

	pidFile  string
	wrotePID bool
	profile  *os.File
}

// Start opens the log, warns of settings that have no effect, and lowers maxclients to what the system allows.
func Start(c *loader.Result) (*Process, error) {
	// As with Redis, the server outlives a closed terminal and a closed log pipe.
	signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE)

	log, err := newLogger(c.Path(c.LogFile), c.Leveler())
	if err != nil {
		return nil, fmt.Errorf("logfile: %w", err)
	}
	for _, directive := range c.Ignored {
		log.Warn("setting skipped", "name", directive.Name, "at", directive.Where, "reason", directive.Reason)
	}
	for _, warning := range c.Warnings {
		log.Warn(warning)
	}
	if memory, err := machine.Memory(); err == nil && c.MaxMemory > memory {
		log.Warn("maxmemory is more than the memory there is", "maxmemory", c.MaxMemory, "memory", memory)
	}
	c.MaxConnections = machine.MaxConnections(c.IOThreads)
	if c.MaxClients > c.MaxConnections {
		log.Warn("maxclients is lowered to fit the descriptor limit; raise it with ulimit -n or LimitNOFILE",
			"wanted", c.MaxClients, "maxclients", c.MaxConnections)
		c.MaxClients = c.MaxConnections
	}
	p := &Process{Log: log, pidFile: c.Path(c.PIDFile)}
	if c.CPUProfile != "" {
		p.profile, err = os.Create(c.CPUProfile)
		if err == nil {
			err = pprof.StartCPUProfile(p.profile)
		}
		if err != nil {
			return nil, fmt.Errorf("--cpuprofile: %w", err)
		}
	}
	return p, nil
}

// Ready announces that the server listens and has loaded its data. The PID file waits until now so
// that a server which fails to start leaves that of a running one alone.
func (p *Process) Ready() {
	if p.pidFile != "" {
		// Redis goes on without it too, and many a redis.conf names a place where only root may write.
		err := os.WriteFile(p.pidFile, fmt.Appendf(nil, "%d\n", os.Getpid()), 0o644)
		p.wrotePID = err == nil
		if !p.wrotePID {
			p.Log.Warn("cannot write pidfile", "error", err)
		}
	}
	notify(p.Log, "READY=1\nSTATUS=Ready to accept connections")
}

// Stop finishes the profile and removes the PID file.
func (p *Process) Stop() {

	if p.profile != nil {
		pprof.StopCPUProfile()
		if err := p.profile.Close(); err != nil {
			p.Log.Warn("cannot write the CPU profile", "error", err)
		}
	}
	if p.wrotePID {
		if err := os.Remove(p.pidFile); err != nil {
			p.Log.Warn("cannot remove pidfile", "error", err)
		}
	}
}
