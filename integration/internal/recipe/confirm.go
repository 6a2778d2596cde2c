// Package recipe holds the code that docs/guarantees.md shows, so that tests can run it under faults.
package recipe

import (
	"context"
	"errors"

	"github.com/redis/go-redis/v9"
)

// ErrUnconfirmed means that the commands ran, but a failover may undo them.
var ErrUnconfirmed = errors.New("no replica confirmed the write")

// confirmed sends commands and WAIT in one pipeline, because WAIT covers only its own connection.
func confirmed(ctx context.Context, client *redis.Client, commands func(redis.Pipeliner)) error {
	const safeReplicas, timeoutMilliseconds = 1, 1000
	pipeline := client.Pipeline()
	commands(pipeline)
	wait := pipeline.Do(ctx, "WAIT", safeReplicas, timeoutMilliseconds)
	if _, err := pipeline.Exec(ctx); err != nil {
		return err
	}
	if replicas, _ := wait.Int(); replicas < safeReplicas {
		return ErrUnconfirmed
	}
	return nil
}
