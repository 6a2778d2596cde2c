package geocmd

import (
	"baton/internal/command"
	"baton/internal/geohash"
	"baton/internal/keyspace"
)

// syntax is how a searching command names its area.
type syntax uint8

const (
	aroundPoint syntax = iota
	aroundMember
	byOptions
)

// query is what any of the searching commands asks for.
type query struct {
	syntax   syntax
	mayStore bool
	source   keyspace.Entry

	area                            geohash.Area
	unitMeters                      float64
	fromMember, fromPoint, byRadius bool

	// direction is 1 for nearest first, -1 for farthest first and 0 for any order.
	direction int
	// count is 0 for all. With takeAny, the search stops once it has that many.
	count   int64
	takeAny bool

	withDistance, withScore, withPoint bool
	stores, storesDistance             bool
	destination                        []byte
}

func (s syntax) parse(ctx *command.Context) (q query, err error) {
	q = query{syntax: s, mayStore: ctx.Spec.Flags.Has(command.Write)}
	args := ctx.Args[1:]
	if s == byOptions && q.mayStore {
		q.stores, q.destination, args = true, args[0], args[1:]
	}
	if q.source, err = ctx.Read(args[0], keyspace.SortedSet); err != nil {
		return q, err
	}
	if args, err = q.parseFixedArea(args[1:]); err != nil {
		return q, err
	}
	for len(args) > 0 {
		taken, err := q.parseOption(args[0], args[1:])
		if err != nil {
			return q, err
		}
		args = args[1+taken:]
	}
	return q, q.check(ctx.Args[0])
}

func (q *query) parseFixedArea(args [][]byte) (options [][]byte, err error) {
	switch q.syntax {
	case aroundPoint:
		if q.area.Center, err = parsePoint(args); err == nil {
			err = q.parseRadius(args[2:])
		}
		return args[4:], err
	case aroundMember:
		if err = q.centerOn(args[0]); err == nil && q.source.Exists() {
			err = q.parseRadius(args[1:])
		}
		return args[3:], err
	default:
		return args, nil
	}
}

// parseOption returns how many of the following arguments belong to the option.
func (q *query) parseOption(option []byte, following [][]byte) (taken int, err error) {
	switch {
	case command.Is(option, "withdist"):
		q.withDistance = true
	case command.Is(option, "withhash"):
		q.withScore = true
	case command.Is(option, "withcoord"):
		q.withPoint = true
	case command.Is(option, "any"):
		q.takeAny = true
	case command.Is(option, "asc"):
		q.direction = 1
	case command.Is(option, "desc"):
		q.direction = -1
	case command.Is(option, "count") && len(following) >= 1:
		if q.count, err = command.Int(following[0]); err == nil && q.count <= 0 {
			err = command.Error("ERR COUNT must be > 0")
		}
		return 1, err
	case q.syntax == byOptions:
		return q.parseSearchOption(option, following)
	case (command.Is(option, "store") || command.Is(option, "storedist")) && len(following) >= 1 && q.mayStore:
		q.stores, q.storesDistance, q.destination = true, command.Is(option, "storedist"), following[0]
		return 1, nil
	default:
		return 0, command.ErrSyntax
	}
	return 0, nil
}

func (q *query) parseSearchOption(option []byte, following [][]byte) (taken int, err error) {
	switch {
	case command.Is(option, "storedist") && q.stores:
		q.storesDistance = true
		return 0, nil
	case command.Is(option, "frommember") && len(following) >= 1 && !q.fromPoint:
		q.fromMember = true
		return 1, q.centerOn(following[0])
	case command.Is(option, "fromlonlat") && len(following) >= 2 && !q.fromMember:
		q.fromPoint = true
		q.area.Center, err = parsePoint(following)
		return 2, err
	case command.Is(option, "byradius") && len(following) >= 2 && !q.area.IsBox:
		q.byRadius = true
		return 2, q.parseRadius(following)
	case command.Is(option, "bybox") && len(following) >= 3 && !q.byRadius:
		return 3, q.parseBox(following)
	}
	return 0, command.ErrSyntax
}

func (q *query) centerOn(member []byte) error {
	var found bool
	if q.area.Center, found = locate(q.source, member); !found && q.source.Exists() {
		return command.Error("ERR could not decode requested zset member")
	}
	return nil
}

func (q *query) parseRadius(args [][]byte) error {
	radius, err := command.Float(args[0])
	if err != nil {
		return command.Error("ERR need numeric radius")
	}
	if radius < 0 {
		return command.Error("ERR radius cannot be negative")
	}
	return q.setReach(radius, radius, args[1])
}

func (q *query) parseBox(args [][]byte) error {
	width, widthErr := command.Float(args[0])
	height, heightErr := command.Float(args[1])
	switch {
	case widthErr != nil:
		return command.Error("ERR need numeric width")
	case heightErr != nil:
		return command.Error("ERR need numeric height")
	case width < 0 || height < 0:
		return command.Error("ERR height or width cannot be negative")
	}
	q.area.IsBox = true
	return q.setReach(width/2, height/2, args[2])
}

func (q *query) setReach(halfWidth, halfHeight float64, unit []byte) (err error) {
	q.unitMeters, err = parseUnit(unit)
	q.area.HalfWidthMeters, q.area.HalfHeightMeters = halfWidth*q.unitMeters, halfHeight*q.unitMeters
	return err
}

// details counts what a reply gives beside each member.
func (q *query) details() (count int) {
	for _, wanted := range [...]bool{q.withDistance, q.withScore, q.withPoint} {
		if wanted {
			count++
		}
	}
	return count
}

func (q *query) check(name []byte) error {
	const noDetails = " is not compatible with WITHDIST, WITHHASH and WITHCOORD options"
	switch isSearch := q.syntax == byOptions; {
	case q.stores && q.details() > 0 && isSearch:
		return command.Error("ERR GEOSEARCHSTORE" + noDetails)
	case q.stores && q.details() > 0:
		return command.Error("ERR STORE option in GEORADIUS" + noDetails)
	case isSearch && !q.fromMember && !q.fromPoint:
		return command.Errorf("ERR exactly one of FROMMEMBER or FROMLONLAT can be specified for %s", name)
	case isSearch && !q.byRadius && !q.area.IsBox:
		return command.Errorf("ERR exactly one of BYRADIUS and BYBOX can be specified for %s", name)
	case q.takeAny && q.count == 0:
		return command.Error("ERR the ANY argument requires COUNT argument")
	}
	return nil
}
