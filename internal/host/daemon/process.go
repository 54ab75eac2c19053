// Package daemon is what an operator sees of ebb from outside: its log, its PID file, its notices to
// systemd, its profile and its version.
package daemon

import (
	"cmp"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"runtime/pprof"
	"syscall"
	"time"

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

// Start opens the log, and notes in it what the settings ask for in vain.
func Start(c *loader.Result) (*Process, error) {
	// As with Redis, neither a closed terminal nor a log reader that has gone takes the data with it.
	signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE)

	log, err := newLogger(c.Path(c.LogFile), c.Leveler())
	if err != nil {
		return nil, fmt.Errorf("logfile: %w", err)
	}
	for _, directive := range c.Ignored {
		log.Info("directive ignored", "name", directive.Name, "at", directive.Where, "reason", directive.Reason)
	}
	for _, warning := range c.Warnings {
		log.Warn(warning)
	}
	if memory, err := machine.Memory(); err == nil && c.MaxMemory > memory {
		log.Warn("maxmemory is more than the memory there is", "maxmemory", c.MaxMemory, "memory", memory)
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

// Ready tells the world that the server listens and has loaded its data. The PID file waits until now so
// that a server which fails to start leaves that of a running one alone.
func (p *Process) Ready() {
	if p.pidFile != "" {
		// Redis goes on without it too, and many a redis.conf names a place where only root may write.
		err := os.WriteFile(p.pidFile, fmt.Appendf(nil, "%d\n", os.Getpid()), 0o644) //nolint:gosec // for anyone to read
		p.wrotePID = err == nil
		if !p.wrotePID {
			p.Log.Warn("cannot write pidfile", "error", err)
		}
	}
	p.notify("READY=1\nSTATUS=Ready to accept connections")
}

// Stop tells the world that the server is going.
func (p *Process) Stop() {
	p.notify("STOPPING=1")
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

// notify speaks systemd's protocol: one datagram to the socket that the environment names, if it names one.
func (p *Process) notify(state string) {
	socket := os.Getenv("NOTIFY_SOCKET")
	if socket == "" {
		return
	}
	if err := sendDatagram(socket, state); err != nil {
		p.Log.Warn("cannot notify systemd", "error", err)
	}
}

func sendDatagram(socket, text string) error {
	conn, err := net.DialUnix("unixgram", nil, &net.UnixAddr{Name: socket, Net: "unixgram"})
	if err != nil {
		return err
	}
	deadlineErr := conn.SetWriteDeadline(time.Now().Add(time.Second))
	_, err = conn.Write([]byte(text))
	return cmp.Or(deadlineErr, err, conn.Close())
}
