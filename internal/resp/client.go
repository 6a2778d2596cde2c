package resp

import (
	"bufio"
	"context"
	"net"
	"time"
)

// Client is the asking side of one connection. It serves one goroutine at a time.
type Client struct {
	net.Conn
	// Replies buffers what was read from Conn; a caller that takes over the stream reads from it.
	Replies *bufio.Reader
	// Timeout bounds each Send and each Receive; zero means no bound.
	Timeout time.Duration
}

// Dial connects over TCP. The timeout bounds the connecting, and becomes the client's Timeout.
func Dial(ctx context.Context, address string, timeout time.Duration) (*Client, error) {
	dialer := net.Dialer{Timeout: timeout}
	conn, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return NewClient(conn, timeout), nil
}

// NewClient wraps an open connection.
func NewClient(conn net.Conn, timeout time.Duration) *Client {
	return &Client{Conn: conn, Replies: bufio.NewReader(conn), Timeout: timeout}
}

// Do sends a command and reads its reply. An error reply is also returned as a ReplyError.
func (c *Client) Do(args ...string) (Value, error) {
	if err := c.Send(args...); err != nil {
		return Value{}, err
	}
	reply, err := c.Receive()
	if err != nil {
		return Value{}, err
	}
	return reply, reply.Err()
}

// Send writes a command without waiting for its reply.
func (c *Client) Send(args ...string) error {
	if err := c.SetWriteDeadline(c.deadline()); err != nil {
		return err
	}
	_, err := c.Write(AppendCommand(nil, args...))
	return err
}

// Receive reads the next reply. An error reply is a value here, not an error.
func (c *Client) Receive() (Value, error) {
	if err := c.SetReadDeadline(c.deadline()); err != nil {
		return Value{}, err
	}
	return ReadValue(c.Replies)
}

func (c *Client) deadline() time.Time {
	if c.Timeout == 0 {
		return time.Time{}
	}
	return time.Now().Add(c.Timeout)
}
