package geohash

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func randomPoint(random *rand.Rand) Point {
	return Point{(2*random.Float64() - 1) * maxLongitude, (2*random.Float64() - 1) * maxLatitude}
}

func TestAScoreKeepsAPlaceToHalfAMeter(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 10_000 {
		point := randomPoint(random)
		if back := FromScore(point.Score()); Distance(point, back) > 0.5 || back.Score() != point.Score() {
			t.Fatalf("%v came back as %v", point, back)
		}
	}
}

func TestSpansCoverTheArea(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 20_000 {
		center, degrees := randomPoint(random), math.Pow(10, random.Float64()*5-4)
		point := Point{math.Remainder(center.Longitude+random.NormFloat64()*degrees, 360), center.Latitude + random.NormFloat64()*degrees}
		if !point.Valid() {
			continue
		}
		score := point.Score()
		radius := Distance(center, FromScore(score))
		spans := Area{Center: center, HalfWidthMeters: radius, HalfHeightMeters: radius}.Spans()
		if !slices.ContainsFunc(spans, func(span Span) bool { return span.Min <= score && score < span.Max }) {
			t.Fatalf("a search of %v m around %v misses %v", radius, center, point)
		}
	}
}

func TestDistancesAcrossTheWholeEarth(t *testing.T) {
	for _, distance := range []func(from, to Point) float64{Distance, PreciseDistance} {
		for latitude := range 85 {
			got := distance(Point{-90, float64(latitude)}, Point{90, -float64(latitude)})
			if near := math.Abs(got-math.Pi*earthRadiusMeters) < 1; !near {
				t.Errorf("opposite points at latitude %d are %v m apart", latitude, got)
			}
		}
		if got := distance(Point{-180, 0}, Point{180, 0}); got > 1e-6 {
			t.Errorf("the date line is %v m wide", got)
		}
	}
}
