package drill

import (
	"context"
	"net"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"
)

const (
	dialTimeout  = time.Second
	replyTimeout = 2 * time.Second
	// failedDials is given as the pool's size. After that many failed dials go-redis tries only once a
	// second, and the delay would count as outage.
	failedDials = 1 << 18
)

// Access is how to reach a group. The zero value is plain TCP without passwords.
type Access struct {
	Dial func(ctx context.Context, address string) (net.Conn, error)
	// User and Password are for the nodes.
	User, Password                 string
	SentinelUser, SentinelPassword string
}

func (a Access) dialer() func(ctx context.Context, network, address string) (net.Conn, error) {
	if a.Dial == nil {
		return nil
	}
	return func(ctx context.Context, _, address string) (net.Conn, error) { return a.Dial(ctx, address) }
}

// FailoverClient follows a group's primary as an application's go-redis would, but never resends a write.
func (a Access) FailoverClient(name string, sentinels ...string) *redis.Client {
	return redis.NewFailoverClient(&redis.FailoverOptions{
		MasterName: name, SentinelAddrs: sentinels, Dialer: a.dialer(),
		Username: a.User, Password: a.Password, SentinelUsername: a.SentinelUser, SentinelPassword: a.SentinelPassword,
		MaxRetries: -1, DialerRetries: 1, DialTimeout: dialTimeout, ReadTimeout: replyTimeout,
		PoolSize: failedDials, PipelinePoolSize: -1,
	})
}

func (a Access) options(address, user, password string) *redis.Options {
	return &redis.Options{
		Addr: address, Dialer: a.dialer(), Username: user, Password: password, ContextTimeoutEnabled: true,
		MaxRetries: -1, DialerRetries: 1, DialTimeout: dialTimeout, ReadTimeout: replyTimeout,
		MaintNotificationsConfig: &maintnotifications.Config{Mode: maintnotifications.ModeDisabled},
	}
}

func (a Access) node(address string) *redis.Client {
	return redis.NewClient(a.options(address, a.User, a.Password))
}

func (a Access) sentinel(address string) *redis.SentinelClient {
	return redis.NewSentinelClient(a.options(address, a.SentinelUser, a.SentinelPassword))
}
