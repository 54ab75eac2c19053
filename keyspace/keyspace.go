// Package keyspace is the actor that owns all data. One goroutine takes batches of commands from one channel,
// and between batches does its chores in slices. Nothing else touches the data, so it has no locks.
package keyspace

import (
	"log/slog"
	"runtime"
	"time"

	"ebb/expire"
	"ebb/internal/buffer"
	"ebb/internal/config"
	"ebb/keyspace/internal/server"
)

const (
	inboxCapacity = 1024
	// While there are chores, a slice of them and a turn of the clients alternate.
	sliceTime = 500 * time.Microsecond
	turnTime  = time.Millisecond
)

// A Keyspace is the databases and the goroutine that serves them.
type Keyspace struct {
	inbox   chan *Batch
	server  *server.Server
	running *Batch // whose commands are running
	turn    *time.Timer
	wanted  bool // a batch was waiting when the clients' last turn began
	stopped bool
	done    chan struct{}
	closed  chan struct{}
	loaded  chan struct{}
	err     error // set before loaded or done is closed
}

// Start loads the data, and returns the running keyspace. Its goroutine owns cfg from then on.
func Start(cfg *config.Config, log *slog.Logger) (*Keyspace, error) {
	return start(cfg, log, expire.System())
}

func start(cfg *config.Config, log *slog.Logger, source expire.Source) (*Keyspace, error) {
	k, err := open(cfg, log, source, func() {})
	if err != nil {
		return nil, err
	}
	<-k.loaded
	if k.err != nil {
		k.Close()
		return nil, k.err
	}
	return k, nil
}

// Shutdown asks the keyspace to stop as the SHUTDOWN command does.
func (k *Keyspace) Shutdown() {
	<-k.loaded
	k.post(k.server.Shutdown)
}

// Done is closed when the keyspace has stopped. It then closes every client that sends a batch.
func (k *Keyspace) Done() <-chan struct{} { return k.done }

// Err returns, once the keyspace is done, why it could not load or save its data.
func (k *Keyspace) Err() error { return k.err }

// Close ends the goroutine and frees the data. No batch may be sent afterwards.
func (k *Keyspace) Close() {
	<-k.loaded
	k.post(func() {
		k.server.Close()
		close(k.closed)
		runtime.Goexit()
	})
	<-k.closed
}

func (k *Keyspace) post(task func()) { k.send(&Batch{task: task}) }

func (k *Keyspace) send(b *Batch) bool {
	select {
	case k.inbox <- b:
		return true
	case <-k.closed:
		return false
	}
}

// tick sends the cycle through the inbox, so that the keyspace goroutine waits on one channel only.
func (k *Keyspace) tick() {
	for cycle := (&Batch{task: k.server.Cycle}); k.send(cycle); {
		time.Sleep(server.CycleTime)
	}
}

func (k *Keyspace) run(ready func()) {
	if err := k.server.Load(); err != nil {
		(*host)(k).Stop(err)
	} else {
		ready()
	}
	close(k.loaded)
	for {
		if k.stopped || !k.server.Chores.Pending() {
			k.serve(<-k.inbox)
			continue
		}
		k.server.Chores.Run(sliceTime)
		if k.server.Chores.Pending() {
			k.serveWaiting()
		}
	}
}

// serveWaiting gives the clients a turn. A loop sends one batch at a time, so an empty inbox does not show that it
// has no more. Clients that were waiting twice in a row are therefore waited for, until their turn is over.
func (k *Keyspace) serveWaiting() {
	runtime.Gosched() // a loop that shares this thread needs it to bring a batch
	if k.wanted && len(k.inbox) == 0 {
		runtime.Gosched() // and after a slice it is due to yield once itself
	}
	busy := k.wanted && len(k.inbox) > 0
	k.wanted = len(k.inbox) > 0
	if !k.wanted {
		return
	}
	clock := k.server.Clock
	until := clock.Stopwatch() + turnTime
	if !busy {
		for len(k.inbox) > 0 && clock.Stopwatch() < until {
			k.serve(<-k.inbox)
			runtime.Gosched()
		}
		return
	}
	k.turn.Reset(turnTime)
	defer k.turn.Stop()
	for clock.Stopwatch() < until {
		select {
		case b := <-k.inbox:
			k.serve(b)
		case <-k.turn.C:
			return
		}
	}
}

// host is the Keyspace as its commands see it.
type host Keyspace

func (h *host) Post(task func()) { (*Keyspace)(h).post(task) }

func (h *host) ServeOthers() {
	k := (*Keyspace)(h)
	if b := k.running; b != nil {
		k.running = nil
		k.finish(b)
	}
	k.serveWaiting()
}

func (h *host) Stop(lost error) {
	if !h.stopped {
		h.stopped, h.err = true, lost
		close(h.done)
	}
}

// Open is Start without waiting for the data. While that loads, INFO is answered and other commands wait. Then ready
// is called, on the keyspace goroutine. If the data cannot be loaded, the keyspace stops instead.
func Open(cfg *config.Config, log *slog.Logger, ready func()) (*Keyspace, error) {
	return open(cfg, log, expire.System(), ready)
}

func open(cfg *config.Config, log *slog.Logger, source expire.Source, ready func()) (*Keyspace, error) {
	k := &Keyspace{
		inbox: make(chan *Batch, inboxCapacity), turn: time.NewTimer(0),
		done: make(chan struct{}), closed: make(chan struct{}), loaded: make(chan struct{}),
	}
	var err error
	k.server, err = server.New(cfg, expire.NewClock(source), log, (*host)(k))
	if err != nil {
		return nil, err
	}
	go k.run(ready)
	go k.tick()
	return k, nil
}

func (h *host) KeepInput() (buffer.Buffer, bool) {
	if b := h.running; b != nil && b.KeepInput != nil {
		return b.KeepInput(b.Done)
	}
	return buffer.Buffer{}, false
}
