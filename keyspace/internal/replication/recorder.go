package replication

import (
	"strconv"

	"ebb/keyspace/internal/persist/aof"
	"ebb/resp"
)

// maxKeptUnitBytes bounds the buffer that is kept from one unit to the next.
const maxKeptUnitBytes = 256 << 10

// A Recorder turns the journal's effects into the stream. It holds a unit back until it is whole.
type Recorder struct {
	node     *Node
	unit     []byte
	commands int
}

// NewRecorder returns the journal's reader for a node.
func NewRecorder(node *Node) *Recorder { return &Recorder{node: node} }

// Append implements journal.Reader.
func (r *Recorder) Append(db int, args resp.Command) {
	r.commands++
	if db != r.node.database {
		r.node.database = db
		r.unit = append(r.unit, encode("SELECT", strconv.Itoa(db))...)
	}
	r.unit = aof.AppendCommand(r.unit, args)
}

// Commit implements journal.Reader.
func (r *Recorder) Commit() {
	switch n := r.node; {
	case !n.Records():
	case r.commands == 1:
		n.Append(r.unit)
	default:
		n.Append([]byte("*1\r\n$5\r\nMULTI\r\n"))
		n.Append(r.unit)
		n.Append([]byte("*1\r\n$4\r\nEXEC\r\n"))
	}
	r.unit, r.commands = r.unit[:0], 0
	if cap(r.unit) > maxKeptUnitBytes {
		r.unit = nil
	}
}
