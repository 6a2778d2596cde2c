package group

import (
	"encoding/json"
	"errors"
	"fmt"
)

// stateFormat rises whenever an older program would misread the state file.
const stateFormat = 1

// State is what a node keeps in its state file. A node without that file starts from State{NodeID: random}.
type State struct {
	NodeID string `json:"node_id"`
	// Cluster is the id of the sentinels that claimed or manage the node.
	Cluster string `json:"cluster,omitempty"`
	// Record is the newest that the node has seen; nil on a node of no group.
	Record *Record `json:"record,omitempty"`
	// Joining is set from enrolment until the node first catches up: till then its data may be anyone's.
	Joining bool `json:"joining,omitempty"`
	// Saved vouches for the data files: if they load to this position or beyond, the node is intact.
	Saved *Position `json:"saved,omitempty"`
	// Led is the last epoch in which the node was the primary.
	Led uint64 `json:"led,omitempty"`
	// Left is the id of a group that the node has left, and never joins again.
	Left string `json:"left,omitempty"`
}

// Promised returns the epoch below which the node follows nobody.
func (s State) Promised() uint64 {
	if s.Record == nil {
		return 0
	}
	return s.Record.Epoch
}

type stateFile struct {
	Format int `json:"format"`
	State
}

// Encode returns the state file's content: one line of JSON.
func (s State) Encode() []byte { return append(encode(stateFile{stateFormat, s}), '\n') }

// DecodeState reads a state file.
func DecodeState(data []byte) (State, error) {
	var file stateFile
	err := json.Unmarshal(data, &file)
	switch {
	case file.Format > stateFormat:
		return State{}, fmt.Errorf("node state has format %d, from a newer Baton; this one reads format %d",
			file.Format, stateFormat)
	case err != nil:
		return State{}, fmt.Errorf("node state is damaged: %w", err)
	case file.Format < 1 || file.NodeID == "":
		return State{}, errors.New("node state is damaged: it lacks its format or its node id")
	}
	return file.State, nil
}
