package command

import "ebb/resp"

// keyListener is the Server as the databases see it.
type keyListener Server

func (l *keyListener) KeyChanged(db int, key []byte) { (*Server)(l).keyChanged(db, key, l.current) }

func (l *keyListener) KeyLost(db int, key []byte) {
	s := (*Server)(l)
	s.keyChanged(db, key, nil)
	if s.journal.Journal != nil {
		s.log(db, resp.Command{[]byte("DEL"), key})
	} else if s.files.replay != nil {
		s.files.replay.lose(key)
	}
}

func (l *keyListener) Notify(event string, db int, key []byte) { (*Server)(l).notify(event, db, key) }

// keyChanged tells those who care. by is the client whose command changed the key, if any did.
func (s *Server) keyChanged(db int, key []byte, by *Client) {
	if len(s.watched) > 0 {
		s.touchWatched(db, key)
	}
	if len(s.blocking.queues) > 0 {
		s.signalReady(db, key)
	}
	if s.tracker.clients > 0 {
		s.invalidate(key, by)
	}
}

// A dbKey names a key in a map.
type dbKey struct {
	db  int
	key string
}
