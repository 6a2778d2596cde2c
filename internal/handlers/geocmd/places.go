package geocmd

import (
	"bytes"
	"math"
	"slices"
	"strconv"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/geohash"
	"baton/internal/handlers/collection"
	"baton/internal/keyspace"
	"baton/internal/resp"
	"baton/internal/values/zset"
)

// place is a member with its score and, in a search, its distance from the center.
type place struct {
	member        []byte
	score, meters float64
}

type addOptions struct{ onlyNew, onlyExisting, countMoves bool }

func parseAdd(args [][]byte) (options addOptions, places []place, err error) {
	for ; len(args) > 0; args = args[1:] {
		nx, xx, ch := command.Is(args[0], "nx"), command.Is(args[0], "xx"), command.Is(args[0], "ch")
		if !nx && !xx && !ch {
			break
		}
		options = addOptions{options.onlyNew || nx, options.onlyExisting || xx, options.countMoves || ch}
	}
	if len(args) == 0 || len(args)%3 != 0 || (options.onlyNew && options.onlyExisting) {
		return options, nil, command.ErrSyntax
	}
	for triple := range slices.Chunk(args, 3) {
		point, err := parsePoint(triple)
		if err != nil {
			return options, nil, err
		}
		places = append(places, place{member: triple[2], score: point.Score()})
	}
	return options, places, nil
}

func add(ctx *command.Context) error {
	key := ctx.Args[1]
	options, places, err := parseAdd(ctx.Args[2:])
	if err != nil {
		return err
	}
	entry, err := ctx.Edit(key, keyspace.SortedSet)
	if err != nil {
		return err
	}
	if !entry.Exists() && !options.onlyExisting {
		entry = zset.Create(ctx.DB, key)
	}
	changed, counted := places[:0], 0
	for _, each := range places {
		if options.onlyNew || options.onlyExisting {
			if _, exists := zset.Score(collection.ValueOf(&entry), each.member); exists != options.onlyExisting {
				continue
			}
		}
		if outcome := zset.Add(&entry, each.member, each.score, ctx.Settings); outcome != zset.Unchanged {
			changed = append(changed, each)
			if outcome == zset.Added || options.countMoves {
				counted++
			}
		}
	}
	if len(changed) > 0 {
		ctx.Changed(config.EventZSet, "zadd", key)
		replicateAdding(ctx, key, changed)
	}
	ctx.Reply.Count(counted)
	return nil
}

func replicateAdding(ctx *command.Context, key []byte, places []place) {
	const maxPlacesPerCommand = 1024
	for batch := range slices.Chunk(places, maxPlacesPerCommand) {
		args := append(make([][]byte, 0, 2+2*len(batch)), []byte("ZADD"), key)
		for _, each := range batch {
			args = append(args, resp.AppendDouble(nil, each.score), each.member)
		}
		ctx.Replicate(args...)
	}
}

func locate(entry keyspace.Entry, member []byte) (point geohash.Point, found bool) {
	score, found := zset.Score(collection.ValueOf(&entry), member)
	return geohash.FromScore(score), found
}

func distance(ctx *command.Context) (err error) {
	unitMeters := 1.0
	if len(ctx.Args) > 5 {
		return command.ErrSyntax
	}
	if len(ctx.Args) == 5 {
		if unitMeters, err = parseUnit(ctx.Args[4]); err != nil {
			return err
		}
	}
	entry, err := ctx.Read(ctx.Args[1], keyspace.SortedSet)
	if err != nil {
		return err
	}
	from, hasFrom := locate(entry, ctx.Args[2])
	if to, hasTo := locate(entry, ctx.Args[3]); hasFrom && hasTo {
		writeDistance(ctx.Reply, geohash.Distance(from, to)/unitMeters)
	} else {
		ctx.Reply.Null()
	}
	return nil
}

func hashes(ctx *command.Context) error {
	return describe(ctx, ctx.Reply.Null, func(reply *resp.Writer, point geohash.Point) { reply.BulkString(point.Text()) })
}

func positions(ctx *command.Context) error { return describe(ctx, ctx.Reply.NullArray, writePoint) }

func describe(ctx *command.Context, writeMissing func(), write func(*resp.Writer, geohash.Point)) error {
	entry, err := ctx.Read(ctx.Args[1], keyspace.SortedSet)
	if err != nil {
		return err
	}
	ctx.Reply.Array(len(ctx.Args) - 2)
	for _, member := range ctx.Args[2:] {
		if point, found := locate(entry, member); found {
			write(ctx.Reply, point)
		} else {
			writeMissing()
		}
	}
	return nil
}

func parsePoint(args [][]byte) (point geohash.Point, err error) {
	if point.Longitude, err = command.Float(args[0]); err != nil {
		return point, err
	}
	if point.Latitude, err = command.Float(args[1]); err == nil && !point.Valid() {
		err = command.Errorf("ERR invalid longitude,latitude pair %s,%s", spellDegrees(point.Longitude), spellDegrees(point.Latitude))
	}
	return point, err
}

// spellDegrees is C's %f.
func spellDegrees(degrees float64) []byte {
	if math.IsInf(degrees, 0) {
		return resp.AppendDouble(nil, degrees)
	}
	return strconv.AppendFloat(nil, degrees, 'f', 6, 64)
}

func parseUnit(arg []byte) (meters float64, err error) {
	switch {
	case command.Is(arg, "m"):
		return 1, nil
	case command.Is(arg, "km"):
		return 1000, nil
	case command.Is(arg, "ft"):
		return 0.3048, nil
	case command.Is(arg, "mi"):
		return 1609.34, nil
	}
	return 0, command.Error("ERR unsupported unit provided. please use M, KM, FT, MI")
}

func writeDistance(reply *resp.Writer, distance float64) {
	var scratch [32]byte
	reply.Bulk(strconv.AppendFloat(scratch[:0], distance, 'f', 4, 64))
}

// writePoint gives 17 decimals, as Redis does, where Writer.Double would give the fewest.
func writePoint(reply *resp.Writer, point geohash.Point) {
	reply.Array(2)
	for _, degrees := range [...]float64{point.Longitude, point.Latitude} {
		var scratch [32]byte
		text := bytes.TrimSuffix(bytes.TrimRight(strconv.AppendFloat(scratch[:0], degrees, 'f', 17, 64), "0"), []byte{'.'})
		if reply.RESP3 {
			reply.Buffer = append(append(append(reply.Buffer, byte(resp.Double)), text...), "\r\n"...)
		} else {
			reply.Bulk(text)
		}
	}
}
