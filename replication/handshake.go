package replication

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"
	"time"

	"baton/internal/group"
	"baton/internal/resp"
	"baton/internal/transport"
)

const (
	// maxDialTime keeps a link from sitting out the kernel's ever longer waits after a partition.
	maxDialTime         = 2 * time.Second
	snapshotBufferBytes = 256 << 10
)

// connection is one attempt of a link, from dialling until it breaks.
type connection struct {
	*Link
	conn     patientConn
	replies  *bufio.Reader
	streamed bool
}

func (c *connection) run(parent context.Context) error {
	ctx, cancel := context.WithCancel(parent)
	var helpers sync.WaitGroup
	defer helpers.Wait()
	defer cancel()

	var introduction Introduction
	if err := c.locked(ctx, func() {
		c.state, c.interrupt, introduction = Connecting, cancel, c.follower.Introduction()
	}); err != nil {
		return err
	}
	client, err := transport.Dialer(c.Dial).Client(ctx, c.Address, min(introduction.Timeout, maxDialTime))
	if err != nil {
		return err
	}
	helpers.Go(func() {
		<-ctx.Done()
		client.Close()
	})
	client.Timeout, c.conn = introduction.Timeout, patientConn{client.Conn, introduction.Timeout}
	c.replies = bufio.NewReaderSize(c.conn, snapshotBufferBytes)
	client.Replies = c.replies
	if err := c.greet(ctx, client, introduction); err != nil {
		return err
	}
	answer, err := c.requestStream(ctx, client)
	if err != nil {
		return err
	}
	// The handshake's deadline would end the link at the first acknowledgement after it.
	if err := client.SetWriteDeadline(time.Time{}); err != nil {
		return err
	}
	helpers.Go(func() { c.keepReporting(ctx) })
	if err := c.synchronize(ctx, answer); err != nil {
		return err
	}
	return c.follow(ctx)
}

func (c *connection) greet(ctx context.Context, client *resp.Client, introduction Introduction) error {
	if err := c.locked(ctx, func() { c.state, c.localAddr = Handshake, client.LocalAddr().String() }); err != nil {
		return err
	}
	if err := client.SignIn(resp.Credentials{User: introduction.User, Password: introduction.Password}); err != nil {
		return err
	}
	if _, err := client.Do("PING"); err != nil {
		return err
	}
	options := []string{"REPLCONF", "listening-port", strconv.Itoa(introduction.Port), "capa", "eof", "capa", "psync2"}
	if introduction.Host != "" {
		options = append(options, "ip-address", introduction.Host)
	}
	if _, err := client.Do(options...); err != nil {
		return err
	}
	reply, err := client.Do("REPLCONF", group.HandshakeOption, string(introduction.Identity))
	switch {
	case err == nil && reply.Kind == resp.Bulk:
		return c.follower.Accept(ctx, []byte(reply.Text))
	case err == nil || strings.HasPrefix(reply.Text, "ERR "):
		return c.follower.Accept(ctx, nil)
	}
	return err
}

// requestStream returns the words of the answer to PSYNC.
func (c *connection) requestStream(ctx context.Context, client *resp.Client) ([]string, error) {
	request := []string{"PSYNC", "?", "-1"}
	if err := c.locked(ctx, func() {
		if c.stream.recording {
			request[1], request[2] = c.stream.position.ID, strconv.FormatInt(c.stream.Offset()+1, 10)
		}
		if c.HandOver != nil {
			request = append(request, "FAILOVER")
		}
	}); err != nil {
		return nil, err
	}
	reply, err := client.Do(request...)
	if err != nil {
		return nil, err
	}
	return strings.Fields(reply.Text), c.locked(ctx, func() {
		c.state = Syncing
		c.reportHandOver(nil)
	})
}

func (c *connection) synchronize(ctx context.Context, answer []string) error {
	var id string
	if len(answer) > 1 && len(answer[1]) == idBytes {
		id = answer[1]
	}
	switch {
	case len(answer) > 0 && answer[0] == "CONTINUE":
		c.log.Info("resuming the stream")
	case len(answer) == 3 && answer[0] == "FULLRESYNC" && id != "":
		if err := c.receiveSnapshot(ctx, id, answer[2]); err != nil {
			return fmt.Errorf("full sync: %w", err)
		}
	default:
		return fmt.Errorf("unexpected answer to PSYNC: %.80q", answer)
	}
	return c.locked(ctx, func() {
		renamed := id != "" && id != c.stream.position.ID
		if renamed {
			c.stream.rename(id)
		}
		c.state, c.heardAt, c.streamed = Connected, time.Now(), true
		c.follower.Begin(renamed)
		c.Nudge()
	})
}

func (c *connection) receiveSnapshot(ctx context.Context, id, offsetText string) error {
	offset, valid := resp.ParseInt([]byte(offsetText))
	if !valid || offset < 0 {
		return fmt.Errorf("invalid offset %.40q", offsetText)
	}
	var header string
	for header == "" {
		line, err := c.replies.ReadSlice('\n')
		if err != nil {
			return err
		}
		header = strings.TrimSpace(string(line))
	}
	c.log.Info("receiving a snapshot", "offset", offset)
	if mark, marked := strings.CutPrefix(header, "$EOF:"); marked {
		if err := c.follower.Load(ctx, id, offset, c.replies); err != nil {
			return err
		}
		closing := make([]byte, len(mark))
		if _, err := io.ReadFull(c.replies, closing); err != nil || string(closing) == mark {
			return err
		}
		return errors.New("the snapshot does not end with its mark")
	}
	size, valid := resp.ParseInt([]byte(header[1:]))
	if header[0] != '$' || !valid {
		return fmt.Errorf("expected a snapshot, got %.80q", header)
	}
	snapshot := bufio.NewReaderSize(io.LimitReader(c.replies, size), snapshotBufferBytes)
	if err := c.follower.Load(ctx, id, offset, snapshot); err != nil {
		return err
	}
	_, err := io.Copy(io.Discard, snapshot)
	return err
}
