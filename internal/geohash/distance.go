package geohash

import "math"

const (
	earthRadiusMeters = 6372797.560856
	radiansPerDegree  = math.Pi / 180
)

func radians(degrees float64) float64 { return float64(degrees * radiansPerDegree) }

// Distance returns the meters between two points on a spherical Earth.
func Distance(from, to Point) float64 { return haversine(from, to, math.Sin, math.Cos, math.Asin) }

// PreciseDistance is a slower Distance, for results that are stored with all their digits. Go's
// trigonometry is often a bit or two off the nearest value, which the C library nearly always finds.
func PreciseDistance(from, to Point) float64 {
	return haversine(from, to, preciseSin, preciseCos, preciseAsin)
}

func haversine(from, to Point, sin, cos, asin func(float64) float64) float64 {
	across := sin((radians(to.Longitude) - radians(from.Longitude)) / 2)
	if across == 0 {
		return meridianDistance(from, to)
	}
	fromLatitude, toLatitude := radians(from.Latitude), radians(to.Latitude)
	along := sin((toLatitude - fromLatitude) / 2)
	square := float64(along*along) + float64(cos(fromLatitude)*cos(toLatitude)*across*across)
	return 2 * earthRadiusMeters * asin(math.Sqrt(min(square, 1)))
}

func meridianDistance(from, to Point) float64 {
	return earthRadiusMeters * math.Abs(radians(to.Latitude)-radians(from.Latitude))
}

func preciseSin(x float64) float64 { return taylor(x, 1).high }
func preciseCos(x float64) float64 { return taylor(x, 0).high }

// preciseAsin improves on Go's result by one step of Newton's method.
func preciseAsin(x float64) float64 {
	angle := math.Asin(x)
	return angle - taylor(angle, 1).plus(wide{high: -x}).high/math.Cos(angle)
}

// taylor sums the cosine's series from power 0, or the sine's from power 1, for x from -π to π.
func taylor(x float64, power int) wide {
	const negligible = 0x1p-80
	term := wide{high: math.Pow(x, float64(power))}
	total := term
	for ; math.Abs(term.high) > negligible*math.Abs(total.high); power += 2 {
		term = term.times(x).times(-x).over(float64((power + 1) * (power + 2)))
		total = total.plus(term)
	}
	return total
}

// wide is a number with twice the digits of a float64: the nearest one, and the rest.
type wide struct{ high, low float64 }

func exactSum(a, b float64) wide {
	sum := a + b
	fromB := sum - a
	return wide{sum, (a - (sum - fromB)) + (b - fromB)}
}

func (w wide) plus(other wide) wide {
	sum := exactSum(w.high, other.high)
	return exactSum(sum.high, sum.low+w.low+other.low)
}

func (w wide) times(factor float64) wide {
	product := float64(w.high * factor)
	return exactSum(product, math.FMA(w.low, factor, math.FMA(w.high, factor, -product)))
}

func (w wide) over(divisor float64) wide {
	quotient := w.high / divisor
	return exactSum(quotient, (math.FMA(-quotient, divisor, w.high)+w.low)/divisor)
}
