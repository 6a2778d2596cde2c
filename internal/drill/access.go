package drill

import (
	"context"
	"fmt"
	"net"
	"time"

	"baton/internal/resp"
	"baton/internal/transport"
	"baton/internal/wake"
)

// replyTimeout bounds connecting and each reply. It is longer than waitTimeout.
const replyTimeout = 2 * time.Second

// Access is how to reach a group.
type Access struct {
	Dial                 transport.Dialer
	AtNodes, AtSentinels resp.Credentials
}

func (a Access) connect(ctx context.Context, address string, credentials resp.Credentials, timeout time.Duration) (*resp.Client, error) {
	client, err := a.Dial.Client(ctx, address, timeout)
	if err != nil {
		return nil, err
	}
	if err := client.SignIn(credentials); err != nil {
		client.Close()
		return nil, err
	}
	return client, nil
}

// ask sends one command on a connection of its own.
func (a Access) ask(ctx context.Context, address string, credentials resp.Credentials, timeout time.Duration, args ...string) (resp.Value, error) {
	client, err := a.connect(ctx, address, credentials, timeout)
	if err != nil {
		return resp.Value{}, err
	}
	defer client.Close()
	defer context.AfterFunc(ctx, func() { client.Close() })()
	return client.Do(args...)
}

// target is a running group, as its clients know it.
type target struct {
	access    Access
	name      string
	sentinels []string
}

func (t target) askNode(ctx context.Context, node string, args ...string) (resp.Value, error) {
	return t.access.ask(ctx, node, t.access.AtNodes, replyTimeout, args...)
}

func (t target) askSentinel(ctx context.Context, sentinel, subcommand string) (resp.Value, error) {
	return t.access.ask(ctx, sentinel, t.access.AtSentinels, replyTimeout, "SENTINEL", subcommand, t.name)
}

// primary returns the address that a sentinel names.
func (t target) primary(ctx context.Context, sentinel string) (string, error) {
	reply, err := t.askSentinel(ctx, sentinel, "GET-MASTER-ADDR-BY-NAME")
	if err != nil {
		return "", err
	}
	if len(reply.Items) != 2 {
		return "", fmt.Errorf("the sentinel at %s names no primary", sentinel)
	}
	return net.JoinHostPort(reply.Items[0].Text, reply.Items[1].Text), nil
}

func (t target) info(ctx context.Context, node string) (map[string]string, error) {
	reply, err := t.askNode(ctx, node, "INFO")
	return resp.InfoFields(reply.Text), err
}

func (t target) switchOver(ctx context.Context, sentinel string) error {
	_, err := t.askSentinel(ctx, sentinel, "FAILOVER")
	return err
}

// listen passes on all that a sentinel announces, through its restarts, until the context ends.
func (t target) listen(ctx context.Context, sentinel string, hear func(channel, payload string)) {
	for ; ctx.Err() == nil; wake.After(ctx, longestRetryDelay) {
		client, err := t.access.connect(ctx, sentinel, t.access.AtSentinels, replyTimeout)
		if err != nil {
			continue
		}
		unbind := context.AfterFunc(ctx, func() { client.Close() })
		client.Timeout = 0
		for message, err := client.Do("PSUBSCRIBE", "*"); err == nil; message, err = client.Receive() {
			if len(message.Items) == 4 {
				hear(message.Items[2].Text, message.Items[3].Text)
			}
		}
		unbind()
		client.Close()
	}
}

// switchedTo returns the new primary's address if the words are those of the group's +switch-master.
func switchedTo(group, channel string, words []string) (address string, found bool) {
	if channel != "+switch-master" || len(words) != 5 || words[0] != group {
		return "", false
	}
	return net.JoinHostPort(words[3], words[4]), true
}
