package persist

import (
	"io"
	"os"
	"time"

	"ebb/keyspace/internal/persist/disk"
	"ebb/keyspace/internal/persist/snapshot"
)

// longestStreamWait is how long a stream that takes nothing can hold up a write to a large value.
const longestStreamWait = 200 * time.Millisecond

// A Stream takes a snapshot that goes to no file. Its methods are called on the keyspace goroutine.
type Stream interface {
	// Write must buffer what it cannot pass on. Commands write old values to it whether it has room or not.
	io.Writer
	// HasRoom reports whether the walk may go on.
	HasRoom() bool
	// End tells that the snapshot is complete, or has failed.
	End(err error)
}

// CanExport reports whether a snapshot for replicas can begin now.
func (k *Keeper) CanExport() bool { return k.task == nil && !k.suspended && k.host.Settled() }

// ExportStream begins a snapshot into dst. Call it between units, and only if CanExport.
func (k *Keeper) ExportStream(dst Stream) (cancel func()) {
	t := k.begin(export, &streamDestination{Stream: dst, keeper: k})
	t.done = dst.End
	return t.abandon
}

// ExportFile is ExportStream into a temporary file without a name. done is given that file, open for reading.
func (k *Keeper) ExportFile(done func(*os.File, error)) (cancel func()) {
	dir := k.settings.Dir
	var file *os.File
	create := func() (*disk.TempFile, error) { return disk.CreateUnnamed(dir) }
	t := k.begin(export, newSpool(create, k.host.Wake, func(temp *disk.TempFile) (err error) {
		file, err = temp.Rewind()
		return err
	}))
	t.done = func(err error) { done(file, err) }
	return t.abandon
}

// abandon cancels an export that nobody wants any more.
func (t *task) abandon() {
	if !t.ended() {
		t.cancel()
	}
}

// ExportKeyless returns a snapshot that holds no keys.
func (k *Keeper) ExportKeyless(withLibraries bool) []byte {
	var libraries [][]byte
	if withLibraries {
		libraries = k.host.Libraries()
	}
	return snapshot.Keyless(libraries)
}

// A streamDestination lets the walk go at a stream's pace, but not at the cost of writers. A disk may make them wait,
// and a replica may not.
type streamDestination struct {
	Stream
	keeper    *Keeper
	lastRoom  time.Duration // when the stream last had room
	cancelled bool
}

func (s *streamDestination) hasRoom() bool {
	now, writer := s.keeper.clock.Elapsed(), s.keeper.task.writer
	if s.cancelled || s.HasRoom() {
		s.lastRoom = now
		return true
	}
	return writer.Buffered() > minBacklog/2 || writer.Awaited() && now-s.lastRoom > longestStreamWait
}

// awaitRoom gives the export up, since the stream cannot drain while the keyspace goroutine waits.
func (s *streamDestination) awaitRoom() { s.keeper.task.cancel() }

func (s *streamDestination) cancel()      { s.cancelled = true }
func (*streamDestination) backlog() int64 { return 0 }
func (*streamDestination) close()         {}
func (*streamDestination) ended() bool    { return true }
func (*streamDestination) result() error  { return nil }
