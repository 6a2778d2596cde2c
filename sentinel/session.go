package sentinel

import (
	"context"
	"errors"
	"time"

	"baton/internal/group"
	"baton/internal/resp"
	"baton/internal/slots"
)

// session is a connection that is always being read, so that its end is noticed at once.
type session struct {
	client    *resp.Client
	replies   chan resp.Value
	ctx       context.Context
	end       context.CancelCauseFunc
	delivered *publishedMap
}

func listen(ctx context.Context, client *resp.Client) *session {
	s := &session{client: client, replies: make(chan resp.Value)}
	s.ctx, s.end = context.WithCancelCause(ctx)
	go func() {
		for s.ctx.Err() == nil {
			reply, err := resp.ReadValue(client.Replies)
			if err != nil {
				s.end(err)
				return
			}
			select {
			case s.replies <- reply:
			case <-s.ctx.Done():
			}
		}
	}()
	return s
}

var errNoReply = errors.New("no reply")

func (s *session) do(command ...string) (resp.Value, error) {
	if err := s.client.Send(command...); err != nil {
		return resp.Value{}, err
	}
	select {
	case reply := <-s.replies:
		return reply, nil
	case <-time.After(s.client.Timeout):
		return resp.Value{}, errNoReply
	case <-s.ctx.Done():
		return resp.Value{}, context.Cause(s.ctx)
	}
}

// deliver sends the map unless this session has carried it, and reports whether the node has it.
func (s *session) deliver(published *publishedMap) (bool, error) {
	if published == nil || published == s.delivered {
		return true, nil
	}
	reply, err := s.do(group.Command, slots.MapWord, published.text)
	if err == nil && reply.Kind != resp.Error {
		s.delivered = published
	}
	return s.delivered == published, err
}
