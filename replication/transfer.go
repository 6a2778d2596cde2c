package replication

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"time"
)

const (
	// maxTransfers leaves the server snapshots of its own to save with.
	maxTransfers    = 3
	keepAlivePeriod = time.Second
)

var errSnapshotSent = errors.New("it wanted only the snapshot")

// keepAlive sends a newline now and then to a replica that waits, so that it does not give up.
func (s *Source) keepAlive(replica *Replica, now time.Time) {
	if now.Sub(replica.keptAliveAt) >= keepAlivePeriod {
		replica.keptAliveAt = now
		replica.keepingAlive.Add(1)
		s.running.Go(func() {
			defer replica.keepingAlive.Done()
			// A broken link shows in the next read.
			_, _ = io.WriteString(replica.patientConn(), "\n")
		})
	}
}

// beginTransfer takes one snapshot for all the replicas that wait for the same kind, when it is time.
func (s *Source) beginTransfer(now time.Time) {
	if len(s.waiting) == 0 || s.transfers == maxTransfers {
		return
	}
	first := s.waiting[0]
	if first.ReadsEOF && now.Sub(first.attachedAt) < s.settings.SyncDelay {
		return
	}
	s.stream.publish()
	write, err := s.snapshot(first.OnlyFunctions)
	if err != nil {
		s.log.Debug("a full sync has to wait", "cause", err.Error())
		return
	}
	var shared transfer
	s.waiting = slices.DeleteFunc(s.waiting, func(replica *Replica) bool {
		if replica.OnlyFunctions != first.OnlyFunctions {
			return false
		}
		replica.state, replica.cursor = Receiving, s.stream.backlog.open(s.stream.Offset())
		shared = append(shared, &recipient{Replica: replica})
		return true
	})
	s.transfers++
	position, folder := s.stream.position, s.settings.Folder
	s.running.Go(func() { s.runTransfer(shared, write, position, folder) })
}

func (s *Source) runTransfer(shared transfer, write func(io.Writer) error, position Position, folder string) {
	for _, each := range shared {
		each.err = each.begin(position, folder)
	}
	err := write(shared)
	s.lock.Lock()
	defer s.lock.Unlock()
	s.transfers--
	for _, each := range shared {
		if each.err == nil {
			each.err = err
		}
		s.running.Go(func() { s.finishTransfer(each) })
	}
}

func (s *Source) finishTransfer(to *recipient) {
	if to.file != nil {
		defer discardScratchFile(to.file)
	}
	if to.err == nil {
		to.err = to.finish()
	}
	if to.err == nil && to.OnlySnapshot {
		to.err = errSnapshotSent
	}
	if to.err != nil {
		s.drop(to.Replica, to.err)
		return
	}
	s.lock.Lock()
	to.state, to.heardAt = Online, time.Now()
	if !to.ReadsEOF {
		to.allowStream()
	}
	s.lock.Unlock()
	s.log.Info("replica has its snapshot", "replica", to.Address)
	s.running.Go(func() { s.feed(to.Replica) })
}

// transfer writes one snapshot to several replicas, for as long as any of them takes it.
type transfer []*recipient

func (t transfer) Write(data []byte) (int, error) {
	for _, each := range t {
		if each.err == nil {
			_, each.err = each.sink.Write(data)
		}
	}
	if !slices.ContainsFunc(t, func(each *recipient) bool { return each.err == nil }) {
		return 0, t[0].err
	}
	return len(data), nil
}

// recipient frames a snapshot for one replica: between two copies of a random mark or, for a replica
// that must know the length first, by way of a file.
type recipient struct {
	*Replica
	sink io.Writer
	mark string
	file *os.File
	err  error
}

func (r *recipient) begin(position Position, folder string) error {
	r.keepingAlive.Wait()
	var opening string
	var err error
	if r.ID != "" {
		opening = fmt.Sprintf("+FULLRESYNC %s %d\r\n", position.ID, position.Offset)
	}
	if r.ReadsEOF {
		r.sink, r.mark = r.patientConn(), NewID()
		opening += "$EOF:" + r.mark + "\r\n"
	} else {
		if r.file, err = createScratchFile(folder); err != nil {
			return err
		}
		r.sink = r.file
	}
	_, err = io.WriteString(r.patientConn(), opening)
	return err
}

func (r *recipient) finish() error {
	if r.file == nil {
		_, err := io.WriteString(r.sink, r.mark)
		return err
	}
	size, err := r.file.Seek(0, io.SeekCurrent)
	if err != nil {
		return err
	}
	if _, err := fmt.Fprintf(r.patientConn(), "$%d\r\n", size); err != nil {
		return err
	}
	_, err = io.Copy(r.patientConn(), io.NewSectionReader(r.file, 0, size))
	return err
}

func (r *Replica) patientConn() patientConn { return patientConn{r.conn, r.timeout} }

// patientConn fails a read or a write that makes no progress for the length of timeout.
type patientConn struct {
	net.Conn
	timeout time.Duration
}

func (c patientConn) Read(data []byte) (int, error) {
	if err := c.SetReadDeadline(time.Now().Add(c.timeout)); err != nil {
		return 0, err
	}
	return c.Conn.Read(data)
}

func (c patientConn) Write(data []byte) (written int, err error) {
	for part := range slices.Chunk(data, maxReadBytes) {
		if err := c.SetWriteDeadline(time.Now().Add(c.timeout)); err != nil {
			return written, err
		}
		count, err := c.Conn.Write(part)
		if written += count; err != nil {
			return written, err
		}
	}
	return written, nil
}
