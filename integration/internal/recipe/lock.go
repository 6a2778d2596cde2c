package recipe

import (
	"context"
	"time"

	"github.com/redis/go-redis/v9"
)

// Lock returns a fencing token above all earlier ones, or redis.Nil while another has the lock.
// The owner is a random text, new for each try.
func Lock(ctx context.Context, client *redis.Client, name, owner string, lease time.Duration) (int64, error) {
	const script = `return redis.call('SET', KEYS[1], ARGV[1], 'NX', 'PX', ARGV[2]) and redis.call('INCR', KEYS[2])`
	var token *redis.Cmd
	if err := confirmed(ctx, client, func(p redis.Pipeliner) {
		token = p.Eval(ctx, script, []string{name, name + ":token"}, owner, lease.Milliseconds())
	}); err != nil {
		return 0, err
	}
	return token.Int64()
}

// Unlock needs no WAIT: if a failover undoes it, the lease runs out.
func Unlock(ctx context.Context, client *redis.Client, name, owner string) error {
	const script = `return redis.call('GET', KEYS[1]) == ARGV[1] and redis.call('DEL', KEYS[1]) or 0`
	return client.Eval(ctx, script, []string{name}, owner).Err()
}
