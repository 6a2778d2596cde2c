package geocmd

import (
	"cmp"
	"slices"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/geohash"
	"baton/internal/keyspace"
	"baton/internal/resp"
	"baton/internal/values/zset"
)

func (s syntax) search(ctx *command.Context) error {
	q, err := s.parse(ctx)
	if err != nil {
		return err
	}
	var places []place
	if q.source.Exists() {
		places = q.arrange(q.find())
	}
	if q.stores {
		q.store(ctx, places)
		ctx.Reply.Count(len(places))
	} else {
		q.write(ctx.Reply, places)
	}
	return nil
}

func (q *query) find() (places []place) {
	source := q.source.Value()
	var members []byte
	for _, span := range q.area.Spans() {
		ranks := zset.ScoreRange{Min: span.Min, Max: span.Max, ExcludeMax: true}.Ranks(source)
		for member, score := range zset.Range(source, ranks, false) {
			meters, inside := q.area.Contains(geohash.FromScore(score))
			if !inside {
				continue
			}
			members = append(members, member...)
			places = append(places, place{members[len(members)-len(member):], score, meters})
			if q.takeAny && int64(len(places)) == q.count {
				return places
			}
		}
	}
	return places
}

func (q *query) arrange(places []place) []place {
	if q.direction == 0 && q.count > 0 && !q.takeAny {
		q.direction = 1
	}
	if q.direction != 0 {
		slices.SortStableFunc(places, func(left, right place) int { return q.direction * cmp.Compare(left.meters, right.meters) })
	}
	if q.count > 0 {
		return places[:min(q.count, int64(len(places)))]
	}
	return places
}

func (q *query) write(reply *resp.Writer, places []place) {
	reply.Array(len(places))
	details := q.details()
	for _, each := range places {
		if details > 0 {
			reply.Array(1 + details)
		}
		reply.Bulk(each.member)
		if q.withDistance {
			writeDistance(reply, each.meters/q.unitMeters)
		}
		if q.withScore {
			reply.Int(int64(each.score))
		}
		if q.withPoint {
			writePoint(reply, geohash.FromScore(each.score))
		}
	}
}

func (q *query) store(ctx *command.Context, places []place) {
	if len(places) == 0 {
		if ctx.Delete(q.destination) {
			ctx.Replicate([]byte("DEL"), q.destination)
		}
		return
	}
	result := zset.NewBuilder(ctx.Settings)
	for i := range places {
		each := &places[i]
		if q.storesDistance {
			each.score = geohash.PreciseDistance(q.area.Center, geohash.FromScore(each.score)) / q.unitMeters
		}
		result.Add(each.member, each.score)
	}
	if _, created := ctx.DB.Put(q.destination, result.Value(), keyspace.Never); !created {
		ctx.Replicate([]byte("DEL"), q.destination)
	}
	replicateAdding(ctx, q.destination, places)
	event := "georadiusstore"
	if q.syntax == byOptions {
		event = "geosearchstore"
	}
	ctx.Changed(config.EventZSet, event, q.destination)
}
