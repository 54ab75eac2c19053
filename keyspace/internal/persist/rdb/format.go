// Package rdb reads and writes Redis's snapshot format and the DUMP payloads cut from it.
//
// A file is a header, records, an end mark and a checksum:
//
//	"REDIS" version(4 digits) | record ... | 0xFF | CRC-64 (from version 5 on; 0 means none)
//
// Valkey 9 and later begin with "VALKEY" and three digits, and number their versions from 80. The two formats agree up
// to version 11, and give different meanings to the encodings and opcodes added since.
//
// A record begins with one byte. A high one is an opcode: it selects a database, gives the next key's deadline, or
// carries a function library. A low one is an encoding, and is followed by a key and a value in that encoding.
//
// A [Reader] takes any version, as far as it knows the contents. It hands each value to a [Sink] an element at a time,
// whatever the encoding. An [Encoder] writes the plain encodings, a count followed by elements. Those can be produced
// in pieces, and Redis converts them as it loads.
package rdb

import "strconv"

const (
	redisMagic  = "REDIS"
	valkeyMagic = "VALKEY"
	headerSize  = 9
)

// A Version is the number of a revision of the format.
type Version int

// The versions that are written.
const (
	// BaseVersion is read by Redis 7.0 and later.
	BaseVersion Version = 10
	// FieldDeadlinesVersion is the first that holds deadlines of hash fields. Redis 7.4 and later read it.
	FieldDeadlinesVersion Version = 12
)

const (
	firstChecksummed Version = 5
	firstValkey      Version = 80
)

const (
	opHashTemplate = 242 + iota
	opKeyMetadata  // in Valkey, the state of a slot import
	opSlotInfo
	opLibrary
	opLibraryPreRelease
	opModuleAux
	opIdle
	opFrequency
	opAux
	opResize
	opDeadlineMillis
	opDeadlineSeconds
	opSelect
	opEnd
)

const (
	encString                    = 0
	encList                      = 1
	encSet                       = 2
	encZSetText                  = 3
	encHash                      = 4
	encZSet                      = 5
	encModulePreRelease          = 6
	encModule                    = 7
	encHashZipmap                = 9
	encListZiplist               = 10
	encSetIntset                 = 11
	encZSetZiplist               = 12
	encHashZiplist               = 13
	encListQuicklist             = 14
	encStream1                   = 15
	encHashListpack              = 16
	encZSetListpack              = 17
	encListQuicklist2            = 18
	encStream2                   = 19
	encSetListpack               = 20
	encStream3                   = 21
	encHashTTLPreRelease         = 22
	encHashListpackTTLPreRelease = 23
	encHashTTL                   = 24
	encHashListpackTTL           = 25
	encStream4                   = 26
	encStream5                   = 27
	encHashTemplatePacked        = 29
	encHashTemplatePackedRef     = 30
	encHashTemplatePlain         = 31
	encHashTemplatePlainRef      = 32

	encValkeyHashTTL = 22 // the last encoding of Valkey's that is known

	// lowestOpcode divides an unknown encoding, which a key follows, from an unknown opcode.
	lowestOpcode = 128
)

// The first byte of a length. Its top two bits choose the form; the last form stands for an encoded string.
const (
	length14 = 0x40
	length32 = 0x80
	length64 = 0x81

	stringInt8  = 0xC0
	stringInt16 = 0xC1
	stringInt32 = 0xC2
	stringLZF   = 0xC3
)

// A Type is the kind of a value, whatever its encoding.
type Type uint8

// The types. The zero Type is none.
const (
	String Type = iota + 1
	List
	Set
	ZSet
	Hash
	Stream
	JSON
)

func (v Version) typeOf(encoding byte) Type {
	if v >= firstValkey && encoding > encValkeyHashTTL {
		return 0
	}
	switch encoding {
	case encString:
		return String
	case encList, encListZiplist, encListQuicklist, encListQuicklist2:
		return List
	case encSet, encSetIntset, encSetListpack:
		return Set
	case encZSetText, encZSet, encZSetZiplist, encZSetListpack:
		return ZSet
	case encHash, encHashZipmap, encHashZiplist, encHashListpack,
		encHashTTLPreRelease, encHashListpackTTLPreRelease, encHashTTL, encHashListpackTTL,
		encHashTemplatePacked, encHashTemplatePackedRef, encHashTemplatePlain, encHashTemplatePlainRef:
		return Hash
	case encStream1, encStream2, encStream3, encStream4, encStream5:
		return Stream
	case encModule, encModulePreRelease:
		return JSON // the only module type that is read; the others are refused by name
	}
	return 0
}

var writtenEncoding = [...]byte{
	String: encString, List: encList, Set: encSet, ZSet: encZSet, Hash: encHash, Stream: encStream2, JSON: encModule,
}

// An Error is damage, or something that cannot be represented, at a place in the input.
type Error struct {
	Offset int64
	Err    error
}

func (e *Error) Error() string {
	return "offset " + strconv.FormatInt(e.Offset, 10) + ": " + e.Err.Error()
}

func (e *Error) Unwrap() error { return e.Err }
