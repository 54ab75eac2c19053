package command

import (
	"math"
	"time"

	"ebb/keyspace/internal/db"
	"ebb/resp"
)

func databaseCommands() []Spec {
	return []Spec{
		{"dbsize", 1, ReadOnly | Fast, noKeys, dbsize, "", "Returns the number of keys."},
		{"flushdb", -1, Write, noKeys, flushdb, "[ASYNC|SYNC]", "Deletes all keys of the database. Their memory is freed in slices."},
		{"flushall", -1, Write, noKeys, flushall, "[ASYNC|SYNC]", "Deletes all keys. Their memory is freed in slices."},
		{"swapdb", 3, Write | Fast, noKeys, swapdb, "index1 index2", "Exchanges two databases."},
	}
}

// DBSIZE
func dbsize(c *Call) error {
	c.Server.op.ExpireDue()
	return c.Reply.Int(c.DB.Len())
}

// FLUSHDB [ASYNC|SYNC]
func flushdb(c *Call) error { return c.flush(c.DB.Index(), c.DB.Index()+1) }

// FLUSHALL [ASYNC|SYNC]
func flushall(c *Call) error {
	s := c.Server
	err := c.flush(0, s.Data.Databases())
	// As in Redis, the snapshot is emptied too.
	if err == nil && len(s.Config.Save) > 0 && s.files.replay == nil && s.files.ScheduleSave() == nil {
		s.wakeFiles()
	}
	return err
}

func (c *Call) flush(from, to int) error {
	s, async := c.Server, c.Is(1, "async")
	if len(c.Args) > 2 || len(c.Args) == 2 && !async && !c.Is(1, "sync") {
		return errSyntax
	}
	for i := from; i < to; i++ {
		s.touchWatchedIn(i, s.op.DB(i))
		s.op.DB(i).Flush()
		s.signalDatabase(i)
	}
	s.invalidateAll()
	c.LogAs(c.Args...)
	if async || !c.CanWait() || !s.Data.Flushing() {
		return c.Reply.OK()
	}
	// As in Redis, the memory is free when the reply comes. Only this client waits for that.
	resume := c.Suspend()
	s.addChore(func(time.Duration) bool {
		if s.Data.Flushing() {
			return true
		}
		resume((*resp.Writer).OK)
		return false
	})
	return nil
}

// SWAPDB index1 index2
func swapdb(c *Call) error {
	s := c.Server
	var pair [2]*db.DB
	for i, which := range []string{"first", "second"} {
		index, err := c.IntIn(i+1, math.MinInt32, math.MaxInt32, errorf("invalid %s DB index", which))
		if err != nil {
			return err
		}
		pair[i] = s.op.DB(int(index))
	}
	if pair[0] == nil || pair[1] == nil {
		return errNoSuchDB
	}
	if pair[0] != pair[1] {
		for _, one := range pair {
			s.touchWatchedIn(one.Index(), pair[0])
			s.touchWatchedIn(one.Index(), pair[1])
			s.signalDatabase(one.Index())
		}
		pair[0].Swap(pair[1].Database)
		s.invalidateAll()
	}
	return c.Reply.OK()
}
