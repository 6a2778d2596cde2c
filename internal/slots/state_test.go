package slots

import (
	"strings"
	"testing"

	"baton/internal/testkit"
)

func TestAStateFileKeepsItsForm(t *testing.T) {
	const stored = `{"format":1,"node_id":"n","registered":true,"map":{"cluster":"c","version":3}}` + "\n"
	state, err := DecodeState([]byte(stored))
	testkit.Must(t, err)
	if encoded, err := state.Encode(); err != nil || string(encoded) != stored {
		t.Errorf("it becomes %s, %v", encoded, err)
	}
	for file, cause := range map[string]string{
		`{"format":2,"map":[]}`: "from a newer Baton", `{"format":1,"node_id":"n"}`: "lacks its node id or its map", stored[:30]: "damaged",
	} {
		if _, err := DecodeState([]byte(file)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: %v", file, err)
		}
	}
}
