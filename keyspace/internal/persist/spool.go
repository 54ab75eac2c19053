package persist

import (
	"encoding/binary"
	"errors"
	"sync"
	"sync/atomic"

	"ebb/internal/host/maxprocs"
	"ebb/keyspace/internal/persist/disk"
	"ebb/keyspace/internal/persist/rdb"
)

const (
	// chunkBytes is how much of a snapshot is handed over at a time.
	chunkBytes = 128 << 10
	// The walk pauses while aheadChunks wait for the disk.
	aheadChunks = 16
)

var errCancelled = errors.New("cancelled")

// A spool takes a snapshot's bytes from the keyspace goroutine, which it never makes wait, and writes them to a draft
// on a goroutine of its own.
type spool struct {
	mu     sync.Mutex
	chunks [][]byte
	closed bool

	arrived  chan struct{}
	advanced chan struct{} // a chunk has been written
	spare    chan []byte
	waiting  atomic.Int64 // bytes
	failed   atomic.Bool  // or cancelled: nothing more needs to be encoded

	done chan struct{}
	err  error // set once done is closed
}

// A destination says what a spool does with a snapshot.
type destination struct {
	path     string // as for disk.NewDraft
	checksum bool
	commit   func(*disk.Draft) error
}

// newSpool calls wake, on its own goroutine, whenever it has made room or has ended.
func newSpool(to destination, wake func()) *spool {
	s := &spool{
		arrived: make(chan struct{}, 1), advanced: make(chan struct{}, 1),
		spare: make(chan []byte, aheadChunks), done: make(chan struct{}),
	}
	maxprocs.Go(func() {
		s.err = s.write(to, wake)
		if s.err != nil {
			s.failed.Store(true)
		}
		close(s.done)
		wake()
	})
	return s
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// send queues a chunk, and returns an empty buffer for the next.
func (s *spool) send(chunk []byte) []byte {
	if s.failed.Load() || len(chunk) == 0 {
		return chunk[:0]
	}
	s.waiting.Add(int64(len(chunk)))
	s.mu.Lock()
	s.chunks = append(s.chunks, chunk)
	s.mu.Unlock()
	signal(s.arrived)
	select {
	case buf := <-s.spare:
		return buf
	default:
		return make([]byte, 0, chunkBytes+chunkBytes/4)
	}
}

// close says that the last chunk has been sent.
func (s *spool) close() {
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	signal(s.arrived)
}

// cancel drops the draft, unless it is already being committed.
func (s *spool) cancel() {
	s.failed.Store(true)
	signal(s.arrived)
}

// backlog returns how many bytes wait for the disk.
func (s *spool) backlog() int64 {
	if s.failed.Load() {
		return 0
	}
	return s.waiting.Load()
}

func (s *spool) hasRoom() bool { return s.backlog() < aheadChunks*chunkBytes }

func (s *spool) ended() bool {
	select {
	case <-s.done:
		return true
	default:
		return false
	}
}

func (s *spool) write(to destination, wake func()) error {
	draft, err := disk.NewDraft(to.path)
	if err != nil {
		return err
	}
	if err := s.drain(draft, to.checksum, wake); err != nil {
		draft.Discard()
		return err
	}
	return to.commit(draft)
}

func (s *spool) drain(draft *disk.Draft, checksum bool, wake func()) error {
	var sum uint64
	for {
		chunk, closed := s.next()
		switch {
		case s.failed.Load():
			return errCancelled
		case chunk == nil && closed:
			_, err := draft.Write(binary.LittleEndian.AppendUint64(nil, sum))
			return err
		case chunk == nil:
			<-s.arrived
			continue
		}
		if checksum {
			sum = rdb.Checksum(sum, chunk)
		}
		if _, err := draft.Write(chunk); err != nil {
			return err
		}
		s.waiting.Add(-int64(len(chunk)))
		if cap(chunk) <= 2*chunkBytes && len(s.spare) < cap(s.spare) {
			s.spare <- chunk[:0]
		}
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
