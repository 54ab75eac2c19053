package clients

import (
	"time"

	"ebb/keyspace/internal/call"
)

// A PauseCause is a reason, besides CLIENT PAUSE, for which writes wait.
type PauseCause uint8

// The causes.
const (
	ForFailover PauseCause = 1 << iota
	ForShutdown
	forCommand
)

type pause struct {
	causes  PauseCause
	timer   *time.Timer
	until   time.Duration
	all     bool // not only writes
	waiting []*Client
}

// Paused reports whether writes wait. The data then stands still: nothing expires or is evicted.
func (s *Set) Paused() bool { return s.pause.causes != 0 }

// PauseFor is CLIENT PAUSE. It can only lengthen and widen a pause.
func (s *Set) PauseFor(length time.Duration, all bool) {
	p := &s.pause
	if p.timer != nil {
		p.timer.Stop()
	}
	p.until, p.all = max(p.until, s.clock.Elapsed()+length), p.all || all
	p.timer = time.AfterFunc(p.until-s.clock.Elapsed(), func() {
		s.post(func() {
			if s.clock.Stopwatch() >= p.until {
				s.Unpause()
			}
		})
	})
	s.PauseWrites(forCommand, true)
}

// Unpause ends CLIENT PAUSE.
func (s *Set) Unpause() {
	s.pause.until, s.pause.all = 0, false
	s.PauseWrites(forCommand, false)
}

// PauseWrites makes writes wait for a cause, or takes that cause away.
func (s *Set) PauseWrites(cause PauseCause, paused bool) {
	p := &s.pause
	if paused {
		p.causes |= cause
	} else {
		p.causes &^= cause
		for _, cl := range p.waiting {
			cl.Resume(haltPaused)
		}
		p.waiting = nil
	}
	s.pauseChanged()
}

// Postpone reports whether the pause holds back a command with these flags, and if so has its client wait.
func (s *Set) Postpone(cl *Client, flags call.Flags) bool {
	if cl.Replica != nil || !s.pause.all && flags&(call.Write|call.MayWrite) == 0 {
		return false
	}
	cl.Halt(haltPaused)
	s.pause.waiting = append(s.pause.waiting, cl)
	return true
}
