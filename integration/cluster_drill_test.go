package integration

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"baton/internal/local"
	"baton/internal/resp"
	"baton/internal/slots"
	"baton/internal/testkit"
)

// clusterWriter sets and deletes keys of its own, each with a WAIT, and follows redirections. Every write also returns
// the value before it, so a loss shows even if the key is written again.
type clusterWriter struct {
	t     testing.TB
	nodes []*local.Process
	keys  []string
	// possible holds each key's last confirmed value, and those of later writes that may have taken effect; "" is none.
	possible    map[string][]string
	connections map[string]*resp.Client
	address     string
	pace        *time.Ticker
	// underQuorum says that a reply confirms its write, so no WAIT is sent.
	underQuorum bool
	*writeCounts
}

type writeCounts struct{ confirmed, asked atomic.Int64 }

func (c cluster) newWriter(counts *writeCounts) *clusterWriter {
	w := &clusterWriter{
		t: c.t, nodes: c.Nodes, possible: map[string][]string{}, connections: map[string]*resp.Client{},
		address: c.Nodes[0].Address(), pace: time.NewTicker(2 * time.Millisecond), writeCounts: counts,
	}
	c.t.Cleanup(func() {
		for _, client := range w.connections {
			client.Close()
		}
	})
	return w
}

// exchange sends a command and its WAIT to wherever the key is. An error means that the outcome is unknown.
func (w *clusterWriter) exchange(ctx context.Context, words ...string) (reply resp.Value, confirmed bool, err error) {
	for address, asking := w.address, false; ctx.Err() == nil; {
		<-w.pace.C
		client := w.connections[address]
		if client == nil {
			if client, err = resp.Dial(ctx, address, testkit.Patience); err != nil {
				w.address = w.nodes[rand.IntN(len(w.nodes))].Address()
				address, asking = w.address, false
				continue
			}
			w.connections[address] = client
		}
		if asking {
			_, err = client.Do("ASKING")
		}
		if err == nil {
			reply, err = client.Do(words...)
		}
		code := strings.Fields(reply.Text + " -")
		switch {
		case err == nil && w.underQuorum:
			return reply, true, nil
		case err == nil:
			held, err := client.Do("WAIT", "1", "1000")
			return reply, err == nil && held.Int > 0, nil
		case reply.Kind != resp.Error:
			client.Close()
			delete(w.connections, address)
			return reply, false, err
		case code[0] == "MOVED":
			address, asking, w.address = code[2], false, code[2]
		case code[0] == "ASK":
			address, asking = code[2], true
			w.asked.Add(1)
		case slices.Contains([]string{"TRYAGAIN", "CLUSTERDOWN", "READONLY", "LOADING", "MASTERDOWN"}, code[0]):
			address, asking = w.address, false
		default:
			return reply, false, err
		}
		reply, err = resp.Value{}, nil
	}
	return reply, false, ctx.Err()
}

func (w *clusterWriter) write(ctx context.Context, key, value string) (confirmed bool) {
	words := []string{"SET", key, value, "GET"}
	if value == "" {
		words = []string{"GETDEL", key}
	}
	before, confirmed, _ := w.exchange(ctx, words...)
	if !confirmed {
		w.possible[key] = append(w.possible[key], value)
		return false
	}
	if !slices.Contains(w.possible[key], before.Text) {
		w.t.Errorf("a confirmed write is lost: %s was %q, not one of %q", key, before.Text, w.possible[key])
	}
	w.possible[key] = []string{value}
	w.confirmed.Add(1)
	return true
}

// run writes until told to stop, and then once more to every key, which checks them all.
func (w *clusterWriter) run(stop context.Context) {
	for number := 0; stop.Err() == nil; number++ {
		w.write(w.t.Context(), w.keys[rand.IntN(len(w.keys))], []string{strconv.Itoa(number), strconv.Itoa(number), ""}[number%3])
	}
	for _, key := range w.keys {
		for done := false; !done; {
			done = w.write(w.t.Context(), key, "last") || w.t.Context().Err() != nil
		}
	}
}

