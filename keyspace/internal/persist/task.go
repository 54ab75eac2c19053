package persist

import (
	"cmp"
	"io"
	"time"

	"ebb/keyspace/internal/persist/snapshot"
)

// A taskKind says what a snapshot is for.
type taskKind uint8

const (
	save    taskKind = iota // it replaces dbfilename
	rewrite                 // it becomes the log's base
	export                  // it goes to replicas
)

// A destination takes a snapshot's bytes on the keyspace goroutine, without making it wait.
type destination interface {
	io.Writer
	// hasRoom reports whether the walk may go on.
	hasRoom() bool
	// awaitRoom waits until that may have changed.
	awaitRoom()
	// backlog returns how many bytes wait for the disk.
	backlog() int64
	// close follows the last byte. cancel says that there will be none.
	close()
	cancel()
	// ended reports whether it has finished with the snapshot. result waits for that.
	ended() bool
	result() error
}

// A task is a snapshot in progress.
type task struct {
	kind      taskKind
	writer    *snapshot.Writer
	dst       destination
	began     time.Duration
	changes   int64
	cancelled bool
	done      func(error) // of an export
}

func (t *task) cancel() {
	t.cancelled = true
	t.writer.Cancel()
	t.dst.cancel()
}

// step advances the walk, and tells the destination if that has ended or failed.
func (t *task) step() {
	t.writer.Step()
	switch {
	case t.writer.Err() != nil:
		t.dst.cancel()
	case t.writer.Done():
		t.dst.close()
	}
}

// backlog returns how many bytes are held in memory on their way out.
func (t *task) backlog() int64 { return t.dst.backlog() + t.writer.Buffered() }

// ended reports whether both the walk and the writing are over.
func (t *task) ended() bool { return t.writer.Done() && t.dst.ended() }

// complete does all that is left of the walk, and waits for the disk where it must.
func (t *task) complete() {
	for !t.writer.Done() {
		if t.dst.hasRoom() {
			t.step()
		} else {
			t.dst.awaitRoom()
		}
	}
}

// result waits until the snapshot is written, and returns why it failed.
func (t *task) result() error {
	err := t.dst.result()
	return cmp.Or(t.writer.Err(), err)
}
