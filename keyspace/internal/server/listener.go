package server

import (
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/journal"
	"ebb/resp"
)

// keyListener is the Server as the databases see it.
type keyListener Server

func (l *keyListener) KeyChanged(db int, key []byte) {
	by := l.Clients.Current
	l.Clients.KeyChanged(db, key, by)
	if l.replica.wasReplica && by != l.replica.primary && by != nil {
		l.replica.local.changed(clients.Key{DB: db, Name: string(key)})
	}
}

func (l *keyListener) KeyLost(db int, key []byte) {
	l.Clients.KeyChanged(db, key, nil)
	if l.journal.Active() {
		l.journal.Append(journal.ToAll, db, resp.Command{[]byte("DEL"), key})
	} else if l.replay != nil {
		l.replay.lose(key)
	}
}

func (l *keyListener) FieldsLost(db int, key []byte, fields [][]byte) {
	l.Clients.KeyChanged(db, key, nil)
	if l.journal.Active() {
		l.journal.Append(journal.ToAll, db, append(resp.Command{[]byte("HDEL"), key}, fields...))
	}
}

func (l *keyListener) KeySignalled(db int, key []byte) { l.Clients.SignalReady(db, key) }

func (l *keyListener) Notify(event string, db int, key []byte) { l.Clients.Notify(event, db, key) }
