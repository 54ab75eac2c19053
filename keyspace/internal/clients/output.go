package clients

import (
	"time"

	"ebb/keyspace/internal/call"
	"ebb/resp"
)

// replying is the state of a client's output.
type replying struct {
	underWay bool          // a reply is being written, which a message must not cut into
	off      bool          // CLIENT REPLY OFF
	skip     int           // replies still to drop for CLIENT REPLY SKIP
	pushes   resp.Writer   // the messages that wait for that reply's end
	overSoft time.Duration // since when the output has been above its soft limit, or 0
}

// Muted reports whether the reply to the present command is to be dropped.
func (cl *Client) Muted() bool { return cl.replying.off || cl.replying.skip > 0 }

// Mute turns replies off or on.
func (cl *Client) Mute(off bool) { cl.replying.off, cl.replying.skip = off, 0 }

// SkipReplies drops the replies to the present command and the next.
func (cl *Client) SkipReplies() { cl.replying.skip = 2 }

// Replying reports whether one of the client's commands is still running.
func (cl *Client) Replying() bool { return cl.replying.underWay }

// BeginReply returns where the reply to a command starts.
func (cl *Client) BeginReply() int {
	cl.replying.underWay = true
	return cl.Reply.Len()
}

// EndReply drops the reply if the client wants none, and lets the waiting messages follow it.
func (cl *Client) EndReply(start int) {
	cl.replying.underWay = false
	if cl.Muted() || cl.replying.pushes.Len() > 0 {
		cl.tidyReply(start)
	}
}

// CancelReply takes back the reply to a command that will run again.
func (cl *Client) CancelReply(start int) {
	cl.replying.underWay = false
	cl.Reply.Truncate(min(start, cl.Reply.Len()))
	cl.releasePushes()
}

func (cl *Client) tidyReply(start int) {
	if cl.Muted() {
		cl.Reply.Truncate(min(start, cl.Reply.Len()))
		cl.replying.skip = max(0, cl.replying.skip-1)
	}
	cl.releasePushes()
}

func (cl *Client) releasePushes() {
	pushes := &cl.replying.pushes
	if pushes.Err() != nil || cl.Reply.Raw(pushes.Bytes()) != nil {
		cl.halted |= haltKilled
	}
	pushes.Release()
}

// WriteError counts an error and replies with it.
func (cl *Client) WriteError(err error) {
	reply := call.ReplyFor(err)
	cl.set.stats.CountError(reply)
	cl.Reply.Error(reply)
}

// Push sends the client a message that answers no request.
func (cl *Client) Push(write func(*resp.Writer)) {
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
		cl.Drop("its output passed 1 GB")
		return
	}
	if !cl.replying.underWay {
		cl.Wake()
	}
	cl.CheckOutput()
	cl.Account()
}

// Suspend implements call.Caller.
func (cl *Client) Suspend() call.Resume {
	cl.Halt(haltSuspended)
	return func(reply func(*resp.Writer) error) {
		if !cl.Killed() {
			cl.replyLate(reply)
		}
		cl.Resume(haltSuspended)
	}
}

// replyLate answers a command whose handler has returned.
func (cl *Client) replyLate(reply func(*resp.Writer) error) {
	start := cl.BeginReply()
	if err := reply(&cl.Reply); err != nil {
		cl.WriteError(err)
	}
	cl.EndReply(start)
}

// Listens reports whether the client may get output without end.
func (cl *Client) Listens() bool { return cl.Subscribed() || cl.monitor || cl.Replica != nil }

// OnlyListens reports whether the client is subscribed under RESP2, where replies would be taken for messages.
func (cl *Client) OnlyListens() bool { return cl.subscriptions.bytes > 0 && !cl.Reply.RESP3 }

// Observes reports whether the client is a monitor or a replica, which may not use the data.
func (cl *Client) Observes() bool { return cl.monitor || cl.Replica != nil }
