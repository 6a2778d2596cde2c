package replication

import (
	"context"
	"io"
	"math"
	"strconv"
	"time"

	"github.com/tidwall/redcon"

	"baton/internal/resp"
	"baton/internal/socket"
)

// maxBatchCommands bounds how long the stream holds the lock at a time.
const maxBatchCommands = 256

// follow applies the stream until the connection ends.
func (c *connection) follow(ctx context.Context) error {
	// What a primary has accepted must be applied, whatever this server's own limits are.
	reader := resp.RequestReader{Limits: resp.Limits{BulkBytes: math.MaxInt32 * 2, BufferBytes: math.MaxInt64}}
	var batch []resp.Request
	var report []byte
	in, out := socket.NewReader(c.conn.Conn), socket.NewWriter(c.conn.Conn)
	for {
		request, complete, err := reader.Next()
		if complete {
			if batch = append(batch, request); len(batch) < maxBatchCommands {
				continue
			}
		}
		if err != nil {
			return err
		}
		if len(batch) > 0 {
			if report, err = c.apply(ctx, batch, report); err != nil {
				return err
			}
		}
		if len(report) > 0 {
			if _, err := out.Write(report); err != nil {
				return err
			}
		}
		clear(batch)
		batch, report = batch[:0], report[:0]
		reader.Release()
		if !complete {
			if err := c.fill(&reader, in); err != nil {
				return err
			}
		}
	}
}

// fill bypasses the handshake's buffer once that is empty.
func (c *connection) fill(reader *resp.RequestReader, direct io.Reader) error {
	if c.replies.Buffered() > 0 {
		return reader.Fill(c.replies)
	}
	if err := c.conn.SetReadDeadline(time.Now().Add(c.conn.timeout)); err != nil {
		return err
	}
	return reader.Fill(direct)
}

// apply returns the acknowledgement to send, if the batch asks for one.
func (c *connection) apply(ctx context.Context, batch []resp.Request, report []byte) ([]byte, error) {
	if err := c.follower.Admit(ctx); err != nil {
		return nil, err
	}
	defer c.follower.Unlock()
	c.heardAt = time.Now()
	var asked, askedToFsync bool
	for _, request := range batch {
		if epoch, isMarker := markedEpoch(request.Args); isMarker {
			c.stream.Append(request.Raw)
			c.stream.position.Epoch = epoch
			continue
		}
		c.follower.Apply(request)
		if isGetAck(request.Args) {
			asked, askedToFsync = true, askedToFsync || string(request.Args[2]) == fsyncWord
		}
	}
	if asked {
		report, _ = c.appendReport(report, askedToFsync)
	}
	return report, nil
}

// appendReport needs the lock. Until there is an offset to report, a blank line shows life.
func (c *connection) appendReport(report []byte, fsync bool) ([]byte, time.Duration) {
	applied, fsynced, period := c.follower.Acknowledgement(fsync)
	if c.state != Connected || applied < 0 {
		return append(report, '\n'), period
	}
	var digits [20]byte
	if fsynced < 0 {
		report = redcon.AppendArray(report, 3)
	} else {
		report = redcon.AppendArray(report, 5)
	}
	report = append(report, "$8\r\nREPLCONF\r\n$3\r\nACK\r\n"...)
	report = redcon.AppendBulk(report, strconv.AppendInt(digits[:0], applied, 10))
	if fsynced >= 0 {
		report = redcon.AppendBulkString(report, "FACK")
		report = redcon.AppendBulk(report, strconv.AppendInt(digits[:0], fsynced, 10))
	}
	return report, period
}

// keepReporting acknowledges unasked. A write that cannot finish ends with the connection.
func (c *connection) keepReporting(ctx context.Context) {
	timer := time.NewTimer(keepAlivePeriod)
	defer timer.Stop()
	var report []byte
	var period time.Duration
	for {
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
		case <-c.nudges:
		}
		if c.locked(ctx, func() { report, period = c.appendReport(report[:0], false) }) != nil {
			return
		}
		if _, err := c.conn.Conn.Write(report); err != nil {
			return
		}
		timer.Reset(period)
	}
}
