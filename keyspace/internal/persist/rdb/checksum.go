package rdb

import (
	"encoding/binary"
	"hash/crc64"
)

// checksumTables advance the CRC by eight bytes at a time. For a polynomial that it does not know, hash/crc64 builds
// and discards these 16 KB in every call, which would keep the garbage collector busy throughout a snapshot.
var checksumTables = func() *[8]crc64.Table {
	const jonesPolynomial = 0x95AC9329AC4BC9B5
	tables := &[8]crc64.Table{*crc64.MakeTable(jonesPolynomial)}
	for i := 1; i < len(tables); i++ {
		for b, sum := range tables[i-1] {
			tables[i][b] = tables[0][byte(sum)] ^ sum>>8
		}
	}
	return tables
}()

// Checksum extends sum, which starts at 0, over p.
func Checksum(sum uint64, p []byte) uint64 {
	t := checksumTables
	for ; len(p) >= 8; p = p[8:] {
		sum ^= binary.LittleEndian.Uint64(p)
		sum = t[7][byte(sum)] ^ t[6][byte(sum>>8)] ^ t[5][byte(sum>>16)] ^ t[4][byte(sum>>24)] ^
			t[3][byte(sum>>32)] ^ t[2][byte(sum>>40)] ^ t[1][byte(sum>>48)] ^ t[0][byte(sum>>56)]
	}
	for _, b := range p {
		sum = t[0][byte(sum)^b] ^ sum>>8
	}
	return sum
}
