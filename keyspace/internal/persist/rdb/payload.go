package rdb

import (
	"bytes"
	"encoding/binary"
	"errors"
)

// A payload is what DUMP and FUNCTION DUMP return: a value without its key, or libraries, and then a footer.
//
//	body | version(2) | CRC-64 of all that(8)
const footerSize = 10

// ErrFooter reports a payload that is too short, is of an unknown version, or fails its checksum.
var ErrFooter = errors.New("payload version or checksum are wrong")

// ErrNotLibrary reports a payload that holds something other than function libraries.
var ErrNotLibrary = errors.New("given type is not a function")

// Payload seals Buf as a payload and returns it.
func (e *Encoder) Payload() []byte {
	e.Buf = binary.LittleEndian.AppendUint16(e.Buf, writeVersion)
	e.uint64(Checksum(0, e.Buf))
	return e.Buf
}

// A Payload is the body of a payload whose footer has been checked.
type Payload struct {
	body    []byte
	longest uint64
}

// OpenPayload checks a payload's footer. No string within it may expand to more than longest bytes.
func OpenPayload(payload []byte, longest int64) (Payload, error) {
	body, sum := len(payload)-footerSize, len(payload)-8
	if body < 0 || binary.LittleEndian.Uint16(payload[body:]) > newestVersion ||
		binary.LittleEndian.Uint64(payload[sum:]) != Checksum(0, payload[:sum]) {
		return Payload{}, ErrFooter
	}
	return Payload{payload[:body], min(uint64(longest), maxString)}, nil
}

func (p Payload) input() input {
	return input{window: p.body, size: int64(len(p.body)), longest: p.longest}
}

// Len returns the size of the body.
func (p Payload) Len() int { return len(p.body) }

// Type returns the type of the payload's value, or zero if it has none.
func (p Payload) Type() Type {
	if len(p.body) == 0 {
		return 0
	}
	return typeOf(p.body[0])
}

// Value hands the payload's value to sink.
func (p Payload) Value(sink Sink) error {
	r := Reader{input: p.input()}
	r.begin(r.byte())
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
