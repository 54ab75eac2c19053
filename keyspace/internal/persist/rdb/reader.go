package rdb

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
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
	// Warn hears of each thing that is repaired or left out. If it is nil, such a thing is an error.
	Warn func(message string)
	// SeeAux, if not nil, is shown each auxiliary field, however long. It must not keep the slices.
	SeeAux func(name, value []byte)

	input
	version   Version
	aux       map[string]string
	templates map[uint64]template
	record    Record
	encoding  byte
	elements  int64  // handed to the sink for the current value
	held      []byte // the first of a pair, while the second is read
	digits    [2][20]byte
	entry     entryBuffer
}

// NewReader returns a reader of the snapshot at the start of src, which holds size bytes or has [UnknownSize].
func NewReader(src io.Reader, size int64) *Reader {
	window := make([]byte, 0, min(windowSize, size))
	return &Reader{input: input{src: src, size: size, window: window, longest: maxString}, aux: map[string]string{}}
}

// HasMagic reports whether src begins as a snapshot does.
func HasMagic(src io.ReaderAt) bool {
	var head [headerSize]byte
	_, _ = src.ReadAt(head[:], 0) // whoever reads src next meets the same error and reports it
	return bytes.HasPrefix(head[:], []byte(redisMagic)) || bytes.HasPrefix(head[:], []byte(valkeyMagic))
}

// Aux returns the auxiliary fields read so far: short facts about the file and the server that wrote it.
func (r *Reader) Aux() map[string]string { return r.aux }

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
		switch op := r.byte(); op {
		case opDeadlineMillis:
			rec.Expires, rec.Deadline = true, int64(r.uint64())
		case opDeadlineSeconds:
			rec.Expires, rec.Deadline = true, int64(binary.LittleEndian.Uint32(r.fixed(4)))*1000
		case opSelect:
			rec.DB = r.length()
		case opLibrary:
			rec.Type, rec.Library = 0, r.string()
			return rec, r.failure(nil)
		case opEnd:
			return nil, r.trailer()
		default:
			if op < lowestOpcode {
				return r.key(op)
			}
			r.otherRecord(op)
		}
	}
	return nil, r.failure(nil)
}

func (r *Reader) key(encoding byte) (*Record, error) {
	rec := &r.record
	rec.Key = append(rec.Key[:0], r.string()...)
	rec.Type = r.begin(encoding)
	return rec, r.failure(rec.Key)
}

func (r *Reader) begin(encoding byte) Type {
	r.encoding, r.elements = encoding, 0
	t := r.version.typeOf(encoding)
	if t == 0 {
		r.failf("unknown value type %d", encoding)
	}
	return t
}

// failure returns the input's error, if it has one, with the key that it is about and who wrote the input.
func (r *Reader) failure(key []byte) error {
	if r.err == nil {
		return nil
	}
	var at *Error
	if !errors.As(r.err, &at) {
		return r.err
	}
	err := at.Err
	if len(key) > 0 {
		err = fmt.Errorf("key %.100q: %w", key, err)
	}
	if r.version != 0 {
		err = fmt.Errorf("%w (%s)", err, r.origin())
	}
	return &Error{at.Offset, err}
}

func (r *Reader) origin() string {
	origin := fmt.Sprintf("RDB version %d", r.version)
	if release, ok := r.aux["valkey-ver"]; ok {
		return fmt.Sprintf("%s, written by Valkey %q", origin, release)
	}
	if release, ok := r.aux["redis-ver"]; ok {
		return fmt.Sprintf("%s, written by Redis %q", origin, release)
	}
	return origin
}

// warnf reports something that is repaired or left out, and what is done about it.
func (r *Reader) warnf(remedy, format string, args ...any) {
	switch {
	case r.Warn == nil:
		r.failf(format, args...)
	case r.err == nil:
		r.Warn(fmt.Sprintf(format, args...) + ": " + remedy)
	}
}

// otherRecord reads a record that holds neither a key nor a library.
func (r *Reader) otherRecord(op byte) {
	valkey := r.version >= firstValkey
	switch {
	case op == opAux:
		r.auxField()
	case op == opSlotInfo:
		r.skipLengths(3)
	case op == opResize:
		r.skipLengths(2)
	case op == opIdle:
		r.skipLengths(1)
	case op == opFrequency:
		r.byte()
	case op == opModuleAux:
		r.skipModuleAux()
	case op == opKeyMetadata && valkey:
		r.string() // the name of a cluster's slot import, whose ranges follow
		r.repeat(func() { r.skipLengths(2) })
	case op == opKeyMetadata:
		r.skipKeyMetadata()
	case op == opHashTemplate && !valkey:
		r.defineTemplate()
	case op == opLibraryPreRelease:
		r.failf("functions saved by a release candidate of Redis 7.0 are not supported")
	default:
		r.failf("unknown record type %d", op)
	}
}

func (r *Reader) skipLengths(n int) {
	for range n {
		r.length()
	}
}

func (r *Reader) auxField() {
	const maxFields, maxBytes = 64, 128
	r.held = append(r.held[:0], r.string()...)
	value := r.string()
	if r.SeeAux != nil {
		r.SeeAux(r.held, value)
	}
	if len(r.aux) < maxFields && len(r.held)+len(value) <= maxBytes {
		r.aux[string(r.held)] = string(value)
	}
}

func (r *Reader) header() {
	head := string(r.fixed(headerSize))
	digits, isRedis := strings.CutPrefix(head, redisMagic)
	digits, isValkey := strings.CutPrefix(digits, valkeyMagic)
	version, err := strconv.ParseUint(digits, 10, 16)
	if err != nil || version == 0 || isRedis == isValkey || isValkey && Version(version) < firstValkey {
		r.failf("not an RDB file: it begins with %q", head)
		return
	}
	r.version = Version(version)
}

func (r *Reader) trailer() error {
	if r.version >= firstChecksummed {
		computed := Checksum(r.sum, r.window[:r.pos])
		if stored := r.uint64(); stored != 0 && stored != computed {
			r.failf("wrong checksum: the file says %016x and its contents give %016x", stored, computed)
		}
	}
	if r.err != nil {
		return r.failure(nil)
	}
	return io.EOF
}

// PeekKeys appends to keys, up to its capacity, the keys of the strings that come next and are already in memory.
// It is a hint for prefetching: call it between records, and use the keys before the next read.
func (r *Reader) PeekKeys(keys [][]byte) [][]byte {
	rest := r.window[r.pos:]
	ahead := input{window: rest, size: int64(len(rest)), longest: maxString}
	for len(keys) < cap(keys) {
		op := ahead.byte()
		if op == opDeadlineMillis {
			ahead.uint64()
			op = ahead.byte()
		}
		if ahead.err != nil || op != encString {
			break
		}
		keys = append(keys, ahead.take(ahead.stringHead(ahead.byte()).stored))
		ahead.take(ahead.stringHead(ahead.byte()).stored)
	}
	return keys
}
