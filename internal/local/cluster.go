package local

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"baton/internal/resp"
	"baton/internal/slots"
)

// NewCluster writes the config files of a sharded cluster's sentinels and of plan.Nodes nodes for each shard. With no
// sentinels they are those of a Redis Cluster. Start it with StartApart or StartCluster.
func NewCluster(plan Plan, shards int) (*Group, error) {
	g := &Group{}
	if err := g.addCluster(plan, shards); err != nil {
		g.Close()
		return nil, err
	}
	for _, process := range g.All() {
		process.Credentials = plan.Credentials
	}
	return g, nil
}

func (g *Group) addCluster(plan Plan, shards int) (err error) {
	if plan.Partitionable {
		if g.Network, err = newNetwork(); err != nil {
			return err
		}
	}
	for range plan.Sentinels {
		if err := g.add(&g.Sentinels, plan.sentinelKind(), plan.Dir, plan.SentinelLines); err != nil {
			return err
		}
	}
	sentinels := strings.Join(g.SentinelAddresses(), " ")
	for _, sentinel := range g.Sentinels {
		if err := sentinel.addLine("sentinel peers " + sentinels); err != nil {
			return err
		}
	}
	lines := append([]string{"cluster-enabled yes", fmt.Sprint("cluster-node-timeout ", plan.DownAfter.Milliseconds())}, plan.NodeLines...)
	if sentinels != "" {
		lines = append(lines, "sentinels "+sentinels)
	}
	for range shards * plan.Nodes {
		if err := g.add(&g.Nodes, plan.nodeKind(), plan.Dir, lines); err != nil {
			return err
		}
	}
	return nil
}

func (p *Process) addLine(line string) error {
	file, err := os.OpenFile(p.ConfigPath(), os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(file, line)
	return errors.Join(err, file.Close())
}

// StartApart runs the processes of a cluster, whose nodes know nothing of each other yet.
func (g *Group) StartApart(ctx context.Context) error {
	for _, processes := range [][]*Process{g.Sentinels, g.Nodes} {
		for _, process := range processes {
			if err := process.Start(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

// StartCluster runs the processes, and returns when every shard could fail over. Unless their folders hold a cluster
// already, the first nodes share the slots evenly, and the others become their replicas in turn.
func (g *Group) StartCluster(ctx context.Context, shards int) error {
	if err := g.StartApart(ctx); err != nil {
		return err
	}
	if ClusterInfo(ctx, g.Nodes[0])["cluster_slots_assigned"] == "0" {
		if err := g.form(ctx, shards); err != nil {
			return err
		}
	}
	return g.AwaitCluster(ctx)
}

func (g *Group) form(ctx context.Context, shards int) error {
	for i, node := range g.Nodes {
		commands := [][]string{{"CLUSTER", "MEET", Host, strconv.Itoa(g.Nodes[0].Port.Number)}}
		if i < shards {
			first, end := i*slots.Count/shards, (i+1)*slots.Count/shards
			commands = append(commands, []string{"CLUSTER", "ADDSLOTSRANGE", strconv.Itoa(first), strconv.Itoa(end - 1)})
		} else {
			id, err := g.Nodes[i%shards].Do(ctx, "CLUSTER", "MYID")
			if err != nil {
				return err
			}
			commands = append(commands, []string{"CLUSTER", "REPLICATE", id.Text})
		}
		for _, command := range commands {
			// The sentinels may still be electing a leader, and Redis's nodes learn of each other by and by.
			var refusal error
			if Await(ctx, func() bool {
				reply, err := node.Do(ctx, command...)
				refusal = err
				// Only an earlier try, whose outcome was unknown, can have taken the slots.
				return err == nil || strings.HasSuffix(reply.Text, "is already busy")
			}) != nil {
				return fmt.Errorf("%s on %s: %w", strings.Join(command, " "), node.Name, refusal)
			}
		}
	}
	return nil
}

// AwaitCluster waits until every node finds the cluster whole, and every replica is in sync and a member.
func (g *Group) AwaitCluster(ctx context.Context) error {
	for _, node := range g.Nodes {
		err := Await(ctx, func() bool {
			view := ClusterInfo(ctx, node)
			info, _ := node.Info(ctx)
			shards, _ := node.Do(ctx, "CLUSTER", "SHARDS")
			return view["cluster_state"] == "ok" && (info["role"] == "master" || info["master_link_status"] == "up") &&
				(info["baton_version"] == "" || (info["baton_intact"] == "1" && strings.Count(shards.String(), `"online"`) == len(g.Nodes)))
		})
		if err != nil {
			return fmt.Errorf("waiting for %s to find the cluster whole: %w", node.Name, err)
		}
	}
	return nil
}

// ClusterInfo returns the fields of a node's CLUSTER INFO; none if it does not answer.
func ClusterInfo(ctx context.Context, node *Process) map[string]string {
	reply, _ := node.Do(ctx, "CLUSTER", "INFO")
	return resp.InfoFields(reply.Text)
}
