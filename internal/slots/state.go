package slots

import (
	"encoding/json"
	"errors"
	"fmt"
)

// stateFormat rises whenever an older program would misread the file.
const stateFormat = 1

// State is what a node in cluster mode stores beside its state in the group.
type State struct {
	NodeID string `json:"node_id"`
	// Registered is set once the node has been in the map.
	Registered bool `json:"registered,omitempty"`
	Map        *Map `json:"map"`
}

type stateFile struct {
	Format int `json:"format"`
	State
}

// Encode returns the contents of the file.
func (s State) Encode() ([]byte, error) {
	data, err := json.Marshal(stateFile{stateFormat, s})
	return append(data, '\n'), err
}

// DecodeState reads what Encode wrote.
func DecodeState(data []byte) (State, error) {
	var file stateFile
	err := json.Unmarshal(data, &file)
	switch {
	case file.Format > stateFormat:
		return State{}, fmt.Errorf("it has format %d, from a newer Baton; this one reads format %d", file.Format, stateFormat)
	case err == nil && (file.NodeID == "" || file.Map == nil):
		err = errors.New("it lacks its node id or its map")
	case err == nil:
		err = file.Map.Check()
	}
	if err != nil {
		return State{}, fmt.Errorf("it is damaged: %w", err)
	}
	return file.State, nil
}
