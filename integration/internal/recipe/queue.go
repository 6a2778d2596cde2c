package recipe

import (
	"context"
	"errors"
	"time"

	"github.com/redis/go-redis/v9"
)

// Enqueue returns nil once the job will be done. After an error, call it again.
func Enqueue(ctx context.Context, client *redis.Client, job string) error {
	return confirmed(ctx, client, func(p redis.Pipeliner) { p.LPush(ctx, "jobs", job) })
}

// Work does at most one job. Call it in a loop, whatever it returns, under a name that outlasts the worker's restarts.
func Work(ctx context.Context, client *redis.Client, worker string, do func(job string) error) error {
	mine := "jobs:" + worker
	var next *redis.StringCmd
	// A crash or a failover may have left a job in this worker's list.
	err := confirmed(ctx, client, func(p redis.Pipeliner) { next = p.LIndex(ctx, mine, -1) })
	if errors.Is(err, redis.Nil) {
		err = confirmed(ctx, client, func(p redis.Pipeliner) {
			next = p.BLMove(ctx, "jobs", mine, "RIGHT", "LEFT", time.Second)
		})
	}
	if errors.Is(err, redis.Nil) {
		return nil
	}
	if err == nil {
		err = do(next.Val())
	}
	if err != nil {
		return err
	}
	return confirmed(ctx, client, func(p redis.Pipeliner) { p.LRem(ctx, mine, -1, next.Val()) })
}
