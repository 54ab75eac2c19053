package loop

import (
	"context"
	"time"

	"github.com/panjf2000/gnet/v2"
)

const (
	// A burst leaves when it has so many replies or bytes, or its first is this old.
	burstReplies = 16
	burstBytes   = 64 << 10
	burstTime    = time.Millisecond
	// maxHeldBytes is the longest output that waits for a burst.
	maxHeldBytes = burstBytes / 4

	// A loop is saturated if one round has saturatedReads.
	saturatedReads = 2 * burstReplies
	// A loop that is not saturated measures one round in every probeReads.
	probeReads = 512
)

// A burst holds replies back for a moment while the loop is saturated. Its clients then sleep most of the time, and
// one that has many connections would be woken for each reply, which can cost the server as much as the request.
type burst struct {
	bytes   []byte
	replies []heldReply
	began   time.Time

	gathering bool
	posted    bool // a task is on its way, so whatever is held will leave
	reads     int  // since the last task was posted
	task      gnet.Runnable
}

type heldReply struct {
	conn *conn
	end  int
}

// countRead is told of each read.
func (l *loop) countRead() {
	l.burst.reads++
	if l.burst.reads >= probeReads && !l.burst.posted {
		l.postBurst()
	}
}

// postBurst has endRound run once the loop has served all that is ready. gnet has no other hook for that.
func (l *loop) postBurst() {
	b := &l.burst
	if b.task == nil {
		b.task = gnet.RunnableFunc(l.endRound)
	}
	b.reads, b.posted = 0, l.events.Execute(context.Background(), b.task) == nil
}

func (l *loop) endRound(context.Context) error {
	l.sendBurst()
	l.burst.posted, l.burst.gathering = false, l.burst.reads >= saturatedReads
	return nil
}

// hold adds a connection's output to the burst, and reports whether it did.
func (l *loop) hold(c *conn, output []byte) bool {
	b := &l.burst
	if !b.gathering || len(output) > maxHeldBytes {
		return false
	}
	if !b.posted {
		l.postBurst()
		if !b.posted {
			return false
		}
	}
	if len(b.replies) == 0 {
		b.began = time.Now()
	}
	b.bytes = append(b.bytes, output...)
	b.replies, c.held = append(b.replies, heldReply{c, len(b.bytes)}), true
	return true
}

// sendBurstIfDue follows each connection's turn.
func (l *loop) sendBurstIfDue() {
	b := &l.burst
	if len(b.replies) == 0 {
		return
	}
	if len(b.replies) >= burstReplies || len(b.bytes) >= burstBytes || time.Since(b.began) >= burstTime {
		l.sendBurst()
	}
}

func (l *loop) sendBurst() {
	b, from := &l.burst, 0
	for _, r := range b.replies {
		c, output := r.conn, b.bytes[from:r.end]
		c.held, from = false, r.end
		n := c.write(output)
		c.keepOutput(output[n:])
		if c.full {
			c.wake()
		}
	}
	clear(b.replies)
	b.bytes, b.replies = b.bytes[:0], b.replies[:0]
}
