package server

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"baton/internal/config"
	"baton/internal/group"
	"baton/internal/slots"
	"baton/internal/vfs"
)

const clusterFileName = "baton-cluster.json"

func (s *Server) clusterPath() string { return filepath.Join(s.settings.Dir, clusterFileName) }

// loadCluster reads the cluster file, and refuses a folder or settings that do not fit the mode.
func (s *Server) loadCluster(state group.State) error {
	data, err := vfs.ReadFile(s.files, s.clusterPath())
	isNew, settings := errors.Is(err, fs.ErrNotExist), &s.settings
	switch {
	case err != nil && !isNew:
		return err
	case s.cluster == nil && !isNew:
		return fmt.Errorf("%s shows that this is a cluster node's folder: start with cluster-enabled yes, or remove that file and %s",
			s.clusterPath(), stateFileName)
	case settings.ClusterEnabled != (len(settings.Sentinels) > 0):
		return errors.New("cluster mode takes both `cluster-enabled yes` and `sentinels HOST:PORT ...`, since the sentinels keep the slot map")
	case s.cluster == nil:
		return nil
	case settings.TLS.Cluster && !settings.TLS.Replication:
		return errors.New("in cluster mode tls-cluster needs tls-replication too, which decides on TLS toward all nodes and sentinels")
	// CONFIG REWRITE notes whom a managed replica follows.
	case settings.Group != "" || (settings.ReplicaOf != config.Address{} && state.Record == nil):
		return errors.New("replicaof and group are not allowed in cluster mode: use CLUSTER REPLICATE")
	case isNew && state.Record != nil:
		return fmt.Errorf("this node belongs to group %q: take it out with REPLICAOF NO ONE FORCE before it joins a cluster", state.Record.Name)
	case isNew:
		return nil
	}
	stored, err := slots.DecodeState(data)
	if err != nil {
		return fmt.Errorf("%s: %w", s.clusterPath(), err)
	}
	s.startRouter(stored.NodeID, stored.Map)
	s.cluster.registered = stored.Registered
	return nil
}

func (s *Server) startRouter(nodeID string, latest *slots.Map) {
	s.cluster.router = slots.NewRouter(nodeID, policyOf(&s.settings))
	s.cluster.router.Learn(latest)
}

// checkDatabases refuses keys that a cluster could never serve.
func (s *Server) checkDatabases() error {
	for _, db := range s.keys.Databases()[1:] {
		if db.Len() > 0 {
			return fmt.Errorf("database %d holds keys, but cluster mode has only database 0", db.Index())
		}
	}
	return nil
}

// saveClusterIfDue may lag the map: a primary that restarts is sent the newest before it serves again.
func (s *Server) saveClusterIfDue() error {
	if !s.cluster.unsaved {
		return nil
	}
	return s.saveCluster()
}

// saveCluster frees the lock while it waits for its turn and for the disk.
func (s *Server) saveCluster() (err error) {
	cl := s.cluster
	s.unlocked(cl.saving.Lock)
	defer cl.saving.Unlock()
	state, path := slots.State{NodeID: cl.router.Self().ID, Registered: cl.registered, Map: cl.router.Map()}, s.clusterPath()
	cl.unsaved = false
	s.unlocked(func() {
		var data []byte
		if data, err = state.Encode(); err == nil {
			err = vfs.WriteFile(s.files, path, data)
		}
	})
	if err != nil {
		cl.unsaved = true
		return fmt.Errorf("ERR cannot write %s: %w", path, err)
	}
	return nil
}
