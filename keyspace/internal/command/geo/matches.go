package geo

import (
	"cmp"

	"ebb/keyspace/internal/command/zsets"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/store/scratch"
	"ebb/keyspace/internal/value/geo"
	"ebb/keyspace/internal/value/zset"
)

// A match is a member's rank, under the key that orders it in the result.
type match = scratch.Keyed[int]

// run parses the options from argument i on, searches, and replies or stores.
func (q *geoQuery) run(i int, parseOwn func(i int) (values int, err error), event string) error {
	if err := q.parseOptions(i, parseOwn); err != nil {
		return err
	}
	if err := q.check(); err != nil {
		return err
	}
	if q.count > 0 && !q.anyWillDo && q.direction == 0 {
		q.direction = 1
	}
	matches, err := q.search()
	switch {
	case err != nil:
		return err
	case q.destinationAt == 0:
		return q.reply(matches)
	}
	return q.store(matches, event)
}

func (q *geoQuery) search() ([]match, error) {
	matches := scratch.New[match](q.DB.Scratch())
	for found := range q.area.Search(q.set, q.Yield) {
		key := scratch.FloatKey(float64(q.direction) * found.Distance)
		if err := matches.Append(match{Key: key, Value: found.Rank}); err != nil {
			return nil, err
		}
		if q.anyWillDo && int64(len(matches.Items)) == q.count {
			break
		}
		if q.count > 0 && int64(len(matches.Items)/2) > q.count {
			matches.Items = q.best(matches.Items) // so that the nearest few of many take little memory
		}
	}
	return q.best(matches.Items), nil
}

// best orders matches and cuts them down to the count.
func (q *geoQuery) best(matches []match) []match {
	if q.direction != 0 && (q.count > 0 || q.destinationAt == 0) {
		scratch.SortKeyed(matches, cmp.Compare[int], q.Yield)
	}
	if q.count > 0 && q.count < int64(len(matches)) {
		return matches[:q.count]
	}
	return matches
}

// distance returns how far a member is from the centre, in the query's unit.
func (q *geoQuery) distance(score float64) float64 {
	return geo.Distance(q.area.Center, geo.PointOf(score)) / q.unit
}

// each visits the members of matches. Those that are neighbours in the set cost no search. result is where they go, or
// nil for a reply.
func (q *geoQuery) each(matches []match, result *zsets.Result, visit func(member []byte, score float64) error) error {
	var cursor zset.Cursor
	for i, m := range matches {
		if i == 0 || m.Value != matches[i-1].Value+1 {
			cursor = q.set.From(m.Value, false)
		}
		if result != nil && i%store.MemberWindow == 0 {
			result.Expect(cursor, q.set.Len()-m.Value)
		}
		if err := visit(cursor.Next()); err != nil {
			return err
		}
		q.Yield()
	}
	return nil
}

func (q *geoQuery) reply(matches []match) error {
	details := q.details()
	q.Stream()
	q.Reply.Array(len(matches))
	return q.each(matches, nil, func(member []byte, score float64) error {
		if details > 0 {
			q.Reply.Array(1 + details)
		}
		err := q.Bulk(member)
		if q.withDist {
			replyDistance(q.Call, q.distance(score))
		}
		if q.withHash {
			q.Reply.Int64(int64(score))
		}
		if q.withCoord {
			replyPoint(q.Call, geo.PointOf(score))
		}
		return err
	})
}

func (q *geoQuery) store(matches []match, event string) error {
	if err := zsets.CheckRoom(q.Call, q.source, len(matches)); err != nil {
		return err
	}
	result := zsets.NewResult(q.Call)
	err := q.each(matches, result, func(member []byte, score float64) error {
		if q.storeDist {
			score = q.distance(score)
		}
		return result.Add(member, score)
	})
	if err != nil {
		return err
	}
	return result.Store(q.Arg(q.destinationAt), event)
}
