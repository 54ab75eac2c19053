// Ebb is a Redis-compatible cache that holds its memory limit.
package main

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"ebb/internal/config/loader"
	"ebb/internal/host/daemon"
	"ebb/internal/host/gcpace"
	"ebb/internal/host/machine"
	"ebb/internal/host/maxprocs"
	"ebb/keyspace"
	"ebb/loop"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "ebb:", err)
		os.Exit(1)
	}
}

func run() error {
	// Before the settings, which may come from standard input and can then be read only once.
	if err := machine.LimitMallocArenas(); err != nil {
		fmt.Fprintln(os.Stderr, "ebb: warning:", err)
	}
	cfg, err := loader.Load(os.Args[1:], os.Environ())
	if err != nil {
		return err
	}
	switch cfg.Action {
	case loader.Help:
		_, err = fmt.Print(loader.Usage())
	case loader.Version:
		_, err = fmt.Println(daemon.ThisBuild())
	case loader.Check:
		err = cfg.Describe(os.Stdout)
	case loader.CheckHealth:
		err = daemon.CheckHealth(cfg.Config)
	case loader.Serve:
		err = serve(cfg)
	}
	return err
}

func serve(cfg *loader.Result) error {
	p, err := daemon.Start(cfg)
	if err != nil {
		return err
	}
	defer p.Stop()
	gcpace.Manage(cfg.WatchMaxMemory())
	listeners, err := loop.Listen(cfg.Config)
	if err != nil {
		return err
	}
	defer listeners.Close()
	// The keyspace owns cfg once it runs.
	threads := cfg.IOThreads
	log := p.Log.With("maxmemory", cfg.MaxMemory, "policy", cfg.MaxMemoryPolicy, "config", cfg.File)
	signals := make(chan os.Signal, 1)
	k, err := keyspace.Open(cfg.Config, p.Log, func() {
		maxprocs.Manage(threads)
		signal.Notify(signals, syscall.SIGTERM, syscall.SIGINT) // until now a signal ends the process at once
		p.Ready()
		log.Info("ready to accept connections", "address", listeners.String())
	})
	if err != nil {
		return err
	}
	server, err := loop.Serve(listeners, k, threads, p.Log)
	if err != nil {
		return err
	}
	for {
		select {
		case received := <-signals:
			p.Log.Info("shutting down", "signal", received.String())
			k.Shutdown()
		case <-k.Done():
			return errors.Join(k.Err(), server.Stop())
		}
	}
}
