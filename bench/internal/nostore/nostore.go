// Package nostore is ebb's event loop with nothing behind it. It gives each command a reply of the right shape and
// size, so its speed is the limit of what a faster keyspace could gain.
package nostore

import (
	"log/slog"
	"slices"

	"ebb/internal/config"
	"ebb/internal/config/loader"
	"ebb/internal/host/maxprocs"
	"ebb/keyspace"
	"ebb/loop"
	"ebb/resp"
)

// Serve runs the server with ebb's flags. It returns only an error.
func Serve(flags []string) error {
	cfg, err := loader.Load(flags, nil)
	if err != nil {
		return err
	}
	listeners, err := loop.Listen(cfg.Config)
	if err != nil {
		return err
	}
	maxprocs.Manage(1)
	if _, err := loop.Serve(listeners, &responder{settings: &cfg.Settings}, 1, slog.Default()); err != nil {
		return err
	}
	select {}
}

// A responder answers batches. Every value that it returns is as long as the last one that it was given.
type responder struct {
	settings *config.Settings
	reply    resp.Writer
	value    []byte
}

// batchOutputBytes ends a batch early, as it does in ebb.
const batchOutputBytes = 256 << 10

func (r *responder) Do(b *keyspace.Batch) {
	b.Result = keyspace.Result{
		Limits: resp.Limits{MaxBulkBytes: int(r.settings.ProtoMaxBulkLen)}, Nap: r.settings.IONap,
	}
	if b.Gone || b.Fault != nil {
		b.Status = keyspace.Killed
		return
	}
	r.reply.Swap(&b.Output)
	for ; b.Done < len(b.Commands) && r.reply.Len() < batchOutputBytes; b.Done++ {
		r.answer(b.Commands[b.Done])
	}
	r.reply.Swap(&b.Output)
}

func (r *responder) answer(args resp.Command) {
	w := &r.reply
	switch string(args[0]) {
	case "GET", "LPOP", "RPOP", "SPOP":
		w.Bulk(r.value)
	case "SET", "MSET":
		r.remember(args[2])
		w.OK()
	case "RPUSH", "SADD":
		r.remember(args[2])
		w.Int(1)
	case "PING":
		w.Status("PONG")
	case "INFO":
		w.Bulk(nil)
	case "ZPOPMIN", "CONFIG":
		w.Array(2)
		w.BulkString("element:000000000000")
		w.BulkString("123456")
	case "LRANGE":
		last, _ := resp.ParseInt(args[3])
		w.Array(int(last) + 1)
		for range last + 1 {
			w.Bulk(r.value)
		}
	default:
		w.Int(1)
	}
}

func (r *responder) remember(value []byte) {
	r.value = slices.Grow(r.value[:0], len(value))[:len(value)]
}
