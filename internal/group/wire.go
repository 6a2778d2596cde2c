package group

import (
	"encoding/json"
	"fmt"
	"time"
)

// Command carries an Order to a node, and HandshakeOption an Identity after REPLCONF.
const (
	Command         = "BATON"
	HandshakeOption = "baton"
)

// maxMessageBytes bounds an order, a report and an identity.
const maxMessageBytes = 1 << 20

// OrderKind says what an Order asks for. Every order can be repeated.
type OrderKind string

// The kinds of order.
const (
	// OrderStatus asks only for the report. With the node's cluster and epoch it is the leader's heartbeat.
	OrderStatus OrderKind = "status"
	// OrderClaim reserves an unclaimed node for Cluster. Who gets it founds the sentinels' Raft cluster.
	OrderClaim OrderKind = "claim"
	// OrderRecord hands over Record, from which the node derives its role.
	OrderRecord OrderKind = "record"
	// OrderFreeze pauses the primary of Epoch for at most Duration.
	OrderFreeze OrderKind = "freeze"
	// OrderThaw ends a freeze and a wish, for Reason.
	OrderThaw OrderKind = "thaw"
	// OrderRelease ends the management of the node by Record's group.
	OrderRelease OrderKind = "release"
)

// Order is what a sentinel sends to a node.
type Order struct {
	Kind OrderKind `json:"kind"`
	// Node is the id of the node that is meant, since addresses change hands. A status needs none.
	Node    string `json:"node,omitempty"`
	Cluster string `json:"cluster,omitempty"`
	// Replaces names an earlier claim that came to nothing.
	Replaces string        `json:"replaces,omitempty"`
	Epoch    uint64        `json:"epoch,omitempty"`
	Record   *Record       `json:"record,omitempty"`
	Duration time.Duration `json:"duration_ns,omitempty"`
	Reason   string        `json:"reason,omitempty"`
}

// Role is what a node is doing.
type Role string

// The roles. To clients a fenced node looks like a replica whose link is down.
const (
	Primary Role = "primary"
	Replica Role = "replica"
	Fenced  Role = "fenced"
)

// Wish is a primary's request for a switchover.
type Wish struct {
	// Target is the Address of one of Facts.Replicas, or empty to let the sentinels choose.
	Target string `json:"target,omitempty"`
}

// Link is what a primary learned in a replica's handshake. It is zero for a stock Redis replica.
type Link struct {
	Node string `json:"node,omitempty"`
	// Applicant is set, by a member that does not lead, on a replica that is configured for its group.
	Applicant bool `json:"applicant,omitempty"`
	// Epoch is the one in which the primary led at the time; zero if it did not.
	Epoch uint64 `json:"epoch,omitempty"`
}

// Attached is a replica as its primary sees it.
type Attached struct {
	Link
	// Address is where the replica listens: as it announced, or else the link's remote host and its port.
	Address string `json:"address"`
	// Online is set once the replica has its snapshot, and Acknowledged is its last REPLCONF ACK on this link.
	Online       bool  `json:"online"`
	Acknowledged int64 `json:"acknowledged"`
}

// Facts describe the running server at one moment.
type Facts struct {
	Role     Role     `json:"role"`
	Position Position `json:"position"`
	// Priority is replica-priority.
	Priority int `json:"priority"`
	// External is external-address: where clients outside the group's network reach the node.
	External string `json:"external,omitempty"`
	// SyncsAlways is set while a complete append-only file is kept with `appendfsync always`.
	SyncsAlways bool `json:"syncs_always,omitempty"`
	// DiskFailure is the cause, while the node cannot write to its disk.
	DiskFailure string `json:"disk_failure,omitempty"`

	// Following is the address of a replica's primary. Linked is set while a connection to it that passed the
	// handshake is open, and InSync once that connection carries the stream.
	Following string `json:"following,omitempty"`
	Linked    bool   `json:"linked,omitempty"`
	InSync    bool   `json:"in_sync,omitempty"`

	Replicas []Attached `json:"replicas,omitempty"`
	// Isolated is set while a primary refuses writes because of Node.Isolated.
	Isolated bool `json:"isolated,omitempty"`
	// Frozen is set from a Freeze until it lapses or is ended.
	Frozen bool  `json:"frozen,omitempty"`
	Wish   *Wish `json:"wish,omitempty"`
}

// Report is a node's answer to every order.
type Report struct {
	State
	Facts
	RunID  string `json:"run_id"`
	Intact bool   `json:"intact"`
	// Expects is the node's `group` setting.
	Expects string `json:"expects,omitempty"`
}

// Identity is what replica and primary tell each other before PSYNC.
type Identity struct {
	Node string `json:"node"`
	// Expects is the node's `group` setting.
	Expects string `json:"expects,omitempty"`
	// Record and Position are given only by a primary that leads a group.
	Record   *Record  `json:"record,omitempty"`
	Position Position `json:"position,omitzero"`
}

// Message is what travels as JSON between nodes and sentinels.
type Message interface{ Order | Report | Identity }

// Encode returns a message as it is sent.
func Encode[M Message](message M) []byte { return encode(message) }

// Decode reads a message. Its error is fit to be a reply.
func Decode[M Message](data []byte) (M, error) {
	var message M
	if len(data) > maxMessageBytes {
		return message, fmt.Errorf("ERR group message is longer than %d bytes", maxMessageBytes)
	}
	if err := json.Unmarshal(data, &message); err != nil {
		return message, fmt.Errorf("ERR malformed group message: %w", err)
	}
	return message, nil
}

func encode[V Message | stateFile](value V) []byte {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err) // These types hold only strings, integers and booleans.
	}
	return data
}
