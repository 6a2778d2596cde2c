package sentinel

import (
	"encoding/json"

	"baton/internal/resp"
	"baton/internal/slots"
)

// Sentinels call each other with these commands, on their normal port.
const (
	gossipCommand  = "baton-gossip"
	requestCommand = "baton-request"
	raftCommand    = "baton-raft"
)

// peerMessage is what travels as JSON between sentinels.
type peerMessage interface {
	gossip | request | outcome | slots.Request | slots.Answer
}

func call[Reply, Question peerMessage](client *resp.Client, command string, question Question) (answer Reply, err error) {
	data, err := json.Marshal(question)
	if err != nil {
		return answer, err
	}
	reply, err := client.Do(command, string(data))
	if err != nil {
		return answer, err
	}
	return answer, json.Unmarshal([]byte(reply.Text), &answer)
}

// respond is the other end of call.
func respond[Reply, Question peerMessage](c *client, data string, answer func(Question) (Reply, error)) {
	var question Question
	if err := json.Unmarshal([]byte(data), &question); err != nil {
		c.out.Error("ERR malformed message: " + err.Error())
		return
	}
	reply, err := answer(question)
	var encoded []byte
	if err == nil {
		encoded, err = json.Marshal(reply)
	}
	if err != nil {
		c.out.Error(err.Error())
		return
	}
	c.out.Bulk(encoded)
}
