package command

import (
	"time"

	"ebb/resp"
)

// replying is the state of a client's output.
type replying struct {
	underWay bool          // a reply is being written, which a message must not cut into
	pushes   resp.Writer   // the messages that wait for that reply's end
	off      bool          // CLIENT REPLY OFF
	skip     int           // replies still to drop for CLIENT REPLY SKIP
	overSoft time.Duration // since when the output has been above its soft limit, or 0
}

func (r *replying) muted() bool { return r.off || r.skip > 0 }

// beginReply returns where the reply to a command starts.
func (cl *Client) beginReply() int {
	cl.replying.underWay = true
	return cl.Reply.Len()
}

// endReply drops the reply if the client wants none, and lets the waiting messages follow it.
func (cl *Client) endReply(start int) {
	r := &cl.replying
	r.underWay = false
	if r.muted() || r.pushes.Len() > 0 {
		cl.tidyReply(start)
	}
}

func (cl *Client) tidyReply(start int) {
	r := &cl.replying
	if r.muted() {
		cl.Reply.Truncate(min(start, cl.Reply.Len()))
		r.skip = max(0, r.skip-1)
	}
	if r.pushes.Err() != nil || cl.Reply.Raw(r.pushes.Bytes()) != nil {
		cl.halted |= haltKilled
	}
	r.pushes.Release()
}

// push sends a client a message that answers no request.
func (s *Server) push(cl *Client, write func(*resp.Writer)) {
	if cl.Killed() {
		return
	}
	w := &cl.Reply
	if cl.replying.underWay {
		w = &cl.replying.pushes
		w.RESP3 = cl.Reply.RESP3
	}
	write(w)
	if w.Err() != nil {
		s.drop(cl, "its output passed 1 GB")
		return
	}
	if !cl.replying.underWay {
		s.wake(cl)
	}
	s.CheckOutput(cl)
	s.Account(cl)
}

// listens reports whether the client may get messages without end.
func (cl *Client) listens() bool { return cl.subscriptions.total() > 0 || cl.monitor }

// onlyListens reports whether the client is subscribed under RESP2, where replies would be taken for messages.
func (cl *Client) onlyListens() bool { return cl.subscriptions.bytes > 0 && !cl.Reply.RESP3 }

// Replying reports whether one of the client's commands is still running.
func (cl *Client) Replying() bool { return cl.replying.underWay }
