package command

import (
	"ebb/internal/config"
	"ebb/resp"
)

// keyListener is the Server as the databases see it.
type keyListener Server

func (l *keyListener) KeyChanged(db int, key []byte) {
	s := (*Server)(l)
	if len(s.watched) > 0 {
		s.touchWatched(db, key)
	}
	if len(s.blocking.queues) > 0 {
		s.signalReady(db, key)
	}
}

func (l *keyListener) KeyLost(db int, key []byte) {
	s := (*Server)(l)
	if len(s.watched) > 0 {
		s.touchWatched(db, key)
	}
	if len(s.blocking.queues) > 0 {
		s.signalReady(db, key)
	}
	if s.journal.Journal != nil {
		s.log(db, resp.Command{[]byte("DEL"), key})
	} else if s.files.replay != nil {
		s.files.replay.lose(key)
	}
}

func (l *keyListener) Notify(class config.Events, event string, db int, key []byte) {
}

// A dbKey names a key in a map.
type dbKey struct {
	db  int
	key string
}
