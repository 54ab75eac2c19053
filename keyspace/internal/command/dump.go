package command

import (
	"errors"
	"math"
	"time"

	"ebb/internal/config"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/persist"
	"ebb/keyspace/internal/persist/rdb"
	"ebb/resp"
)

func dumpCommands() []Spec {
	return []Spec{
		{"dump", 2, ReadOnly, firstKey, dump, "key", "Returns a key's value in Redis's serialised form."},
		{"restore", -4, Write | DenyOOM, firstKey, restore,
			"key ttl serialized-value [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]", "Creates a key from the reply of DUMP."},
	}
}

// DUMP key
func dump(c *Call) error {
	e, _ := c.DB.Read(c.Arg(1), db.Any)
	if e == nil {
		return c.Reply.Null()
	}
	payload, err := persist.Dump(c.Server.Clock, e, c.Server.Config.RDBCompression)
	if err != nil {
		return err
	}
	return c.Reply.Bulk(payload)
}

type restoreOptions struct {
	replace         bool
	unit            timeUnit
	idle, frequency int64 // -1 if not given
}

func (c *Call) restoreOptions() (o restoreOptions, err error) {
	o = restoreOptions{unit: inMillis, idle: -1, frequency: -1}
	for i := 4; i < len(c.Args) && err == nil; i++ {
		switch hasValue := i+1 < len(c.Args); {
		case c.Is(i, "replace"):
			o.replace = true
		case c.Is(i, "absttl"):
			o.unit = atMillis
		case c.Is(i, "idletime") && hasValue && o.frequency < 0:
			i++
			o.idle, err = c.Int(i)
			if o.idle < 0 {
				err = errorf("Invalid IDLETIME value, must be >= 0")
			}
		case c.Is(i, "freq") && hasValue && o.idle < 0:
			i++
			o.frequency, err = c.Int(i)
			if o.frequency < 0 || o.frequency > math.MaxUint8 {
				err = errorf("Invalid FREQ value, must be >= 0 and <= 255")
			}
		default:
			err = errSyntax
		}
	}
	return o, err
}

// restoreDeadline parses RESTORE's time to live, where 0 is none.
func (c *Call) restoreDeadline(unit timeUnit) (int64, error) {
	ttl, err := c.Int(2)
	switch {
	case err != nil || ttl == 0:
		return db.NoDeadline, err
	case ttl < 0:
		return 0, errorf("Invalid TTL value, must be >= 0")
	}
	return c.deadline(ttl, unit)
}

// RESTORE key ttl serialized-value [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]
func restore(c *Call) error {
	s, key := c.Server, c.Arg(1)
	o, err := c.restoreOptions()
	if err != nil {
		return err
	}
	if old, _ := c.DB.Write(key, db.Any); old != nil && !o.replace {
		return resp.Error("BUSYKEY Target key name already exists.")
	}
	deadline, err := c.restoreDeadline(o.unit)
	if err != nil {
		return err
	}
	payload, err := rdb.OpenPayload(c.Arg(3), c.maxStringBytes())
	if err != nil {
		return errorf("DUMP %v", err)
	}
	largest := s.Config.MaxMemory
	if s.op.Mode() == db.Committed {
		largest = 0
	}
	draft, err := persist.Restore(c.DB, &s.Config.Settings, payload, largest)
	switch {
	case errors.Is(err, db.ErrOOM):
		return db.ErrOOM
	case err != nil:
		return errorf("Bad data format: %v", err)
	case deadline != db.NoDeadline && c.hasPassed(deadline):
		if c.DB.Delete(key) {
			c.LogAs([]byte("DEL"), key)
		}
		return c.Reply.OK()
	}
	e, err := c.DB.Install(key, draft, deadline)
	if err != nil {
		return err
	}
	c.DB.Changed(e, config.EventGeneric, "restore")
	s.Data.RestoreUse(e, time.Duration(min(o.idle, math.MaxInt32))*time.Second, int(o.frequency))
	if deadline != db.NoDeadline {
		c.LogAs(c.Arg(0), key, decimal(s.Clock.ToUnix(deadline)), c.Arg(3), []byte("REPLACE"), []byte("ABSTTL"))
	}
	return c.Reply.OK()
}
