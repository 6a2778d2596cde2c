package socket

import (
	"errors"
	"net"
	"sync"
)

// maxEvents bounds the connections that one look at the system reports.
const maxEvents = 256

// Poller tells one goroutine which of many connections need attention, in the order in which they came to.
// Each has an Owner, which is all that the caller hears of it.
type Poller[Owner comparable] struct {
	queue  *eventQueue
	events [maxEvents]event

	mutex sync.Mutex
	// conns is indexed by descriptor.
	conns []*Conn[Owner]
	// woken need attention for another reason than an event.
	woken          []*Conn[Owner]
	asleep, closed bool
}

// NewPoller fails with errors.ErrUnsupported on any system but Linux.
func NewPoller[Owner comparable]() (*Poller[Owner], error) {
	queue, err := newEventQueue()
	if err != nil {
		return nil, err
	}
	return &Poller[Owner]{queue: queue}, nil
}

// Adopt returns a connection that takes the place of conn, which it closes. If descriptors are short, it fails and
// leaves conn as it was.
func (p *Poller[Owner]) Adopt(conn *net.TCPConn, owner Owner) (*Conn[Owner], error) {
	file, descriptor, err := takeFromRuntime(conn)
	if err != nil {
		return nil, err
	}
	adopted := newConn(p, owner, file, descriptor, conn)
	p.remember(adopted) // first, or an early event would be lost
	if err := p.queue.watch(descriptor); err != nil {
		return nil, errors.Join(err, adopted.Close())
	}
	return adopted, nil
}

func (p *Poller[Owner]) remember(conn *Conn[Owner]) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if missing := conn.descriptor + 1 - len(p.conns); missing > 0 {
		p.conns = append(p.conns, make([]*Conn[Owner], missing)...)
	}
	p.conns[conn.descriptor] = conn
}

// Wait appends the owners that need attention, some maybe twice. If ready is empty, it waits for one.
// It is for one goroutine at a time, and fails once the poller is closed.
func (p *Poller[Owner]) Wait(ready []Owner) ([]Owner, error) {
	for {
		p.mutex.Lock()
		closed := p.closed
		p.asleep = len(ready) == 0 && len(p.woken) == 0 && !closed
		maySleep := p.asleep
		p.mutex.Unlock()
		if closed {
			return nil, errors.Join(net.ErrClosed, p.queue.close())
		}
		count, err := p.queue.wait(p.events[:], maySleep)
		if err != nil {
			return nil, err
		}
		if ready = p.gather(ready, p.events[:count]); len(ready) > 0 {
			return ready, nil
		}
	}
}

func (p *Poller[Owner]) gather(ready []Owner, events []event) []Owner {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.asleep = false
	for i := range events {
		// An event may outlive its connection. It then costs the next one with that descriptor an idle read.
		if descriptor := events[i].descriptor(); descriptor >= 0 && descriptor < len(p.conns) && p.conns[descriptor] != nil {
			if conn := p.conns[descriptor]; conn.note(&events[i]) {
				ready = append(ready, conn.owner)
			}
		}
	}
	// These come last, so that a timeout does not pass an answer that came in time.
	for _, conn := range p.woken {
		conn.isWoken, ready = false, append(ready, conn.owner)
	}
	clear(p.woken)
	p.woken = p.woken[:0]
	return ready
}

func (p *Poller[Owner]) wake(conn *Conn[Owner]) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if !conn.isWoken {
		conn.isWoken, p.woken = true, append(p.woken, conn)
	}
	p.rouse()
}

// rouse needs the mutex.
func (p *Poller[Owner]) rouse() {
	if p.asleep {
		p.asleep = false
		p.queue.ring()
	}
}

func (p *Poller[Owner]) forget(conn *Conn[Owner]) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.conns[conn.descriptor] = nil
}

// Close makes Wait free the poller and fail. Its connections must have been closed.
func (p *Poller[Owner]) Close() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.closed = true
	p.rouse()
}
