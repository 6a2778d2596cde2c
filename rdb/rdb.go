// Package rdb reads and writes Redis's snapshot files and DUMP payloads, as streams.
//
//	file:    "REDIS" and four digits | record... | 0xFF | CRC-64 (from version 5)
//	record:  an opcode with its operands, or: type | key | value
//	payload: type | value | version (2) | CRC-64
//
// It reads versions 1 to 12, and later Redis and Valkey files that hold only known types.
// It writes version 10, which Redis loads from 7.0 on.
package rdb

import (
	"errors"
	"fmt"
)

const (
	writtenVersion       = 10
	newestKnownVersion   = 12
	firstChecksumVersion = 5
	headerSize           = 9
	checksumSize         = 8
	dumpFooterSize       = 2 + checksumSize
	bufferBytes          = 64 << 10
)

// The byte before a key says how its value is encoded.
const (
	typeString = iota
	typeList
	typeSet
	typeSortedSetText
	typeHash
	typeSortedSet
	typeModuleOld
	typeModule
	_
	typeHashZipmap
	typeListZiplist
	typeSetIntset
	typeSortedSetZiplist
	typeHashZiplist
	typeListQuicklist
	typeStream1
	typeHashListpack
	typeSortedSetListpack
	typeListQuicklist2
	typeStream2
	typeSetListpack
	typeStream3
	typeHashExpiryFirst
	typeHashExpiryLast = typeHashExpiryFirst + 3
)

const (
	opFirstReserved = 0xF0
	opSlotInfo      = 0xF4
	opFunction      = 0xF5
	opFunctionOld   = 0xF6
	opModuleAux     = 0xF7
	opIdle          = 0xF8
	opFrequency     = 0xF9
	opAux           = 0xFA
	opResize        = 0xFB
	opExpireMillis  = 0xFC
	opExpireSeconds = 0xFD
	opSelect        = 0xFE
	opEnd           = 0xFF
)

// The first byte of a length, or of a string that is not stored as length and bytes.
const (
	length14    = 0x40
	length32    = 0x80
	length64    = 0x81
	stringInt8  = 0xC0
	stringInt16 = 0xC1
	stringInt32 = 0xC2
	stringLZF   = 0xC3
)

// Key is a key's name with what is stored beside its value.
type Key struct {
	DB   int
	Name []byte
	// ExpireAtMillis is a Unix time, or 0 for a key that does not expire.
	ExpireAtMillis int64
	// IdleSeconds and Frequency serve LRU and LFU eviction; each is 0 when not recorded.
	IdleSeconds int64
	Frequency   uint8
}

var (
	// ErrUnsupported marks sound data that this package cannot represent, such as a module's value.
	ErrUnsupported = errors.New("not supported")
	// ErrDumpFooter reports a DUMP payload that is too short or fails its checksum.
	ErrDumpFooter = errors.New("DUMP payload version or checksum are wrong")
)

// Error says where reading stopped, and why. Input that ends early wraps io.ErrUnexpectedEOF.
type Error struct {
	// Offset counts the bytes read before the fault was seen.
	Offset int64
	// Key is the key being read, or nil.
	Key []byte
	Err error
}

func (e *Error) Error() string {
	if e.Key == nil {
		return fmt.Sprintf("RDB offset %d: %v", e.Offset, e.Err)
	}
	return fmt.Sprintf("RDB offset %d, key %.200q: %v", e.Offset, e.Key, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }
