package rdb

import (
	"encoding/binary"
	"errors"

	"baton/internal/intset"
	"baton/internal/listpack"
)

// The other packed encodings become listpacks, so that one walk serves them all.

const packedEnd = 0xFF

var (
	errZiplist = errors.New("ziplist is malformed")
	errZipmap  = errors.New("zipmap is malformed")
)

func convertIntset(node listpack.Listpack, set intset.Intset) (listpack.Listpack, error) {
	if err := set.Validate(); err != nil {
		return node, err
	}
	for i := range set.Len() {
		node = node.Append(listpack.Int(set.Get(i)))
	}
	return node, nil
}

// convertZiplist reads:
//
//	total bytes (4) | last entry's offset (4) | count (2; 65535 means unknown) | entry... | 0xFF
//	entry: previous entry's size | tag | integer or string
func convertZiplist(node listpack.Listpack, ziplist []byte) (listpack.Listpack, error) {
	const ziplistHeaderSize = 10
	if len(ziplist) < ziplistHeaderSize || int(binary.LittleEndian.Uint32(ziplist)) != len(ziplist) {
		return node, errZiplist
	}
	in := input{window: ziplist, used: ziplistHeaderSize}
	var scratch []byte
	for first := in.byte(); first != packedEnd && in.err == nil; first = in.byte() {
		shortLength(&in, first)
		node = node.Append(ziplistElement(&in, &scratch))
	}
	count := binary.LittleEndian.Uint16(ziplist[8:])
	if in.err != nil || in.used != len(ziplist) || count != 1<<16-1 && int(count) != node.Len() {
		return node, errZiplist
	}
	return node, nil
}

func ziplistElement(in *input, scratch *[]byte) listpack.Element {
	signed := func(size int) listpack.Element {
		unused := 64 - 8*size
		return listpack.Int(int64(in.littleEndian(size)) << unused >> unused)
	}
	switch tag := in.byte(); {
	case tag <= length32:
		*scratch = in.bytes(*scratch, int(in.numberFrom(tag)))
		return listpack.Verbatim(*scratch)
	case tag == 0xFE:
		return signed(1)
	case tag == 0xC0:
		return signed(2)
	case tag == 0xF0:
		return signed(3)
	case tag == 0xD0:
		return signed(4)
	case tag == 0xE0:
		return signed(8)
	case tag > 0xF0 && tag < 0xFE:
		return listpack.Int(int64(tag - 0xF1))
	}
	in.fail(errZiplist)
	return listpack.Element{}
}

// convertZipmap reads:
//
//	count (1; from 254 on it means unknown) | pair... | 0xFF
//	pair: field's length | field | value's length | spare bytes (1) | value | the spare bytes
func convertZipmap(node listpack.Listpack, zipmap []byte) (listpack.Listpack, error) {
	in := input{window: zipmap}
	count := int(in.byte())
	var field, value []byte
	for first := in.byte(); first != packedEnd && in.err == nil; first = in.byte() {
		field = in.bytes(field, shortLength(&in, first))
		length := shortLength(&in, in.byte())
		if value = in.bytes(value, length+int(in.byte())); in.err == nil {
			node = node.Append(listpack.Verbatim(field), listpack.Verbatim(value[:length]))
		}
	}
	if in.err != nil || in.used != len(zipmap) || count < 254 && 2*count != node.Len() {
		return node, errZipmap
	}
	return node, nil
}

// shortLength reads a length that is its first byte, or after 254 the next four.
func shortLength(in *input, first byte) int {
	if first == 254 {
		return int(in.littleEndian(4))
	}
	return int(first)
}
