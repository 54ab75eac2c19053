package replication

import (
	"fmt"
	"io"
	"strconv"
	"time"
)

// Between two ebb servers, the stream travels along with a full copy. It then waits on the replica, and not on the
// primary, which is at its limit and has the only whole data.
//
// The replica announces the capability, and the primary adds the word to +FULLRESYNC. Frames follow until the copy's
// closing mark. Each is a line with its kind and length, and then so many bytes of the copy or of the stream:
//
//	C47\r\n$EOF:...  S31\r\n*3\r\n$3\r\nSET...  C262144\r\n...
const (
	// InterleaveCapability is the word, for REPLCONF capa.
	InterleaveCapability = "ebb-interleave"

	copyFrame   = 'C'
	streamFrame = 'S'

	// While a replica works off its early stream, it takes up to readAheadBytes more before each batch, and waits
	// readAheadTime for them.
	readAheadBytes = 4 * readBytes
	readAheadTime  = 200 * time.Microsecond
)

// takesFrames reports whether the replica is being sent a copy in frames.
func (r *Replica) takesFrames() bool {
	return r.Interleaves && r.copy != nil && r.copy.mark != "" && !r.silent && !r.SnapshotOnly
}

// fillFrames is fillCopy's output for a replica that takes frames. The stream goes first, so nothing follows the mark.
// The replica is sent as much of it as the primary would hold for it.
func (r *Replica) fillFrames(write func([]byte)) {
	n := r.node
	if limit := n.settings.ReplicaOutputLimit.Hard; limit == 0 || r.sent-r.copy.offset < limit {
		r.sent = n.fillFrame(write, streamFrame, n.backlog, r.sent)
		n.trimBacklog()
	}
	r.copied = n.fillFrame(write, copyFrame, r.copy.data, r.copied)
}

func (n *Node) fillFrame(write func([]byte), kind byte, src *buffer, offset int64) int64 {
	if length := min(src.end-offset, fillBytes); length > 0 {
		write(fmt.Appendf(nil, "%c%d\r\n", kind, length))
	}
	return n.fill(write, src, offset)
}

// A frameReader takes frames apart on the link's goroutine. It reads as the copy, and keeps the stream for later.
type frameReader struct {
	link   *link
	unread int64 // of the present frame of the copy
	early  *buffer
	chunk  []byte
}

func newFrameReader(l *link) *frameReader {
	return &frameReader{link: l, early: newBuffer(0), chunk: make([]byte, readBytes)}
}

func (f *frameReader) Read(p []byte) (int, error) {
	for f.unread == 0 {
		if err := f.nextFrame(); err != nil {
			return 0, err
		}
	}
	n, err := f.link.in.Read(p[:min(int64(len(p)), f.unread)])
	f.unread -= int64(n)
	return n, err
}

func (f *frameReader) nextFrame() error {
	header, err := readLine(f.link.in)
	if err != nil {
		return err
	}
	length, err := strconv.ParseInt(header[1:], 10, 64)
	switch {
	case err != nil || length < 0 || header[0] != copyFrame && header[0] != streamFrame:
		return fmt.Errorf("the primary sent %.200q in place of a frame", header)
	case header[0] == copyFrame:
		f.unread = length
		return nil
	}
	return f.keep(length)
}

// keep adds so many bytes from the link to the early stream, or as many as come before an error.
func (f *frameReader) keep(length int64) error {
	for length > 0 {
		n, err := f.link.in.Read(f.chunk[:min(length, readBytes)])
		f.early.append(f.chunk[:n])
		f.link.earlyBytes.Store(f.early.memory())
		if err != nil {
			return err
		}
		length -= int64(n)
	}
	return nil
}

func (f *frameReader) free() {
	f.early.free()
	f.link.earlyBytes.Store(0)
}

// stream returns the stream, once the copy has been read.
func (f *frameReader) stream() io.Reader {
	return io.MultiReader(&earlyStream{f, f.early.end}, f.link.in)
}

// An earlyStream reads what came with the copy. Meanwhile it goes on receiving, or the primary would hold that instead.
type earlyStream struct {
	*frameReader
	limit int64 // it never holds more than at first
}

func (s *earlyStream) Read(p []byte) (int, error) {
	b, conn := s.early, s.link.conn
	if b.start == b.end {
		s.free()
		return 0, io.EOF
	}
	if held := b.end - b.start; held > readAheadBytes && conn.SetReadDeadline(time.Now().Add(readAheadTime)) == nil {
		// A fault shows again after the early stream, which is worth applying in any case.
		_ = s.keep(min(readAheadBytes, s.limit-held))
		_ = conn.SetReadDeadline(time.Time{})
	}
	n := copy(p, b.from(b.start))
	b.trim(b.start + int64(n))
	s.link.earlyBytes.Store(b.memory())
	return n, nil
}
