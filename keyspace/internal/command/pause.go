package command

import "time"

// pause is the state of CLIENT PAUSE. While it lasts, no key expires by the cycle either.
type pause struct {
	timer   *time.Timer // nil if there is no pause
	until   time.Duration
	all     bool // not only writes
	waiting []*Client
}

// CLIENT PAUSE timeout [WRITE|ALL]
func clientPause(c *Call) error {
	s, p := c.Server, &c.Server.pause
	switch {
	case len(c.Args) > 4:
		return c.errSubcommandSyntax()
	case len(c.Args) == 4 && !c.Is(3, "write") && !c.Is(3, "all"):
		return errorf("CLIENT PAUSE mode must be WRITE or ALL")
	}
	length, err := c.TimeoutMillis(2)
	if err != nil {
		return err
	}
	if p.timer != nil {
		p.timer.Stop()
	}
	s.Data.HideDue = true
	p.until, p.all = max(p.until, s.Clock.Elapsed()+length), p.all || !c.Is(3, "write")
	p.timer = time.AfterFunc(p.until-s.Clock.Elapsed(), func() {
		s.Host.Post(func() {
			if s.Clock.Stopwatch() >= p.until {
				s.unpause()
			}
		})
	})
	return c.Reply.OK()
}

// CLIENT UNPAUSE
func clientUnpause(c *Call) error {
	c.Server.unpause()
	return c.Reply.OK()
}

func (s *Server) unpause() {
	for _, cl := range s.pause.waiting {
		cl.halted &^= haltPaused
		s.wake(cl)
	}
	s.pause, s.Data.HideDue = pause{}, false
}

// postpone reports whether a pause holds a command back, and if so has its client wait.
func (s *Server) postpone(cl *Client, cmd *command) bool {
	if cmd == nil || !s.pause.all && !cmd.is(Write|MayWrite) && (cmd.Name != "exec" || cl.tx.flags&(Write|MayWrite) == 0) {
		return false
	}
	cl.halted |= haltPaused
	s.pause.waiting = append(s.pause.waiting, cl)
	return true
}
