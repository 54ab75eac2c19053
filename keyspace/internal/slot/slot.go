// Package slot gives each key its hash slot, as Redis Cluster does.
package slot

import "bytes"

// Count is the number of slots.
const Count = 16384

// crcTable is for CRC-16/XMODEM.
var crcTable = func() (table [256]uint16) {
	const polynomial = 0x1021
	for i := range table {
		crc := uint16(i) << 8
		for range 8 {
			crc = crc<<1 ^ (crc>>15)*polynomial
		}
		table[i] = crc
	}
	return table
}()

// Tag returns the text between a key's first braces, if there is any. It alone decides the slot.
func Tag(key []byte) (tag []byte, found bool) {
	_, rest, opened := bytes.Cut(key, []byte("{"))
	tag, _, closed := bytes.Cut(rest, []byte("}"))
	return tag, opened && closed && len(tag) > 0
}

// Of returns a key's slot.
func Of(key []byte) int {
	if tag, found := Tag(key); found {
		key = tag
	}
	var crc uint16
	for _, b := range key {
		crc = crc<<8 ^ crcTable[byte(crc>>8)^b]
	}
	return int(crc) % Count
}
