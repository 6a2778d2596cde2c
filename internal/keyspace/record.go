package keyspace

import "encoding/binary"

// record is one key with its value, filling one arena cell:
//
//	meta (1) | access (3) | key length | value length | key | value | unused | expiry time (8)
//
// meta holds the kind, the form and whether the expiry time is there. Each length takes one byte in
// a cell of up to narrowCellBytes, and four in a larger one. An object's value is its handle.
type record []byte

const (
	narrowCellBytes   = 256
	narrowHeaderBytes = 6
	wideHeaderBytes   = 12
	expiryBytes       = 8
	handleBytes       = 4

	formShift    = 3
	fieldMask    = 0b111
	expiringFlag = 1 << 6
)

// recordBytes returns the cell size to ask for.
func recordBytes(keyBytes, valueBytes int, expiring bool) int {
	size := narrowHeaderBytes + keyBytes + valueBytes
	if expiring {
		size += expiryBytes
	}
	if size > narrowCellBytes {
		size += wideHeaderBytes - narrowHeaderBytes
	}
	return size
}

// suits reports whether the cell holds a record of that size without much waste.
func (r record) suits(size int) bool {
	return size <= len(r) && size+size/4+16 > len(r) && (size > narrowCellBytes) == (len(r) > narrowCellBytes)
}

func (r record) kind() Kind     { return Kind(r[0] & fieldMask) }
func (r record) form() Form     { return Form(r[0] >> formShift & fieldMask) }
func (r record) expiring() bool { return r[0]&expiringFlag != 0 }

func (r record) access() uint32 { return binary.LittleEndian.Uint32(r) >> 8 }

func (r record) setAccess(access uint32) {
	binary.LittleEndian.PutUint32(r, uint32(r[0])|access<<8)
}

// bounds returns where the key begins, where the value begins, and where it ends.
func (r record) bounds() (keyAt, valueAt, end int) {
	if len(r) <= narrowCellBytes {
		valueAt = narrowHeaderBytes + int(r[4])
		return narrowHeaderBytes, valueAt, valueAt + int(r[5])
	}
	valueAt = wideHeaderBytes + int(binary.LittleEndian.Uint32(r[4:]))
	return wideHeaderBytes, valueAt, valueAt + int(binary.LittleEndian.Uint32(r[8:]))
}

func (r record) key() []byte {
	keyAt, valueAt, _ := r.bounds()
	return r[keyAt:valueAt:valueAt]
}

func (r record) payload() []byte {
	_, valueAt, end := r.bounds()
	return r[valueAt:end:end]
}

// roomyPayload is payload with the cell's unused bytes as its spare capacity.
func (r record) roomyPayload() []byte {
	_, valueAt, end := r.bounds()
	if r.expiring() {
		return r[valueAt : end : len(r)-expiryBytes]
	}
	return r[valueAt:end]
}

func (r record) handle() uint32 { return binary.LittleEndian.Uint32(r.payload()) }

func (r record) expiresAt() int64 {
	if !r.expiring() {
		return Never
	}
	return int64(binary.LittleEndian.Uint64(r[len(r)-expiryBytes:]))
}

// write lays the record out. The key and the payload may be the record's own.
func (r record) write(key []byte, kind Kind, form Form, payload []byte, expiresAt int64) {
	keyAt := narrowHeaderBytes
	if len(r) <= narrowCellBytes {
		r[4], r[5] = byte(len(key)), byte(len(payload))
	} else {
		keyAt = wideHeaderBytes
		binary.LittleEndian.PutUint32(r[4:], uint32(len(key)))
		binary.LittleEndian.PutUint32(r[8:], uint32(len(payload)))
	}
	copy(r[keyAt:], key)
	if target := r[keyAt+len(key):]; len(payload) > 0 && &target[0] != &payload[0] {
		copy(target, payload)
	}
	r[0] = byte(kind) | byte(form)<<formShift
	if expiresAt != Never {
		r[0] |= expiringFlag
		binary.LittleEndian.PutUint64(r[len(r)-expiryBytes:], uint64(expiresAt))
	}
}
