package geohash

import (
	"math"
	"slices"
)

// Area is a circle or a box around a valid point.
type Area struct {
	Center Point
	IsBox  bool
	// A circle's radius is both of these.
	HalfWidthMeters, HalfHeightMeters float64
}

// Contains reports whether a point is in the area, and if so how far from its center.
func (a Area) Contains(p Point) (meters float64, inside bool) {
	if a.IsBox && (meridianDistance(p, a.Center) > a.HalfHeightMeters ||
		Distance(p, Point{a.Center.Longitude, p.Latitude}) > a.HalfWidthMeters) {
		return 0, false
	}
	meters = Distance(a.Center, p)
	return meters, a.IsBox || meters <= a.HalfWidthMeters
}

// Span is the scores from Min up to, but without, Max.
type Span struct{ Min, Max float64 }

// Spans returns the scores to search: those of the center's cell, and of the neighbors that the area
// reaches, in a grid coarse enough for that. Their order is that of Redis's unsorted results.
func (a Area) Spans() []Span {
	southWest, northEast := a.bounds()
	home := cellOf(a.Center, a.level(), maxLatitude)
	lowest, _ := home.neighbor(-1, -1).corners()
	_, highest := home.neighbor(1, 1).corners()
	if home.level > 1 && (highest.Latitude < northEast.Latitude || lowest.Latitude > southWest.Latitude ||
		highest.Longitude < northEast.Longitude || lowest.Longitude > southWest.Longitude) {
		home = cellOf(a.Center, home.level-1, maxLatitude)
	}
	low, high := home.corners()
	var spans []Span
	for _, step := range [...]struct{ east, north int }{{0, 0}, {0, 1}, {0, -1}, {1, 0}, {-1, 0}, {1, 1}, {-1, 1}, {1, -1}, {-1, -1}} {
		beyond := (step.north < 0 && low.Latitude < southWest.Latitude) || (step.north > 0 && high.Latitude > northEast.Latitude) ||
			(step.east < 0 && low.Longitude < southWest.Longitude) || (step.east > 0 && high.Longitude > northEast.Longitude)
		bits, shift := home.neighbor(step.east, step.north).bits(), 2*(finestLevel-home.level)
		span := Span{float64(bits << shift), float64((bits + 1) << shift)}
		if (home.level == 1 || !beyond) && !slices.Contains(spans, span) {
			spans = append(spans, span)
		}
	}
	return spans
}

// bounds returns the corners of a box of degrees around the area, which is widest towards the pole.
func (a Area) bounds() (southWest, northEast Point) {
	along := a.HalfHeightMeters / earthRadiusMeters / radiansPerDegree
	widestLatitude := a.Center.Latitude + along
	if a.Center.Latitude < 0 {
		widestLatitude = a.Center.Latitude - along
	}
	across := a.HalfWidthMeters / earthRadiusMeters / math.Cos(radians(widestLatitude)) / radiansPerDegree
	return Point{a.Center.Longitude - across, a.Center.Latitude - along}, Point{a.Center.Longitude + across, a.Center.Latitude + along}
}

// level estimates the finest grid whose cells are as large as the area.
func (a Area) level() int {
	const halfEquatorMeters = 20037726.37
	reach := a.HalfWidthMeters
	if a.IsBox {
		reach = math.Hypot(a.HalfWidthMeters, a.HalfHeightMeters)
	}
	if reach == 0 {
		return finestLevel
	}
	level := -1
	for ; reach < halfEquatorMeters; reach *= 2 {
		level++
	}
	for _, narrowerFromLatitude := range [...]float64{66, 80} {
		if math.Abs(a.Center.Latitude) > narrowerFromLatitude {
			level--
		}
	}
	return min(max(level, 1), finestLevel)
}
