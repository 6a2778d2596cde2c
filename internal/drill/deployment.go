package drill

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"baton/internal/local"
	"baton/internal/resp"
)

// cleanUpTimeout bounds the deleting of the drill's keys, which also follows Ctrl-C.
const cleanUpTimeout = 10 * time.Second

// Deployment is a running group, which is drilled with a switchover.
type Deployment struct {
	// Primary is its address, and Server its name and version.
	Primary, Server string
	// Lossless says whether a switchover is meant to keep every acknowledged write.
	Lossless bool

	target       target
	replicas     []string
	safeReplicas int
	downAfterMs  int64
}

// ContactError is a question to a deployment that failed.
type ContactError struct {
	Question string
	Cause    error
}

func (e *ContactError) Error() string { return e.Question + ": " + e.Cause.Error() }

// Find asks a sentinel about a group, and changes nothing.
func Find(ctx context.Context, access Access, sentinel, name string) (*Deployment, error) {
	group := target{access, name, []string{sentinel}}
	primary, err := group.askSentinel(ctx, sentinel, "MASTER")
	if err != nil && strings.HasPrefix(err.Error(), "ERR unknown command") {
		return nil, fmt.Errorf("%s is a data server, not a sentinel", sentinel)
	}
	var replicas resp.Value
	if err == nil {
		replicas, err = group.askSentinel(ctx, sentinel, "REPLICAS")
	}
	if err != nil {
		return nil, &ContactError{fmt.Sprintf("asking the sentinel at %s about %q", sentinel, name), err}
	}
	view := primary.Fields()
	d := &Deployment{Primary: net.JoinHostPort(view["ip"], view["port"]), target: group}
	for _, item := range replicas.Items {
		if replica := item.Fields(); !strings.Contains(replica["flags"], "s_down") {
			d.replicas = append(d.replicas, net.JoinHostPort(replica["ip"], replica["port"]))
		}
	}
	if len(d.replicas) == 0 {
		return nil, fmt.Errorf("%q has no replica that could take over", name)
	}
	safeReplicas, safeErr := strconv.Atoi(cmp.Or(view["safe-replicas"], "1"))
	downAfter, downErr := strconv.ParseInt(view["down-after-milliseconds"], 10, 64)
	if err := cmp.Or(safeErr, downErr); err != nil {
		return nil, fmt.Errorf("reading the settings of %q: %w", name, err)
	}
	info, err := d.target.info(ctx, d.Primary)
	if err != nil {
		return nil, &ContactError{"asking the primary at " + d.Primary, err}
	}
	d.safeReplicas, d.downAfterMs = max(1, safeReplicas), downAfter
	d.Server, d.Lossless = serverName(info), info["baton_group"] != ""
	return d, nil
}

// Run writes to keys under KeyPrefix, asks for one switchover, and deletes the keys.
func (d *Deployment) Run(ctx context.Context, progress io.Writer) (Report, error) {
	report, scenario := Report{Server: d.Server, DownAfterMs: d.downAfterMs}, switchoverScenario()
	announce(progress, scenario)
	t := newTrial(d.target, append(slices.Clone(d.replicas), d.Primary), d.safeReplicas, progress)
	result, err := t.run(ctx, scenario, func(ctx context.Context) error {
		t.did("SENTINEL FAILOVER")
		if err := t.switchOver(ctx, t.sentinels[0]); err != nil {
			return fmt.Errorf("SENTINEL FAILOVER: %w", err)
		}
		if err := t.awaitSuccessor(ctx, d.Primary); err != nil {
			return err
		}
		return await(ctx, "the other nodes to follow the new primary", t.allFollow)
	})
	if err == nil {
		report.Results = []Result{result}
	}
	return report, errors.Join(err, t.deleteKeys(ctx))
}

// allFollow reports whether every node but one is a replica in sync.
func (t *trial) allFollow(ctx context.Context) bool {
	following := 0
	for _, node := range t.nodes {
		if info, _ := t.info(ctx, node); info["master_link_status"] == "up" {
			following++
		}
	}
	return following >= len(t.nodes)-1
}

func (t *trial) deleteKeys(ctx context.Context) error {
	var keys []string
	for _, writer := range t.writers {
		if acknowledged, _ := writer.Counts(); acknowledged > 0 {
			keys = append(keys, writer.key)
		}
	}
	if keys == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanUpTimeout)
	defer cancel()
	var refusal error
	if local.Await(ctx, func() bool {
		var primary string
		if primary, refusal = t.primary(ctx, t.sentinels[0]); refusal == nil {
			_, refusal = t.askNode(ctx, primary, append([]string{"DEL"}, keys...)...)
		}
		return refusal == nil
	}) != nil {
		return fmt.Errorf("the keys %s are left: %w", strings.Join(keys, " and "), refusal)
	}
	return nil
}
