package geo

import (
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/geo"
	"ebb/keyspace/internal/value/zset"
	"ebb/resp"
)

func georadiusKeys(found []call.KeyArg, args resp.Command) []call.KeyArg {
	found = append(found, call.KeyArg{At: 1, Use: call.RO | call.Access})
	sources := len(found)
	for i := 5; i+1 < len(args); i++ {
		if call.IsWord(args[i], "store") || call.IsWord(args[i], "storedist") {
			i++
			found = append(found[:sources], call.KeyArg{At: i, Use: call.OW | call.Update})
		}
	}
	return found
}

// A geoQuery is the arguments of a search.
type geoQuery struct {
	*call.Call
	source *store.Entry
	set    zset.Set
	area   geo.Area
	unit   float64 // metres

	fromMember, fromPoint, byRadius bool
	direction                       int // 1 for the nearest first, -1 for the farthest, or 0
	count                           int64
	anyWillDo                       bool
	withCoord, withDist, withHash   bool

	destinationAt int // the argument that names the key to store in, or 0
	storeDist     bool
}

func parseGeoQuery(c *call.Call, source int) (*geoQuery, error) {
	e, err := c.DB.Read(c.Arg(source), store.ZSet)
	return &geoQuery{Call: c, source: e, set: zset.Of(e)}, err
}

// GEORADIUS key longitude latitude radius unit [option ...]
func georadius(c *call.Call) error {
	q, err := parseGeoQuery(c, 1)
	if err == nil {
		q.area.Center, err = point(c, 2)
		q.fromPoint = true
	}
	if err == nil {
		err = q.parseRadius(4)
	}
	if err != nil {
		return err
	}
	return q.run(6, q.parseStoreKey, "georadiusstore")
}

// GEORADIUSBYMEMBER key member radius unit [option ...]
func georadiusbymember(c *call.Call) error {
	q, err := parseGeoQuery(c, 1)
	if err == nil {
		err = q.parseMember(2)
	}
	if err == nil && q.set.Len() > 0 {
		err = q.parseRadius(3)
	}
	if err != nil {
		return err
	}
	q.byRadius = true
	return q.run(5, q.parseStoreKey, "georadiusstore")
}

// GEOSEARCH key FROMMEMBER ...|FROMLONLAT ... BYRADIUS ...|BYBOX ... [option ...]
func geosearch(c *call.Call) error {
	q, err := parseGeoQuery(c, 1)
	if err != nil {
		return err
	}
	return q.run(2, q.parseArea, "")
}

// GEOSEARCHSTORE destination source FROMMEMBER ...|FROMLONLAT ... BYRADIUS ...|BYBOX ... [option ...]
func geosearchstore(c *call.Call) error {
	q, err := parseGeoQuery(c, 2)
	if err != nil {
		return err
	}
	q.destinationAt = 1
	return q.run(3, q.parseArea, "geosearchstore")
}

func (q *geoQuery) parseMember(i int) error {
	score, found := q.set.Score(q.Arg(i))
	if !found && q.set.Len() > 0 {
		return call.Errorf("could not decode requested zset member")
	}
	q.area.Center, q.fromMember = geo.PointOf(score), true
	return nil
}

func (q *geoQuery) parseRadius(i int) (err error) {
	radius, ok := call.ParseFloat(q.Arg(i))
	switch {
	case !ok:
		return call.Errorf("need numeric radius")
	case radius < 0:
		return call.Errorf("radius cannot be negative")
	}
	q.unit, err = lengthUnit(q.Call, i+1)
	q.area.HalfWidth, q.area.HalfHeight, q.byRadius = radius*q.unit, radius*q.unit, true
	return err
}

func (q *geoQuery) parseBox(i int) (err error) {
	width, hasWidth := call.ParseFloat(q.Arg(i))
	height, hasHeight := call.ParseFloat(q.Arg(i + 1))
	switch {
	case !hasWidth:
		return call.Errorf("need numeric width")
	case !hasHeight:
		return call.Errorf("need numeric height")
	case width < 0 || height < 0:
		return call.Errorf("height or width cannot be negative")
	}
	q.unit, err = lengthUnit(q.Call, i+2)
	q.area.HalfWidth, q.area.HalfHeight, q.area.Box = width*q.unit/2, height*q.unit/2, true
	return err
}

// parseArea parses an option of GEOSEARCH's own at argument i, and returns how many values it has.
func (q *geoQuery) parseArea(i int) (values int, err error) {
	switch rest := len(q.Args) - 1 - i; {
	case q.Is(i, "frommember") && rest >= 1 && !q.fromPoint:
		return 1, q.parseMember(i + 1)
	case q.Is(i, "fromlonlat") && rest >= 2 && !q.fromMember:
		q.area.Center, err = point(q.Call, i+1)
		q.fromPoint = true
		return 2, err
	case q.Is(i, "byradius") && rest >= 2 && !q.area.Box:
		return 2, q.parseRadius(i + 1)
	case q.Is(i, "bybox") && rest >= 3 && !q.byRadius:
		return 3, q.parseBox(i + 1)
	case q.Is(i, "storedist") && q.destinationAt != 0:
		q.storeDist = true
		return 0, nil
	}
	return 0, call.ErrSyntax
}

// parseStoreKey is parseArea for GEORADIUS.
func (q *geoQuery) parseStoreKey(i int) (values int, err error) {
	q.storeDist = q.Is(i, "storedist")
	if !q.storeDist && !q.Is(i, "store") || i+1 == len(q.Args) || !q.Spec.Is(call.Write) {
		return 0, call.ErrSyntax
	}
	q.destinationAt = i + 1
	return 1, nil
}

func (q *geoQuery) parseOptions(i int, parseOwn func(i int) (values int, err error)) (err error) {
	for ; i < len(q.Args) && err == nil; i++ {
		switch {
		case q.Is(i, "withcoord"):
			q.withCoord = true
		case q.Is(i, "withdist"):
			q.withDist = true
		case q.Is(i, "withhash"):
			q.withHash = true
		case q.Is(i, "any"):
			q.anyWillDo = true
		case q.Is(i, "asc"):
			q.direction = 1
		case q.Is(i, "desc"):
			q.direction = -1
		case q.Is(i, "count") && i+1 < len(q.Args):
			i++
			q.count, err = q.Int(i)
			if err == nil && q.count <= 0 {
				err = call.Errorf("COUNT must be > 0")
			}
		default:
			var values int
			values, err = parseOwn(i)
			i += values
		}
	}
	return err
}

// details returns how many items follow each member in the reply.
func (q *geoQuery) details() (n int) {
	for _, with := range [...]bool{q.withCoord, q.withDist, q.withHash} {
		if with {
			n++
		}
	}
	return n
}

func (q *geoQuery) check() error {
	const incompatible = "%s is not compatible with WITHDIST, WITHHASH and WITHCOORD options"
	switch {
	case q.details() > 0 && q.destinationAt == 1:
		return call.Errorf(incompatible, "GEOSEARCHSTORE")
	case q.details() > 0 && q.destinationAt > 1:
		return call.Errorf(incompatible, "STORE option in GEORADIUS")
	case !q.fromMember && !q.fromPoint:
		return call.Errorf("exactly one of FROMMEMBER or FROMLONLAT can be specified for %s", q.Arg(0))
	case !q.byRadius && !q.area.Box:
		return call.Errorf("exactly one of BYRADIUS and BYBOX can be specified for %s", q.Arg(0))
	case q.anyWillDo && q.count == 0:
		return call.Errorf("the ANY argument requires COUNT argument")
	}
	return nil
}
