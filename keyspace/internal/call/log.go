package call

import (
	"strconv"

	"ebb/keyspace/internal/journal"
)

// A record that a Recorder logs ends after recordItems items or recordBytes bytes.
const (
	recordItems = 1024
	recordBytes = 64 << 10
)

// Logging reports whether effects are being recorded, so that a handler can skip building a record.
func (c *Call) Logging() bool { return c.Journal.Active() }

// LogAs logs args in place of the command. It may be called several times, or with no arguments to log nothing.
func (c *Call) LogAs(args ...[]byte) {
	c.Logged = true
	if len(args) > 0 {
		c.Journal.Append(c.Targets, c.DB.Index(), args)
	}
}

// Replicate sends the command, which changes no data, to the replicas.
func (c *Call) Replicate() { c.Journal.Append(c.Targets&journal.ToReplicas, c.DB.Index(), c.Args) }

// Decimal returns n as an argument for LogAs.
func Decimal(n int64) []byte { return strconv.AppendInt(nil, n, 10) }

// A Recorder logs any number of items as records of a bounded size, which all begin with the same arguments.
type Recorder struct {
	call   *Call
	record [][]byte
	prefix int
	text   []byte
}

// Record returns a Recorder of records that begin with prefix, such as "SREM key".
func (c *Call) Record(prefix ...[]byte) *Recorder {
	return &Recorder{call: c, record: prefix, prefix: len(prefix)}
}

// Add copies an item, which may consist of several arguments.
func (r *Recorder) Add(item ...[]byte) {
	if !r.call.Logging() {
		return
	}
	for _, arg := range item {
		r.text = append(r.text, arg...)
		r.record = append(r.record, r.text[len(r.text)-len(arg):])
	}
	if len(r.record)-r.prefix >= recordItems || len(r.text) >= recordBytes {
		r.Flush()
	}
}

// Flush logs the items that have been added.
func (r *Recorder) Flush() {
	if len(r.record) > r.prefix {
		r.call.LogAs(r.record...)
	}
	r.record, r.text = r.record[:r.prefix], r.text[:0]
}
