package scripting

import (
	"ebb/internal/config"
	"ebb/keyspace/internal/db"
)

// So many bytes of scripts are never refused: a client may have to load the script that drains a full server.
const alwaysAllowed = 64 << 10

// A budget counts scripts and libraries against maxmemory.
type budget struct {
	op       *db.Op
	settings *config.Settings
}

func (b budget) Limits() (server, script int64) {
	return b.settings.MaxMemory, b.settings.ScriptMaxMemory
}

func (b budget) Charge(bytes int) { b.op.DB(0).Data().Charge(db.Scripts, int64(bytes)) }

// Reserve may use the headroom that commands which add data must leave.
func (b budget) Reserve(bytes int) error {
	mode, first := b.op.Mode(), b.op.DB(0)
	if mode == db.Strict || mode == db.Tentative {
		b.op.SetMode(db.Lenient)
	}
	err := first.Reserve(bytes)
	b.op.SetMode(mode)
	if first.Data().Charged(db.Scripts)+int64(bytes) <= alwaysAllowed {
		return nil
	}
	return err
}
