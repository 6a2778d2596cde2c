package sentinel

import (
	"bytes"
	"fmt"
	"net"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"

	"baton/internal/slots"
	"baton/internal/testkit"
)

// loggedMaps counts the slot maps in a stopped sentinel's Raft log, whether they stood or not.
func (m *member) loggedMaps() (count uint64) {
	store, err := raftboltdb.NewBoltStore(filepath.Join(m.dir, "sentinel-"+m.port, "raft.db"))
	testkit.Must(m.t, err)
	last, err := store.LastIndex()
	testkit.Must(m.t, err)
	for index := uint64(1); index <= last; index++ {
		var entry raft.Log
		testkit.Must(m.t, store.GetLog(index, &entry))
		if bytes.Contains(entry.Data, []byte(`"map":`)) {
			count++
		}
	}
	testkit.Must(m.t, store.Close())
	return count
}

func TestNodesThatRegisterAtOnceCostOneLoggedMapEach(t *testing.T) {
	const nodes = 24
	leader, _ := deploy(t).byRole()
	var registering sync.WaitGroup
	start := make(chan struct{})
	for i := range nodes {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		testkit.Must(t, err)
		defer listener.Close()
		client, profile := connect(t, leader.Addr()), slots.Profile{Address: listener.Addr().String(), Timeout: time.Minute}
		asked := slots.Request{Kind: slots.Register, Node: fmt.Sprintf("%040d", i), Profile: profile}
		registering.Go(func() {
			<-start
			// A change of leader, on a busy machine, may leave one in doubt.
			for t.Context().Err() == nil {
				if answer, err := call[slots.Answer](client, slots.Command, asked); err == nil && answer.Doubt == "" {
					return
				}
			}
		})
	}
	t.Cleanup(registering.Wait)
	close(start)
	testkit.Eventually(t, "all have registered", func() bool { return len(leader.monitor.currentMap().Shards) == nodes })
	leader.crash()
	// Without turns there are about nodes²/2.
	if logged := leader.loggedMaps(); logged < nodes || logged > 2*nodes {
		t.Errorf("%d nodes put %d maps into the log", nodes, logged)
	}
}
