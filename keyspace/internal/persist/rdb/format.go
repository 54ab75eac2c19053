// Package rdb reads and writes Redis's snapshot format and the DUMP payloads cut from it.
//
// A file is a header, records, an end mark and a checksum:
//
//	"REDIS" version(4 digits) | record ... | 0xFF | CRC-64 (from version 5 on; 0 means none)
//
// A record begins with one byte. A high one is an opcode: it selects a database, gives the next key's deadline, or
// carries a function library. A low one is an encoding, and is followed by a key and a value in that encoding.
//
// A [Reader] takes every version up to 12 and hands each value to a [Sink] an element at a time, whatever its
// encoding. An [Encoder] writes version 10 in the plain encodings, a count followed by elements, which can be
// produced in pieces and which Redis converts as it loads.
package rdb

import (
	"hash/crc64"
	"strconv"
)

const (
	magic         = "REDIS"
	writeVersion  = 10
	newestVersion = 12

	// firstChecksummed is the version from which a file ends in a checksum.
	firstChecksummed = 5
)

const (
	opSlotInfo = 244 + iota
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

func typeOf(encoding byte) Type {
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
		encHashTTLPreRelease, encHashListpackTTLPreRelease, encHashTTL, encHashListpackTTL:
		return Hash
	case encStream1, encStream2, encStream3:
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

var jones = crc64.MakeTable(0x95AC9329AC4BC9B5)

// Checksum extends sum, which starts at 0, over p. Large pieces go several times as fast as small ones.
func Checksum(sum uint64, p []byte) uint64 {
	// The standard library inverts the register before and after, which Redis's variant does not.
	return ^crc64.Update(^sum, jones, p)
}