// sentinelLeader returns the sentinel that leads, or nil.
func (c cluster) sentinelLeader() *local.Process {
	for _, sentinel := range c.Sentinels {
		if field(c.t, sentinel, "sentinel_is_leader") == "1" {
			return sentinel
		}
	}
	return nil
}

func TestAReshardKeepsThePromiseThroughKills(t *testing.T) {
	t.Parallel()
	t.Run("WAIT", func(t *testing.T) { reshardThroughKills(t, false) })
	t.Run("quorum", func(t *testing.T) { reshardThroughKills(t, true) })
}

func reshardThroughKills(t *testing.T, underQuorum bool) {
	t.Parallel()
	const movedSlots, writers, keysPerWriterAndSlot, slotsPerKill = 12, 4, 12, 4
	c := startCluster(t, 2, local.Plan{Nodes: 3, Sentinels: 3})
	cli := testkit.Program(t, "redis-cli")
	sourceShard, targetShard := c.do(c.Nodes[0], "CLUSTER", "MYSHARDID"), c.do(c.Nodes[1], "CLUSTER", "MYSHARDID")
	if underQuorum {
		c.requireQuorum()
	}

	var counts writeCounts
	var running sync.WaitGroup
	stop, stopWriters := context.WithCancel(t.Context())
	defer stopWriters()
	filler := connect(t, c.Nodes[0])
	for number := range writers {
		w := c.newWriter(&counts)
		w.underQuorum = underQuorum
		for slot := range slots.Slot(movedSlots) {
			for i, tag := 0, tagOf(slot); i < keysPerWriterAndSlot; i++ {
				key := fmt.Sprintf("%s%d.%d", tag, number, i)
				w.keys, w.possible[key] = append(w.keys, key), []string{"first"}
				filler.Play("SET " + key + " first")
			}
		}
		filler.Play("WAIT 2 0 => 2")
		running.Go(func() { w.run(stop) })
	}
	t.Cleanup(running.Wait)

	for round, victim := range []func() *local.Process{
		func() *local.Process { return c.primaryOf(sourceShard) },
		func() *local.Process { return c.primaryOf(targetShard) },
		c.sentinelLeader,
	} {
		source, target := c.primaryOf(sourceShard), c.primaryOf(targetShard)
		reshard := func(count int) []string {
			return []string{"reshard", c.Nodes[0].Address(), "--cluster-from", c.id(c.primaryOf(sourceShard)),
				"--cluster-to", c.id(c.primaryOf(targetShard)), "--cluster-slots", strconv.Itoa(count), "--cluster-pipeline", "2"}
		}
		var killed *local.Process
		testkit.Eventually(t, "there is someone to kill", func() bool { killed = victim(); return killed != nil })
		interrupted := manager(patiently(t), cli, reshard(slotsPerKill)...)
		testkit.Must(t, interrupted.Start())
		watcher, second := connect(t, target), round*slotsPerKill+1
		testkit.Eventually(t, "the second slot's keys are moving", func() bool {
			return watcher.Do(fmt.Sprint("CLUSTER COUNTKEYSINSLOT ", second)).Int > 0
		})
		killed.Kill()
		t.Logf("killed %s during the move from %s to %s; the reshard ended with %v", killed.Name, source.Name, target.Name, interrupted.Wait())
		before := counts.confirmed.Load()
		testkit.Eventually(t, "writes go on", func() bool { return counts.confirmed.Load() > before+50 })
		start(t, killed)
		c.awaitWhole()

		c.manage("fix", c.Nodes[0].Address())
		c.awaitCheck(c.Nodes[0])
		firstKept := int(connect(t, c.Nodes[0]).Do("CLUSTER SLOTS").Items[0].Items[1].Int) + 1
		if left := (round+1)*slotsPerKill - firstKept; left > 0 {
			c.manage(reshard(left)...)
			c.awaitCheck(c.Nodes[0])
		}
	}

	stopWriters()
	running.Wait()
	t.Logf("%d confirmed writes, %d ASK redirections", counts.confirmed.Load(), counts.asked.Load())
	connect(t, c.primaryOf(sourceShard)).Play("DBSIZE => 0")
	connect(t, c.primaryOf(targetShard)).Play(fmt.Sprint("DBSIZE => ", movedSlots*writers*keysPerWriterAndSlot))
}
