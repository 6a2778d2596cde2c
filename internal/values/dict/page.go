package dict

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"unsafe"
)

const (
	pageEntries = 64
	// A larger record gets an allocation of its own, so that repacking a page is always cheap.
	maxPackedBytes = 256

	vacant    = 1<<16 - 1
	largeFlag = 1 << 15
)

// page holds pageEntries consecutive entries, each as a record:
//
//	key length (varint) | value length (varint) | key | value
type page struct {
	// packed holds the small records, and the gaps that changes left between them.
	packed []byte
	// large records never change, so generations share them.
	large      [][]byte
	generation uint64
	// liveBytes is what the records in packed take, and largeBytes what the others occupy.
	liveBytes, largeBytes int
	// places says where each record is: at an offset in packed, at largeFlag plus an index, or vacant.
	places [pageEntries]uint16
}

func recordBytes(key, value []byte) int {
	return varintBytes(len(key)) + varintBytes(len(value)) + len(key) + len(value)
}

func varintBytes(value int) int { return (bits.Len(uint(value)|1) + 6) / 7 }

func appendRecord(buffer, key, value []byte) []byte {
	buffer = binary.AppendUvarint(binary.AppendUvarint(buffer, uint64(len(key))), uint64(len(value)))
	return append(append(buffer, key...), value...)
}

func decodeRecord(record []byte) (key, value []byte) {
	keyBytes, valueBytes, keyAt := uint64(record[0]), uint64(record[1]), 2
	if keyBytes|valueBytes >= 0x80 {
		var size int
		keyBytes, keyAt = binary.Uvarint(record)
		valueBytes, size = binary.Uvarint(record[keyAt:])
		keyAt += size
	}
	valueAt := keyAt + int(keyBytes)
	end := valueAt + int(valueBytes)
	return record[keyAt:valueAt:valueAt], record[valueAt:end:end]
}

// allocate returns an empty buffer whose capacity is all that the allocator really sets aside.
func allocate(size int) []byte { return slices.Grow([]byte(nil), size) }

func (p *page) entry(index int) (key, value []byte) {
	place := p.places[index]
	if place >= largeFlag {
		return decodeRecord(p.large[place-largeFlag])
	}
	return decodeRecord(p.packed[place:])
}

func (p *page) memoryBytes() int {
	return int(unsafe.Sizeof(*p)) + cap(p.packed) + cap(p.large)*int(unsafe.Sizeof(p.packed)) + p.largeBytes
}

// vacate forgets a record, and returns how many bytes of packed that frees at its place.
func (p *page) vacate(index int) (freedBytes int) {
	switch place := p.places[index]; {
	case place == vacant:
	case place >= largeFlag:
		p.largeBytes -= cap(p.large[place-largeFlag])
		p.large[place-largeFlag] = nil
	default:
		freedBytes = recordBytes(p.entry(index))
		p.liveBytes -= freedBytes
		if int(place)+freedBytes == len(p.packed) {
			p.packed, freedBytes = p.packed[:place], 0
		}
	}
	p.places[index] = vacant
	return freedBytes
}

// put replaces a record. The key and the value may lie in this page.
func (p *page) put(index int, key, value []byte) {
	size, place := recordBytes(key, value), int(p.places[index])
	if size > maxPackedBytes {
		p.putLarge(index, appendRecord(allocate(size), key, value))
		return
	}
	var scratch [maxPackedBytes]byte
	record := appendRecord(scratch[:0], key, value)
	if p.vacate(index) < size {
		if len(p.packed)+size > cap(p.packed) {
			p.repack(size)
		}
		place = len(p.packed)
		p.packed = p.packed[:place+size]
	}
	copy(p.packed[place:], record)
	p.places[index] = uint16(place)
	p.liveBytes += size
}

func (p *page) putLarge(index int, record []byte) {
	p.vacate(index)
	free := slices.IndexFunc(p.large, func(held []byte) bool { return held == nil })
	if free < 0 {
		free, p.large = len(p.large), append(p.large, nil)
	}
	p.large[free], p.places[index] = record, uint16(largeFlag+free)
	p.largeBytes += cap(record)
}

// repack moves the small records to a new buffer without gaps, with room for spareBytes and a little more.
func (p *page) repack(spareBytes int) {
	packed := allocate(p.liveBytes + p.liveBytes/4 + spareBytes)
	for index, place := range &p.places {
		if place < largeFlag {
			record := p.packed[place:][:recordBytes(p.entry(index))]
			p.places[index], packed = uint16(len(packed)), append(packed, record...)
		}
	}
	p.packed = packed
}

func (p *page) trim() {
	if cap(p.packed) > 2*p.liveBytes+maxPackedBytes {
		p.repack(0)
	}
}

// addPage expects the new page to fill as the one before did, which spares it growing in steps.
func (d *Dict) addPage() {
	added := &page{generation: d.generation}
	for index := range added.places {
		added.places[index] = vacant
	}
	if len(d.pages) > 0 {
		previous := d.pages[len(d.pages)-1]
		added.packed = allocate(previous.liveBytes + previous.liveBytes/32)
	}
	d.pages = append(d.pages, added)
	d.partBytes += added.memoryBytes()
}

// openPage returns an entry's page for writing. Until closePage, partBytes leaves it out.
func (d *Dict) openPage(number int) *page {
	opened := d.pages[number/pageEntries]
	d.partBytes -= opened.memoryBytes()
	if opened.generation == d.generation {
		return opened
	}
	copied := *opened
	copied.packed = append(allocate(cap(opened.packed)), opened.packed...)
	copied.large, copied.generation = slices.Clone(opened.large), d.generation
	d.pages[number/pageEntries] = &copied
	return &copied
}

// closePage gives spare room back, unless the page is still filling up.
func (d *Dict) closePage(closed *page) {
	if len(d.pages) == 1 || closed.places[pageEntries-1] != vacant {
		closed.trim()
	}
	d.partBytes += closed.memoryBytes()
}

func (d *Dict) write(number int, key, value []byte) {
	target := d.openPage(number)
	target.put(number%pageEntries, key, value)
	d.closePage(target)
}

// move puts one entry's record in the place of another's, without copying a large one.
func (d *Dict) move(from, to int) {
	source, target := d.pages[from/pageEntries], d.openPage(to)
	if place := source.places[from%pageEntries]; place >= largeFlag {
		target.putLarge(to%pageEntries, source.large[place-largeFlag])
	} else {
		key, value := source.entry(from % pageEntries)
		target.put(to%pageEntries, key, value)
	}
	d.closePage(target)
}

// erase drops the record of the last entry, and its page if that leaves it empty.
func (d *Dict) erase(number int) {
	if number%pageEntries != 0 {
		target := d.openPage(number)
		target.vacate(number % pageEntries)
		d.closePage(target)
		return
	}
	last := len(d.pages) - 1
	d.partBytes -= d.pages[last].memoryBytes()
	d.pages[last], d.pages = nil, d.pages[:last]
	if len(d.pages) < cap(d.pages)/4 {
		d.pages = append([]*page(nil), d.pages...)
	}
}
