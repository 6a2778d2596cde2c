package sandbox

import (
	"math"

	lua "github.com/yuin/gopher-lua"
)

func (m *Machine) mathLibrary() *lua.LTable {
	const radiansPerDegree = math.Pi / 180
	generator := rand48(0x1234ABCD<<16 | rand48Low)
	functions := Functions{
		"random": generator.random, "randomseed": generator.seed,
		"min":   extreme(func(candidate, best float64) bool { return candidate < best }),
		"max":   extreme(func(candidate, best float64) bool { return candidate > best }),
		"ldexp": func(call Call) int { return call.ReturnNumber(math.Ldexp(call.Number(1), call.Int(2))) },
		"frexp": func(call Call) int {
			fraction, exponent := math.Frexp(call.Number(1))
			return call.Return(lua.LNumber(fraction), lua.LNumber(exponent))
		},
		"modf": func(call Call) int {
			whole, fraction := math.Modf(call.Number(1))
			if math.IsInf(whole, 0) {
				fraction = math.Copysign(0, whole)
			}
			return call.Return(lua.LNumber(whole), lua.LNumber(fraction))
		},
	}
	for name, function := range map[string]func(float64) float64{
		"abs": math.Abs, "ceil": math.Ceil, "floor": math.Floor, "sqrt": math.Sqrt, "exp": math.Exp, "log": math.Log, "log10": log10,
		"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
		"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh,
		"deg": func(radians float64) float64 { return radians / radiansPerDegree },
		"rad": func(degrees float64) float64 { return degrees * radiansPerDegree },
	} {
		functions[name] = func(call Call) int { return call.ReturnNumber(function(call.Number(1))) }
	}
	for name, function := range map[string]func(float64, float64) float64{
		"atan2": math.Atan2, "fmod": math.Mod, "mod": math.Mod, "pow": math.Pow,
	} {
		functions[name] = func(call Call) int { return call.ReturnNumber(function(call.Number(1), call.Number(2))) }
	}
	library := m.Table(functions)
	library.RawSetString("pi", lua.LNumber(math.Pi))
	library.RawSetString("huge", lua.LNumber(math.Inf(1)))
	return library
}

// log10 is exact for powers of ten, as C's is and Go's is not. Scripts count digits with it.
func log10(number float64) float64 {
	result := math.Log10(number)
	if whole := math.Round(result); math.Abs(whole) <= 308 && math.Pow10(int(whole)) == number {
		return whole
	}
	return result
}

func extreme(better func(candidate, best float64) bool) func(Call) int {
	return func(call Call) int {
		best := call.Number(1)
		for position := 2; position <= call.GetTop(); position++ {
			if candidate := call.Number(position); better(candidate, best) {
				best = candidate
			}
		}
		return call.ReturnNumber(best)
	}
}

// rand48 is the state of POSIX's lrand48, with which a seed gives the same numbers as in Redis.
type rand48 uint64

const rand48Low = 0x330E

func (r *rand48) seed(call Call) int {
	*r = rand48(uint32(Truncate(call.Number(1))))<<16 | rand48Low
	return 0
}

func (r *rand48) random(call Call) int {
	*r = (*r*0x5DEECE66D + 0xB) & (1<<48 - 1)
	fraction := float64((*r>>17)%math.MaxInt32) / math.MaxInt32
	low, count := 1, call.GetTop()
	switch count {
	case 0:
		return call.ReturnNumber(fraction)
	case 1:
	case 2:
		low = call.Int(1)
	default:
		return call.Fail("wrong number of arguments")
	}
	high := call.Int(count)
	call.Require(low <= high, count, "interval is empty")
	return call.ReturnNumber(math.Floor(fraction*(float64(high)-float64(low)+1)) + float64(low))
}
