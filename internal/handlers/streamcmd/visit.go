package streamcmd

import (
	"strconv"

	"baton/internal/command"
	"baton/internal/values/stream"
)

// visit is one command's work for a consumer. It replicates the outcome, since what the command
// does depends on the clock.
type visit struct {
	ctx      *command.Context
	key      []byte
	stream   *stream.Stream
	group    *stream.Group
	consumer *stream.Consumer
	// unannounced is set while no effect so far would create a new consumer on a replica.
	unannounced bool
	// claimWords and digits are reused from one effect to the next.
	claimWords [][]byte
	digits     []byte
}

// beginVisit creates the consumer if it is new. Call announce when done.
func beginVisit(ctx *command.Context, key []byte, s *stream.Stream, group *stream.Group, name []byte) visit {
	ctx.Replicate()
	consumer, created := group.CreateConsumer(name, ctx.Now())
	consumer.SeenAtMillis = ctx.Now()
	if created {
		changedUnwatched(ctx, "xgroup-createconsumer", key)
	}
	return visit{ctx: ctx, key: key, stream: s, group: group, consumer: consumer, unannounced: created}
}

// announce replicates a new consumer that no claim has named.
func (v *visit) announce() {
	if v.unannounced {
		v.unannounced = false
		v.ctx.Replicate(words("XGROUP", "CREATECONSUMER", string(v.key), v.group.Name(), v.consumer.Name())...)
	}
}

// assign makes an entry that exists pending for the consumer.
func (v *visit) assign(id stream.ID, atMillis int64, deliveries uint64) {
	pending := stream.Pending{ID: id, Consumer: v.consumer, DeliveredAtMillis: atMillis, Deliveries: deliveries}
	v.group.Assign(pending)
	v.replicateClaim(pending)
	v.unannounced = false
}

// forget drops a pending entry that was deleted, as claiming it does on a replica.
func (v *visit) forget(pending stream.Pending) {
	v.group.Acknowledge(pending.ID)
	v.replicateClaim(pending)
}

func (v *visit) replicateClaim(pending stream.Pending) {
	const idAt, timeAt, deliveriesAt, lastIDAt = 5, 7, 9, 13
	if v.claimWords == nil {
		v.claimWords = words("XCLAIM", "", v.group.Name(), v.consumer.Name(), "0", "", "TIME", "", "RETRYCOUNT", "", "FORCE", "JUSTID", "LASTID", "")
		v.claimWords[1] = v.key
		v.digits = make([]byte, 0, 3*stream.MaxIDText)
	}
	spare := v.digits
	put := func(index int, text []byte) { v.claimWords[index], spare = text, text[len(text):] }
	put(idAt, pending.ID.AppendTo(spare))
	put(timeAt, strconv.AppendInt(spare, pending.DeliveredAtMillis, 10))
	put(deliveriesAt, strconv.AppendUint(spare, pending.Deliveries, 10))
	put(lastIDAt, v.group.LastID.AppendTo(spare))
	v.ctx.Changes++
	v.ctx.Replicate(v.claimWords...)
}

// replicatePosition sends on how far the group has read.
func (v *visit) replicatePosition() {
	v.ctx.Changes++
	v.ctx.Replicate(words("XGROUP", "SETID", string(v.key), v.group.Name(), v.group.LastID.String(),
		"ENTRIESREAD", strconv.FormatInt(v.group.EntriesRead, 10))...)
}

// words converts texts with one allocation for all their bytes.
func words(texts ...string) [][]byte {
	size := 0
	for _, text := range texts {
		size += len(text)
	}
	converted, spare := make([][]byte, len(texts)), make([]byte, size)
	for i, text := range texts {
		converted[i], spare = append(spare[:0], text...), spare[len(text):]
	}
	return converted
}
