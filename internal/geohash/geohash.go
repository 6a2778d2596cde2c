// Package geohash maps places on Earth to the scores of a sorted set, and finds the scores near a place.
//
// A score is a cell of a grid of 2^26 by 2^26, with the bits of its column and row interleaved. So each
// cell of a coarser grid is one range of scores. Results equal Redis's, which fixes the order of the
// arithmetic; a product inside float64() keeps the compiler from fusing it with a sum.
package geohash

import "math"

const (
	maxLongitude = 180
	// maxLatitude is where the web's Mercator maps end.
	maxLatitude = 85.05112878
	finestLevel = 26
)

// Point is a place, in degrees.
type Point struct{ Longitude, Latitude float64 }

// Valid reports whether the point has a score.
func (p Point) Valid() bool {
	return math.Abs(p.Longitude) <= maxLongitude && math.Abs(p.Latitude) <= maxLatitude
}

// Score returns the score of a valid point.
func (p Point) Score() float64 { return float64(cellOf(p, finestLevel, maxLatitude).bits()) }

// FromScore returns the middle of a score's cell. Any score gives a valid point.
func FromScore(score float64) Point {
	bits := wrap(score)
	southWest, northEast := cell{column: gather(bits >> 1), row: gather(bits), level: finestLevel}.corners()
	return Point{
		Longitude: min(max((southWest.Longitude+northEast.Longitude)/2, -maxLongitude), maxLongitude),
		Latitude:  min(max((southWest.Latitude+northEast.Latitude)/2, -maxLatitude), maxLatitude),
	}
}

// wrap converts scores out of range as C does on x86, where Go would leave it to the machine.
func wrap(score float64) uint64 {
	switch {
	case score >= 1<<64:
		return 0
	case score < 0:
		return uint64(int64(max(score, math.MinInt64)))
	}
	return uint64(score)
}

// Text returns the standard geohash, whose grid reaches the poles. Its eleventh letter is always 0.
func (p Point) Text() string {
	const letters, letterBits = "0123456789bcdefghjkmnpqrstuvwxyz", 5
	bits, text := cellOf(p, finestLevel, 90).bits(), []byte("00000000000")
	for i := range 2 * finestLevel / letterBits {
		text[i] = letters[bits>>(2*finestLevel-(i+1)*letterBits)%(1<<letterBits)]
	}
	return string(text)
}

// cell is one part of a grid of 2^level by 2^level.
type cell struct {
	column, row uint32
	level       int
}

func cellOf(p Point, level int, latitudeLimit float64) cell {
	index := func(degrees, limit float64) uint32 { return uint32(math.Ldexp((degrees+limit)/(2*limit), level)) }
	return cell{index(p.Longitude, maxLongitude), index(p.Latitude, latitudeLimit), level}
}

func (c cell) bits() uint64 { return spread(c.column)<<1 | spread(c.row) }

func (c cell) corners() (southWest, northEast Point) {
	edge := func(index uint32, limit float64) float64 {
		return float64(float64(index)/float64(int(1)<<c.level)*(2*limit)) - limit
	}
	return Point{edge(c.column, maxLongitude), edge(c.row, maxLatitude)},
		Point{edge(c.column+1, maxLongitude), edge(c.row+1, maxLatitude)}
}

// neighbor steps by -1, 0 or 1 each way, around the grid's edges.
func (c cell) neighbor(east, north int) cell {
	step := func(index uint32, by int) uint32 {
		if by == 0 {
			return index
		}
		return (index + uint32(by)) % (1 << c.level)
	}
	return cell{step(c.column, east), step(c.row, north), c.level}
}

// spread moves each bit to twice its position.
func spread(index uint32) uint64 {
	bits := uint64(index)
	bits = (bits | bits<<16) & 0x0000FFFF0000FFFF
	bits = (bits | bits<<8) & 0x00FF00FF00FF00FF
	bits = (bits | bits<<4) & 0x0F0F0F0F0F0F0F0F
	bits = (bits | bits<<2) & 0x3333333333333333
	return (bits | bits<<1) & 0x5555555555555555
}

// gather undoes spread, ignoring the odd bits.
func gather(bits uint64) uint32 {
	bits &= 0x5555555555555555
	bits = (bits | bits>>1) & 0x3333333333333333
	bits = (bits | bits>>2) & 0x0F0F0F0F0F0F0F0F
	bits = (bits | bits>>4) & 0x00FF00FF00FF00FF
	bits = (bits | bits>>8) & 0x0000FFFF0000FFFF
	return uint32(bits | bits>>16)
}
