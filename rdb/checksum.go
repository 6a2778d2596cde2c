package rdb

import (
	"encoding/binary"
	"hash/crc64"
	"sync"
)

// jonesPolynomial is Redis's CRC-64 polynomial, bits reversed.
const jonesPolynomial = 0x95AC9329AC4BC9B5

//nolint:gochecknoglobals // constant once built
var checksumTables = sync.OnceValue(func() *[8]crc64.Table {
	tables := &[8]crc64.Table{*crc64.MakeTable(jonesPolynomial)}
	for slice := 1; slice < len(tables); slice++ {
		for i, previous := range tables[slice-1] {
			tables[slice][i] = tables[0][byte(previous)] ^ previous>>8
		}
	}
	return tables
})

// updateChecksum takes eight bytes a step. hash/crc64 would build the tables for that on every call.
func updateChecksum(sum uint64, data []byte) uint64 {
	t := checksumTables()
	for ; len(data) >= 8; data = data[8:] {
		sum ^= binary.LittleEndian.Uint64(data)
		sum = t[7][byte(sum)] ^ t[6][byte(sum>>8)] ^ t[5][byte(sum>>16)] ^ t[4][byte(sum>>24)] ^
			t[3][byte(sum>>32)] ^ t[2][byte(sum>>40)] ^ t[1][byte(sum>>48)] ^ t[0][sum>>56]
	}
	for _, next := range data {
		sum = t[0][byte(sum)^next] ^ sum>>8
	}
	return sum
}
