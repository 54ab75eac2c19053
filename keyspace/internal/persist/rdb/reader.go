package rdb

import (
	"encoding/binary"
	"io"
	"strconv"
)

// A Record is a key, whose value is read by [Reader.Value], or a function library.
// Its slices are good until the next call of [Reader.Next].
type Record struct {
	Type     Type // zero for a library
	DB       uint64
	Key      []byte
	Expires  bool
	Deadline int64  // in Unix milliseconds, if Expires
	Library  []byte // source code
}

// A Reader reads a snapshot. Its errors are of type [*Error], but for io.EOF.
type Reader struct {
	input
	version  int
	record   Record
	encoding byte
	elements int64  // handed to the sink for the current value
	held     []byte // the first of a pair, while the second is read
	digits   [2][20]byte
	entry    entryBuffer
}

// NewReader returns a reader of the snapshot at the start of src, which holds size bytes.
func NewReader(src io.Reader, size int64) *Reader {
	return &Reader{input: input{src: src, size: size, window: make([]byte, 0, min(windowSize, size)), longest: maxString}}
}

// HasMagic reports whether src begins as a snapshot does.
func HasMagic(src io.ReaderAt) bool {
	var head [len(magic)]byte
	n, _ := src.ReadAt(head[:], 0) // whoever reads src next meets the same error and reports it
	return string(head[:n]) == magic
}

// Offset returns how many bytes have been decoded. After io.EOF that is the length of the snapshot.
func (r *Reader) Offset() int64 { return r.offset() }

// Next returns the next record, or io.EOF once the end mark has been read and the checksum agrees.
// After a key, the caller must call [Reader.Value] before it calls Next again.
func (r *Reader) Next() (*Record, error) {
	if r.version == 0 {
		r.header()
	}
	rec := &r.record
	rec.Expires, rec.Deadline = false, 0
	for r.err == nil {
		op := r.byte()
		switch op {
		case opDeadlineMillis:
			rec.Expires, rec.Deadline = true, int64(r.uint64())
		case opDeadlineSeconds:
			rec.Expires, rec.Deadline = true, int64(binary.LittleEndian.Uint32(r.fixed(4)))*1000
		case opSelect:
			rec.DB = r.length()
		case opLibrary:
			rec.Type, rec.Library = 0, r.string()
			return rec, r.err
		case opEnd:
			return nil, r.trailer()
		case opAux, opResize, opSlotInfo, opIdle, opFrequency:
			r.skipHint(op)
		case opLibraryPreRelease:
			r.failf("functions saved by a release candidate of Redis 7.0 are not supported")
		case opModuleAux:
			name, _ := moduleOf(r.length())
			r.failf("data of the module type %q is not supported", name)
		default:
			rec.Type = r.begin(op)
			rec.Key = append(rec.Key[:0], r.string()...)
			return rec, r.err
		}
	}
	return nil, r.err
}

func (r *Reader) begin(encoding byte) Type {
	r.encoding, r.elements = encoding, 0
	t := typeOf(encoding)
	if t == 0 {
		r.failf("unknown value type %d", encoding)
	}
	return t
}

// skipHint passes over a record that describes the server that wrote the file, and not the data.
func (r *Reader) skipHint(op byte) {
	switch op {
	case opAux:
		r.string()
		r.string()
	case opSlotInfo:
		r.length()
		fallthrough
	case opResize:
		r.length()
		fallthrough
	case opIdle:
		r.length()
	case opFrequency:
		r.byte()
	}
}

func (r *Reader) header() {
	head := r.fixed(uint64(len(magic) + 4))
	version, err := strconv.ParseUint(string(head[len(magic):]), 10, 16)
	switch {
	case string(head[:len(magic)]) != magic || err != nil:
		r.failf("not an RDB file: it begins with %q", head)
	case version < 1 || version > newestVersion:
		r.failf("RDB version %d is not supported (1 to %d are)", version, newestVersion)
	}
	r.version = int(version)
}

func (r *Reader) trailer() error {
	if r.version >= firstChecksummed {
		computed := Checksum(r.sum, r.window[:r.pos])
		if stored := r.uint64(); stored != 0 && stored != computed {
			r.failf("wrong checksum: the file says %016x and its contents give %016x", stored, computed)
		}
	}
	if r.err != nil {
		return r.err
	}
	return io.EOF
}

// Foresee appends to keys, up to its capacity, the keys of the strings that come next and are already in memory.
// It is a hint for prefetching: call it between records, and use the keys before the next read.
func (r *Reader) Foresee(keys [][]byte) [][]byte {
	rest := r.window[r.pos:]
	ahead := input{window: rest, size: int64(len(rest)), longest: maxString}
	for len(keys) < cap(keys) {
		op := ahead.byte()
		if op == opDeadlineMillis {
			ahead.uint64()
			op = ahead.byte()
		}
		if ahead.err != nil || typeOf(op) != String {
			break
		}
		keys = append(keys, ahead.take(ahead.stringHead(ahead.byte()).stored))
		ahead.take(ahead.stringHead(ahead.byte()).stored)
	}
	return keys
}
