package peers

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"sync/atomic"
	"time"

	"baton/internal/slots"
)

const (
	greetTimeout = time.Second
	// answerTimeout outlasts a sentinel's wait for a leader, and the commit.
	answerTimeout = 8 * time.Second
)

// Sentinels asks the sentinels, beginning with the one that last answered.
type Sentinels struct {
	pool      *Pool
	preferred atomic.Int64
	localHost atomic.Pointer[string]
}

// NewSentinels returns a caller of sentinels.
func NewSentinels(pool *Pool) *Sentinels { return &Sentinels{pool: pool} }

// LocalHost returns this machine's address on the last connection to a sentinel, or "".
func (s *Sentinels) LocalHost() string {
	if host := s.localHost.Load(); host != nil {
		return *host
	}
	return ""
}

// Ask tries each sentinel until one has a leader's answer. An error means that nothing was changed, and is fit to
// be a reply. Once a request may have been carried out, it is sent again only if that can do no harm.
func (s *Sentinels) Ask(sentinels []Peer, request slots.Request) (slots.Answer, error) {
	var doubtful slots.Answer
	failure := errors.New("none is configured")
	for i, first := 0, int(s.preferred.Load()); i < len(sentinels); i++ {
		index := (first + i) % len(sentinels)
		switch answer, err := s.askOne(sentinels[index], request); {
		case err != nil:
			failure = fmt.Errorf("%s: %w", sentinels[index].Address, err)
		case answer.Doubt == "":
			s.preferred.Store(int64(index))
			return answer, nil
		case !request.Repeatable():
			return answer, nil
		default:
			doubtful = answer
		}
	}
	if doubtful.Doubt != "" {
		return doubtful, nil
	}
	return slots.Answer{}, fmt.Errorf("CLUSTERDOWN no sentinel took the request: %w", failure)
}

func (s *Sentinels) askOne(sentinel Peer, request slots.Request) (answer slots.Answer, err error) {
	question, err := json.Marshal(request)
	if err != nil {
		return answer, err
	}
	conn, err := s.pool.Take(sentinel, greetTimeout)
	if err != nil {
		return answer, err
	}
	if host, _, err := net.SplitHostPort(conn.LocalAddr().String()); err == nil {
		s.localHost.Store(&host)
	}
	conn.Timeout = answerTimeout
	reply, err := conn.Do(slots.Command, string(question))
	if conn.Release(err); IsReply(err) {
		return answer, err
	}
	if err == nil {
		err = json.Unmarshal([]byte(reply.Text), &answer)
	}
	if err != nil {
		return slots.Answer{Doubt: err.Error()}, nil
	}
	return answer, nil
}
