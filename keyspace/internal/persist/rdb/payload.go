package rdb

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
)

// FooterSize is the size of what ends a payload. A payload is the reply of DUMP or FUNCTION DUMP: a value without its
// key, or libraries, and then the footer.
//
//	body | version(2) | CRC-64 of all that(8)
const FooterSize = 10

// ErrFooter reports a payload that is too short or fails its checksum.
var ErrFooter = errors.New("payload version or checksum are wrong")

// ErrNotLibrary reports a payload that holds something other than function libraries.
var ErrNotLibrary = errors.New("given type is not a function")

// Payload seals Buf as a payload of [BaseVersion] and returns it.
func (e *Encoder) Payload() []byte {
	e.Footer(BaseVersion, 0)
	return e.Buf
}

// Footer ends a payload. sum is the [Checksum] of the part that has already been taken from Buf.
func (e *Encoder) Footer(version Version, sum uint64) {
	e.Buf = binary.LittleEndian.AppendUint16(e.Buf, uint16(version))
	e.uint64(Checksum(sum, e.Buf))
}

// A Payload is the body of a payload whose footer has been checked.
type Payload struct {
	// Warn is as for a [Reader].
	Warn func(message string)

	body    []byte
	version Version
	longest uint64
}

// OpenPayload checks a payload's footer. No string within it may expand to more than longest bytes.
func OpenPayload(payload []byte, longest int64) (Payload, error) {
	return OpenPayloadInParts(payload, longest, func() {})
}

// OpenPayloadInParts is [OpenPayload] that calls pause after each part of a large payload.
func OpenPayloadInParts(payload []byte, longest int64, pause func()) (Payload, error) {
	body := len(payload) - FooterSize
	if body < 0 {
		return Payload{}, ErrFooter
	}
	var sum uint64
	for part := range slices.Chunk(payload[:body+2], partSize) {
		sum = Checksum(sum, part)
		if len(part) == partSize {
			pause()
		}
	}
	if sum != binary.LittleEndian.Uint64(payload[body+2:]) {
		return Payload{}, ErrFooter
	}
	version := Version(binary.LittleEndian.Uint16(payload[body:]))
	return Payload{body: payload[:body], version: version, longest: min(uint64(longest), maxString)}, nil
}

func (p Payload) input() input {
	return input{window: p.body, size: int64(len(p.body)), longest: p.longest}
}

// Len returns the size of the body.
func (p Payload) Len() int { return len(p.body) }

// open reads up to the value, and returns its type.
func (p Payload) open(r *Reader) Type {
	r.input, r.version = p.input(), p.version
	encoding := r.byte()
	if encoding == opKeyMetadata && p.version < firstValkey {
		r.skipKeyMetadata()
		encoding = r.byte()
	}
	return r.begin(encoding)
}

// Type returns the type of the payload's value, or zero if it has none.
func (p Payload) Type() Type {
	r := Reader{Warn: func(string) {}}
	if t := p.open(&r); r.err == nil {
		return t
	}
	return 0
}

// Value hands the payload's value to sink.
func (p Payload) Value(sink Sink) error {
	r := Reader{Warn: p.Warn}
	p.open(&r)
	if err := r.Value(sink); err != nil {
		return err
	}
	switch {
	case r.elements == 0:
		r.failf("the collection is empty")
	case r.left() > 0:
		r.failf("%d bytes follow the value", r.left())
	}
	return r.err
}

// DumpLibraries returns the payload of FUNCTION DUMP for libraries with the given source code.
func DumpLibraries(codes [][]byte) []byte {
	e := Encoder{Compress: true}
	for _, code := range codes {
		e.Library(code)
	}
	return e.Payload()
}

// RestoreLibraries returns the source code in a payload of FUNCTION DUMP, which may be at most longest bytes in all.
// Its error is [ErrFooter], [ErrNotLibrary] or an [*Error].
func RestoreLibraries(payload []byte, longest int64) ([][]byte, error) {
	p, err := OpenPayload(payload, longest)
	if err != nil {
		return nil, err
	}
	var codes [][]byte
	for in := p.input(); in.left() > 0; {
		if in.byte() != opLibrary {
			return nil, ErrNotLibrary
		}
		code := in.string()
		if in.err != nil {
			return nil, in.err
		}
		in.longest -= min(in.longest, uint64(len(code)))
		codes = append(codes, bytes.Clone(code))
	}
	return codes, nil
}
