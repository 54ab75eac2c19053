package geo

import (
	"strconv"
	"strings"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/command/zsets"
	"ebb/keyspace/internal/value/geo"
)

// point parses arguments i and i+1 as a longitude and a latitude.
func point(c *call.Call, i int) (p geo.Point, err error) {
	p.Longitude, err = c.Float(i)
	if err != nil {
		return p, err
	}
	p.Latitude, err = c.Float(i + 1)
	if err != nil || p.Valid() {
		return p, err
	}
	asInC := func(f float64) string {
		return strings.ToLower(strings.TrimPrefix(strconv.FormatFloat(f, 'f', 6, 64), "+"))
	}
	return p, call.Errorf("invalid longitude,latitude pair %s,%s", asInC(p.Longitude), asInC(p.Latitude))
}

// lengthUnit returns the metres in the unit that argument i names.
func lengthUnit(c *call.Call, i int) (float64, error) {
	switch {
	case c.Is(i, "m"):
		return 1, nil
	case c.Is(i, "km"):
		return 1000, nil
	case c.Is(i, "ft"):
		return 0.3048, nil
	case c.Is(i, "mi"):
		return 1609.34, nil
	}
	return 0, call.Errorf("unsupported unit provided. please use M, KM, FT, MI")
}

func replyDistance(c *call.Call, distance float64) {
	var digits [32]byte
	c.Reply.Bulk(strconv.AppendFloat(digits[:0], distance, 'f', 4, 64))
}

func replyPoint(c *call.Call, p geo.Point) {
	c.Reply.Array(2)
	var digits [32]byte
	c.DoubleText(geo.AppendDegrees(digits[:0], p.Longitude))
	c.DoubleText(geo.AppendDegrees(digits[:0], p.Latitude))
}

// GEOADD key [NX|XX] [CH] longitude latitude member [longitude latitude member ...]
func geoadd(c *call.Call) error {
	o, first := zsets.ParseAddOptions(c, false)
	if rest := len(c.Args) - first; rest == 0 || rest%3 != 0 || o.Conflict() {
		return call.ErrSyntax
	}
	n := (len(c.Args) - first) / 3
	c.Expect(n)
	members := zsets.RoomForFew(n)
	if members == nil {
		members = call.Room[zsets.Member](c, n)
	}
	for i := first; i < len(c.Args); i += 3 {
		c.Yield()
		p, err := point(c, i)
		if err != nil {
			return err
		}
		members = append(members, zsets.Member{Name: c.Arg(i + 2), Score: p.Score()})
	}
	return zsets.Add(c, members, o)
}

// replyPlaces replies for each member that the command names, with present or with absent.
func replyPlaces(c *call.Call, present func(geo.Point), absent func() error) error {
	set, err := zsets.Read(c)
	if err != nil {
		return err
	}
	c.Stream()
	c.Reply.Array(len(c.Args) - 2)
	for i, member := range c.Args[2:] {
		c.LookAhead(c.Args[2:], i, 1)
		c.Yield()
		if score, found := set.Score(member); found {
			present(geo.PointOf(score))
		} else if err := absent(); err != nil {
			return err
		}
	}
	return nil
}

// GEOPOS key [member [member ...]]
func geopos(c *call.Call) error {
	return replyPlaces(c, func(p geo.Point) { replyPoint(c, p) }, c.Reply.NullArray)
}

// GEOHASH key [member [member ...]]
func geohash(c *call.Call) error {
	return replyPlaces(c, func(p geo.Point) { c.Reply.Bulk(p.AppendHash(make([]byte, 0, 16))) }, c.Reply.Null)
}

// GEODIST key member1 member2 [M|KM|FT|MI]
func geodist(c *call.Call) (err error) {
	unit := 1.0
	if len(c.Args) > 5 {
		return call.ErrSyntax
	}
	if len(c.Args) == 5 {
		unit, err = lengthUnit(c, 4)
		if err != nil {
			return err
		}
	}
	set, err := zsets.Read(c)
	if err != nil {
		return err
	}
	from, hasFrom := set.Score(c.Arg(2))
	to, hasTo := set.Score(c.Arg(3))
	if !hasFrom || !hasTo {
		return c.Reply.Null()
	}
	replyDistance(c, geo.Distance(geo.PointOf(from), geo.PointOf(to))/unit)
	return nil
}
