package persist

import (
	"sync"
	"sync/atomic"

	"ebb/keyspace/internal/persist/disk"
	"ebb/keyspace/internal/persist/snapshot"
)

const (
	// chunkBytes of a snapshot are written with one system call.
	chunkBytes = 512 << 10
	// The walk pauses while aheadChunks wait for the disk.
	aheadChunks = 4
)

// A spool is the destination of a snapshot that goes to a file. It never makes the keyspace goroutine wait: it queues
// the bytes, and writes them to a temporary file on a goroutine of its own.
type spool struct {
	filling []byte // the keyspace goroutine's

	mu     sync.Mutex
	chunks [][]byte
	closed bool

	arrived   chan struct{}
	advanced  chan struct{} // a chunk has been written
	spare     chan []byte
	waiting   atomic.Int64 // bytes
	cancelled atomic.Bool

	done chan struct{}
	err  error // set once done is closed
}

// newSpool writes a file from create, which commit is given once it is complete. It calls wake, on its own goroutine,
// whenever it has made room or has ended.
func newSpool(create func() (*disk.TempFile, error), wake func(), commit func(*disk.TempFile) error) *spool {
	s := &spool{
		arrived: make(chan struct{}, 1), advanced: make(chan struct{}, 1),
		spare: make(chan []byte, aheadChunks), done: make(chan struct{}),
	}
	go func() {
		s.err = s.writeFile(create, commit, wake)
		close(s.done)
		wake()
	}()
	return s
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Write queues a copy of p.
func (s *spool) Write(p []byte) (int, error) {
	if s.ended() {
		return 0, s.err
	}
	for rest := p; len(rest) > 0; {
		if s.filling == nil {
			s.filling = s.emptyChunk()
		}
		n := min(len(rest), chunkBytes-len(s.filling))
		s.filling, rest = append(s.filling, rest[:n]...), rest[n:]
		if len(s.filling) == chunkBytes {
			s.queue(false)
		}
	}
	return len(p), nil
}

func (s *spool) emptyChunk() []byte {
	select {
	case chunk := <-s.spare:
		return chunk
	default:
		return make([]byte, 0, chunkBytes)
	}
}

func (s *spool) queue(last bool) {
	s.waiting.Add(int64(len(s.filling)))
	s.mu.Lock()
	if len(s.filling) > 0 {
		s.chunks = append(s.chunks, s.filling)
	}
	s.closed = last
	s.mu.Unlock()
	s.filling = nil
	signal(s.arrived)
}

// close has the file committed once all of it is written.
func (s *spool) close() { s.queue(true) }

// cancel drops the file, unless it is already being committed.
func (s *spool) cancel() {
	s.cancelled.Store(true)
	signal(s.arrived)
}

// backlog returns how many bytes wait for the disk.
func (s *spool) backlog() int64 {
	if s.cancelled.Load() || s.ended() {
		return 0
	}
	return s.waiting.Load()
}

func (s *spool) hasRoom() bool { return s.backlog() < aheadChunks*chunkBytes }

// awaitRoom waits until a chunk has been written, or the spool has ended.
func (s *spool) awaitRoom() {
	select {
	case <-s.advanced:
	case <-s.done:
	}
}

func (s *spool) ended() bool {
	select {
	case <-s.done:
		return true
	default:
		return false
	}
}

func (s *spool) result() error {
	<-s.done
	return s.err
}

func (s *spool) writeFile(create func() (*disk.TempFile, error), commit func(*disk.TempFile) error, wake func()) error {
	file, err := create()
	if err != nil {
		return err
	}
	if err := s.drain(file, wake); err != nil {
		file.Discard()
		return err
	}
	return commit(file)
}

func (s *spool) drain(file *disk.TempFile, wake func()) error {
	for {
		chunk, closed := s.next()
		switch {
		case s.cancelled.Load():
			return snapshot.ErrCancelled
		case chunk == nil && closed:
			return nil
		case chunk == nil:
			<-s.arrived
			continue
		}
		if _, err := file.Write(chunk); err != nil {
			return err
		}
		if len(s.spare) < cap(s.spare) {
			s.spare <- chunk[:0]
		}
		s.waiting.Add(-int64(len(chunk)))
		signal(s.advanced)
		wake()
	}
}

func (s *spool) next() (chunk []byte, closed bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.chunks) > 0 {
		chunk, s.chunks[0] = s.chunks[0], nil
		s.chunks = s.chunks[1:]
	}
	return chunk, s.closed
}
