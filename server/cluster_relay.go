package server

import (
	"baton/internal/command"
	"baton/internal/resp"
	"baton/internal/slots"
)

// relayMessage passes a published message to every other node, or for a shard channel to those of this shard.
func (s *Server) relayMessage(kind topicKind, channel, message []byte) {
	router := s.cluster.router
	var encoded []byte
	for node, shard := range router.Nodes() {
		if node.ID == router.Self().ID || node.Health == slots.Failed || (kind == shardChannel && shard != router.Shard()) {
			continue
		}
		if encoded == nil {
			encoded = resp.AppendCommand(nil, []byte("CLUSTER"), []byte("RELAY"), []byte(kind.prefix()+"publish"), channel, message)
		}
		s.cluster.relay.Send(s.peerAt(node.Address), encoded)
	}
}

func (s *Server) clusterRelay(c *client) error {
	kind := plainChannel
	if command.Is(c.ctx.Args[2], "spublish") {
		kind = shardChannel
	}
	c.reply.Count(s.broadcast(kind, c.ctx.Args[3], c.ctx.Args[4]))
	return nil
}
