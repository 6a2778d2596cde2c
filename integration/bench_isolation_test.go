package integration

import (
	"slices"
	"testing"
	"time"

	"baton/internal/local"
)

// BenchmarkLosingThePrimarysHost takes the primary and one sentinel away, and fails if any round is over the limits:
// a primary that is cut off refuses writes within down-after, and confirmed writes resume half a second after that.
func BenchmarkLosingThePrimarysHost(b *testing.B) {
	const rounds, downAfter = 10, time.Second
	limits := figures{"refuses-ms": milliseconds(downAfter), "resumes-ms": milliseconds(downAfter + downAfter/2)}
	for _, test := range []struct {
		name           string
		leader, frozen bool
	}{
		{"cut off with a follower", false, false}, {"cut off with the leader", true, false}, {"frozen with the leader", true, true},
	} {
		b.Run(test.name, func(b *testing.B) {
			samples := map[string][]float64{}
			for range rounds {
				for name, value := range measureOnce(b, baton(), func(t testing.TB, _ local.Programs) figures {
					s := startScene(t, local.Plan{DownAfter: downAfter, Partitionable: !test.frozen})
					if test.frozen {
						return freezeHost(s, s.hostWith(test.leader))
					}
					return cutOffHost(s, s.hostWith(test.leader))
				}) {
					samples[name] = append(samples[name], value)
				}
			}
			for name, values := range samples {
				slices.Sort(values)
				b.ReportMetric(values[rounds/2], "median-"+name)
				if b.ReportMetric(values[rounds-1], "worst-"+name); values[rounds-1] > limits[name] {
					b.Errorf("%s: %.0f, with a limit of %.0f", name, values, limits[name])
				}
			}
		})
	}
}

// cutOffHost has the client rely on the sentinel that is cut off.
func cutOffHost(s *scene, host []*local.Process) figures {
	writer, doomed := startWriter(s.t, failoverClient(s.t, []string{host[1].Address()}), true), connect(s.t, host[0])
	cutAt := time.Now()
	s.Network.Isolate(host...)
	doomed.Await("INCR doomed", "-READONLY…")
	refusal := time.Since(cutAt)
	writer.awaitMore()
	return figures{"refuses-ms": milliseconds(refusal), "resumes-ms": milliseconds(writer.longestGap())}
}

// freezeHost has the client rely on a sentinel that runs on. Nothing could tell one that is connected only to frozen
// processes to move before its own read timeout.
func freezeHost(s *scene, host []*local.Process) figures {
	writer := startWriter(s.t, failoverClient(s.t, []string{except(s.Sentinels, host[1])[0].Address()}), true)
	s.freeze(host[1])
	s.freeze(host[0])
	writer.awaitMore()
	return figures{"resumes-ms": milliseconds(writer.longestGap())}
}
