package replication

import (
	"strconv"

	"ebb/keyspace/internal/persist/aof"
	"ebb/resp"
)

// maxHeldBytes bounds the arguments of a command that is held back.
const maxHeldBytes = 64 << 10

var (
	multiCommand = encode("MULTI")
	execCommand  = encode("EXEC")
	lineEnd      = []byte("\r\n")
)

// A Recorder turns the journal's effects into the stream.
//
// A unit of several commands stands between MULTI and EXEC, so a unit's first command is held back until it is known
// whether another follows. A large one gets a transaction in any case, which saves copying it twice.
type Recorder struct {
	node          *Node
	held          []byte
	inTransaction bool
}

// NewRecorder returns the journal's reader for a node.
func NewRecorder(node *Node) *Recorder { return &Recorder{node: node} }

// Append implements journal.Reader.
func (r *Recorder) Append(db int, args resp.Command) {
	n := r.node
	if !n.Records() {
		return
	}
	if len(r.held) > 0 {
		r.beginTransaction()
	}
	if db != n.database {
		n.database = db
		n.Append(encode("SELECT", strconv.Itoa(db)))
	}
	if isLarge(args) {
		r.beginTransaction()
		r.appendInParts(args)
		return
	}
	r.held = aof.AppendCommand(r.held, args)
	if r.inTransaction {
		r.release()
	}
}

func isLarge(args resp.Command) bool {
	const framingBytes = 8
	size := len(args) * framingBytes
	for _, arg := range args {
		size += len(arg)
	}
	return size > maxHeldBytes
}

func (r *Recorder) beginTransaction() {
	if !r.inTransaction {
		r.inTransaction = true
		r.node.Append(multiCommand)
		r.release()
	}
}

func (r *Recorder) release() {
	r.node.Append(r.held)
	r.held = r.held[:0]
}

func (r *Recorder) appendInParts(args resp.Command) {
	r.appendHeader('*', len(args))
	for _, arg := range args {
		r.appendHeader('$', len(arg))
		r.node.Append(arg)
		r.node.Append(lineEnd)
	}
}

func (r *Recorder) appendHeader(mark byte, length int) {
	r.held = append(strconv.AppendInt(append(r.held, mark), int64(length), 10), lineEnd...)
	r.release()
}

// Commit implements journal.Reader.
func (r *Recorder) Commit() {
	switch {
	case !r.node.Records():
	case r.inTransaction:
		r.node.Append(execCommand)
	default:
		r.node.Append(r.held)
	}
	r.held, r.inTransaction = r.held[:0], false
}
