package drill

import (
	"cmp"
	"context"
	"strings"
	"sync"

	"baton/internal/resp"
)

// follower is a connection to a group's primary, kept as Sentinel clients keep theirs: it is given up on an error
// of the connection, on READONLY and on +switch-master, and then the sentinels are asked again. Nothing is resent.
// It is not go-redis, which would add a third to the time that Baton takes to build.
type follower struct {
	// group has the follower's own sentinel first.
	group target

	mutex   sync.Mutex
	client  *resp.Client
	address string
}

// exchange is an Exchange.
func (f *follower) exchange(ctx context.Context, commands ...[]string) (replies []resp.Value, err error) {
	client, err := f.connection(ctx)
	if err != nil {
		return nil, err
	}
	if replies, err = pipeline(client, commands); err != nil || strings.HasPrefix(replies[0].Text, "READONLY") {
		f.leave("")
	}
	return replies, err
}

func pipeline(client *resp.Client, commands [][]string) (replies []resp.Value, err error) {
	for _, command := range commands {
		if err := client.Send(command...); err != nil {
			return nil, err
		}
	}
	for range commands {
		reply, err := client.Receive()
		if err != nil {
			return replies, err
		}
		replies = append(replies, reply)
	}
	return replies, nil
}

func (f *follower) connection(ctx context.Context) (*resp.Client, error) {
	f.mutex.Lock()
	client := f.client
	f.mutex.Unlock()
	if client != nil {
		return client, nil
	}
	address, err := f.findPrimary(ctx)
	if err != nil {
		return nil, err
	}
	if client, err = f.group.access.connect(ctx, address, f.group.access.AtNodes, replyTimeout); err != nil {
		return nil, err
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.client, f.address = client, address
	return client, nil
}

func (f *follower) findPrimary(ctx context.Context) (address string, failure error) {
	for _, sentinel := range f.group.sentinels {
		address, err := f.group.primary(ctx, sentinel)
		if err == nil {
			return address, nil
		}
		failure = cmp.Or(failure, err)
	}
	return "", failure
}

// leave closes the connection, unless it is to the given address. It interrupts an exchange.
func (f *follower) leave(unlessAt string) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if f.client != nil && f.address != unlessAt {
		f.client.Close()
		f.client = nil
	}
}
