package admin

import (
	"math"
	"time"

	"ebb/internal/config"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/chore"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/durability"
	"ebb/resp"
)

// Commands returns the commands.
func (d Databases) Commands() []call.Spec {
	return []call.Spec{{
		Name: "dbsize", Arity: 1, Run: dbsize,
		Flags: call.ReadOnly | call.Fast, Categories: call.Keyspace, Tips: call.ToAllShards | call.SumReplies,
		Summary: "Returns the number of keys.",
	}, {
		Name: "flushdb", Arity: -1, Run: d.flushdb,
		Flags: call.Write | call.WritesAll, Categories: call.Keyspace | call.Dangerous,
		Tips:   call.ToAllShards | call.AllSucceed,
		Syntax: "[ASYNC|SYNC]", Summary: "Deletes all keys of the database. Their memory is freed in slices.",
	}, {
		Name: "flushall", Arity: -1, Run: d.flushall,
		Flags: call.Write | call.DeletesAll | call.WritesAll, Categories: call.Keyspace | call.Dangerous,
		Tips:   call.ToAllShards | call.AllSucceed,
		Syntax: "[ASYNC|SYNC]", Summary: "Deletes all keys. Their memory is freed in slices.",
	}, {
		Name: "swapdb", Arity: 3, Run: d.swapdb,
		Flags: call.Write | call.Fast | call.WritesAll, Categories: call.Keyspace | call.Dangerous,
		Syntax: "index1 index2", Summary: "Exchanges two databases.",
	}}
}

// Databases has the commands for whole databases.
type Databases struct {
	Settings *config.Settings
	Clients  *clients.Set
	Files    *durability.Files
	Chores   *chore.Scheduler
}

// DBSIZE
func dbsize(c *call.Call) error {
	c.DB.Op().ExpireDue()
	return c.Reply.Int(c.DB.Len())
}

// FLUSHDB [ASYNC|SYNC]
func (d Databases) flushdb(c *call.Call) error { return d.flush(c, c.DB.Index(), c.DB.Index()+1) }

// FLUSHALL [ASYNC|SYNC]
func (d Databases) flushall(c *call.Call) error {
	err := d.flush(c, 0, c.DB.Data().Databases())
	// As in Redis, the snapshot is emptied too.
	if err == nil && len(d.Settings.Save) > 0 && c.Origin != call.FromLog && d.Files.ScheduleSave() == nil {
		d.Files.Wake()
	}
	return err
}

func (d Databases) flush(c *call.Call, from, to int) error {
	data, async := c.DB.Data(), c.Is(1, "async")
	if len(c.Args) > 2 || len(c.Args) == 2 && !async && !c.Is(1, "sync") {
		return call.ErrSyntax
	}
	for i := from; i < to; i++ {
		one := c.DB.Op().DB(i)
		d.Clients.DatabaseReplaced(i, one)
		one.Flush()
	}
	d.Clients.InvalidateAll()
	c.LogAs(append(resp.Command{[]byte(c.Spec.Name)}, c.Args[1:]...)...)
	if async || !c.CanWait() || !data.Flushing() {
		return c.Reply.OK()
	}
	// As in Redis, the memory is free when the reply comes. Only this client waits for that.
	resume := c.Suspend()
	d.Chores.Start(func(time.Duration) bool {
		if data.Flushing() {
			return true
		}
		resume((*resp.Writer).OK)
		return false
	})
	return nil
}

// SWAPDB index1 index2
func (d Databases) swapdb(c *call.Call) error {
	if c.Cluster {
		return call.Errorf("SWAPDB is not allowed in cluster mode")
	}
	var pair [2]*db.DB
	for i, which := range []string{"first", "second"} {
		index, err := c.IntIn(i+1, math.MinInt32, math.MaxInt32, call.Errorf("invalid %s DB index", which))
		if err != nil {
			return err
		}
		pair[i] = c.DB.Op().DB(int(index))
	}
	if pair[0] == nil || pair[1] == nil {
		return call.ErrNoSuchDB
	}
	if pair[0] != pair[1] {
		for _, one := range pair {
			d.Clients.DatabaseReplaced(one.Index(), pair[0])
			d.Clients.DatabaseReplaced(one.Index(), pair[1])
		}
		pair[0].Swap(pair[1].Database)
		d.Clients.InvalidateAll()
	}
	return c.Reply.OK()
}
