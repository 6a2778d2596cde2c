package drill

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"baton/internal/local"
	"baton/internal/status"
)

// longestHoldFactor times down-after is the longest that a random fault lasts before the next step.
const longestHoldFactor = 2

// dice makes the random scenario's choices. The seed fixes them, though not the timing or who is elected.
type dice struct {
	*stage
	source *rand.Rand
}

// random plays rounds of a hindrance, a blow, or both. A round destroys one node's copy at most, since the
// promise needs one of the two copies of a confirmed write.
func random(s *stage) {
	d := dice{s, rand.New(rand.NewPCG(s.options.Seed, 0))}
	s.did(fmt.Sprintf("seed %d", s.options.Seed))
	for end := time.Now().Add(s.options.Duration); s.err == nil && time.Now().Before(end); {
		primary, replicas := s.roles()
		// The primary is the victim of half of all faults.
		nodes := append([]*local.Process{primary, primary}, replicas...)
		var mends []func()
		for _, fault := range pick(d, [][]func([]*local.Process) func(){{d.hinder}, {d.strike}, {d.hinder, d.strike}}) {
			mends = append(mends, fault(nodes))
			s.wait(time.Duration(d.source.Int64N(int64(longestHoldFactor * s.options.DownAfter))))
		}
		for _, mend := range mends {
			mend()
		}
		s.awaitWhole()
	}
}

func pick[T any](d dice, choices []T) T { return choices[d.source.IntN(len(choices))] }

// hinder starts a fault that destroys nothing, and returns what ends it.
func (d dice) hinder(nodes []*local.Process) (mend func()) {
	node, sentinel := pick(d, nodes), pick(d, d.group.Sentinels)
	switch d.source.IntN(4) {
	case 0:
		frozen := pick(d, []*local.Process{node, node, sentinel})
		d.freeze(frozen)
		return func() { d.thaw(frozen) }
	case 1:
		d.cut(node, sentinel)
	case 2:
		d.cut(nodes[len(nodes)-1], nodes[d.source.IntN(hosts-1)])
	default:
		d.isolate(node)
	}
	return d.heal
}

// strike ends a process or moves the primary, and returns what restarts the process.
func (d dice) strike(nodes []*local.Process) (mend func()) {
	victim, sentinel := pick(d, nodes), pick(d, d.group.Sentinels)
	switch d.source.IntN(5) {
	case 0:
		d.step("SENTINEL FAILOVER on "+sentinel.Name, func(ctx context.Context) error {
			if err := d.switchOver(ctx, sentinel.Address()); err != nil {
				d.did("it is not taken: " + status.Printable(err.Error()))
			}
			return nil
		})
		return func() {}
	case 1:
		victim = sentinel
		d.kill(victim)
	case 2:
		d.kill(victim)
		d.erase(victim)
	default:
		d.kill(victim)
	}
	return func() { d.restart(victim) }
}
