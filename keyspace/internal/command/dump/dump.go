package dump

import (
	"errors"
	"math"
	"time"

	"ebb/internal/config"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/persist/rdb"
	"ebb/keyspace/internal/persist/snapshot"
	"ebb/resp"
)

// payloads has the commands whose payloads depend on the settings.
type payloads struct{ settings *config.Config }

// DUMP key
func (p payloads) dump(c *call.Call) error {
	e, _ := c.DB.Read(c.Arg(1), db.Any)
	if e == nil {
		return c.Reply.Null()
	}
	c.ExpectBytes(e.Size())
	compress := p.settings.RDBCompression // the same for both passes
	write := func(piece []byte) {
		c.Raw(piece)
		c.Spend(stepsPerPiece) // a piece may be empty, while a document is being measured
	}
	return c.MeasuredBulk(func() error { return snapshot.Dump(c.Clock, e, compress, write) })
}

type restoreOptions struct {
	replace         bool
	unit            call.TimeUnit
	idle, frequency int64 // -1 if not given
}

func parseRestoreOptions(c *call.Call) (o restoreOptions, err error) {
	o = restoreOptions{unit: call.InMillis, idle: -1, frequency: -1}
	for i := 4; i < len(c.Args) && err == nil; i++ {
		switch hasValue := i+1 < len(c.Args); {
		case c.Is(i, "replace"):
			o.replace = true
		case c.Is(i, "absttl"):
			o.unit = call.AtMillis
		case c.Is(i, "idletime") && hasValue && o.frequency < 0:
			i++
			o.idle, err = c.Int(i)
			if o.idle < 0 {
				err = call.Errorf("Invalid IDLETIME value, must be >= 0")
			}
		case c.Is(i, "freq") && hasValue && o.idle < 0:
			i++
			o.frequency, err = c.Int(i)
			if o.frequency < 0 || o.frequency > math.MaxUint8 {
				err = call.Errorf("Invalid FREQ value, must be >= 0 and <= 255")
			}
		default:
			err = call.ErrSyntax
		}
	}
	return o, err
}

// restoreDeadline parses RESTORE's time to live, where 0 is none.
func restoreDeadline(c *call.Call, unit call.TimeUnit) (int64, error) {
	ttl, err := c.Int(2)
	switch {
	case err != nil || ttl == 0:
		return db.NoDeadline, err
	case ttl < 0:
		return 0, call.Errorf("Invalid TTL value, must be >= 0")
	}
	return c.Deadline(ttl, unit)
}

// RESTORE key ttl serialized-value [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]
func (p payloads) restore(c *call.Call) error {
	key := c.Arg(1)
	o, err := parseRestoreOptions(c)
	if err != nil {
		return err
	}
	if old, _ := c.DB.Write(key, db.Any); old != nil && !o.replace {
		return resp.Error("BUSYKEY Target key name already exists.")
	}
	deadline, err := restoreDeadline(c, o.unit)
	if err != nil {
		return err
	}
	pause := func() { c.Spend(stepsPerPiece) }
	c.ExpectBytes(len(c.Arg(3)))
	payload, err := rdb.OpenPayloadInParts(c.Arg(3), c.MaxStringBytes(), pause)
	if err != nil {
		return call.Errorf("DUMP %v", err)
	}
	draft, err := snapshot.Restore(c.DB, &p.settings.Settings, payload, pause)
	refusal, refused := errors.AsType[resp.Error](err)
	switch {
	case refused:
		return refusal
	case err != nil:
		return call.Errorf("Bad data format: %v", err)
	case deadline != db.NoDeadline && c.HasPassed(deadline):
		if c.DB.Delete(key) {
			c.LogAs([]byte("DEL"), key)
		}
		return c.Reply.OK()
	}
	e, err := c.DB.Install(key, draft, deadline)
	if err != nil {
		return err
	}
	c.DB.Changed(e, db.EventGeneric, "restore")
	c.DB.Data().RestoreUse(e, time.Duration(min(o.idle, math.MaxInt32))*time.Second, int(o.frequency))
	if deadline != db.NoDeadline {
		at := call.Decimal(c.Clock.ToUnix(deadline))
		c.LogAs([]byte("RESTORE"), key, at, c.Arg(3), []byte("REPLACE"), []byte("ABSTTL"))
	}
	return c.Reply.OK()
}

// stepsPerPiece is about the work of encoding or decoding one piece of a payload.
const stepsPerPiece = 512
