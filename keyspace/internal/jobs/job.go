package jobs

import (
	"slices"
	"time"

	"ebb/internal/buffer"
	"ebb/internal/host/maxprocs"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/table"
	"ebb/resp"
)

// abandonment is the panic that unwinds a read whose client has gone.
type abandonment struct{}

// A Job is one long command.
type Job struct {
	Client  *clients.Client
	Command *table.Command
	Args    resp.Command
	// DB is the client's database, as the job's own Op sees it.
	DB *db.DB
	// Input is the memory that Args lie in, if they were too large to copy.
	Input buffer.Buffer
	// Took is the time of its slices.
	Took time.Duration
	// Sent says that a part of the reply has left.
	Sent bool
	// Err is the command's error, once it has ended.
	Err error

	set    *Set
	claims Claims
	writes bool
	resume func() (struct{}, bool)
	yield  func(struct{}) bool
	until  time.Duration

	sendable bool          // what it has written of the reply may leave
	sleeping bool          // until that has left
	awaited  bool          // by another command, so it does not sleep
	forced   bool          // to run to its end at once
	working  chan struct{} // closed when its work on another goroutine has returned
}

func (j *Job) run(yield func(struct{}) bool) {
	j.yield = yield
	defer func() {
		cause := recover()
		if _, abandoned := cause.(abandonment); cause != nil && !abandoned {
			j.set.host.Panicked(j.Client, j.DB.Op(), cause)
		}
	}()
	j.countArgs()
	if j.Command.IsWide(j.Args) {
		j.narrowClaim()
	}
	j.Err = j.set.host.RunJob(j)
}

// countArgs counts the job's arguments as its client's memory.
func (j *Job) countArgs() {
	const argsPerCheck, headerBytes = 16 << 10, 24
	for args := range slices.Chunk(j.Args, argsPerCheck) {
		j.Client.JobBytes += call.TotalBytes(args) + len(args)*headerBytes
		if len(args) == argsPerCheck {
			j.pauseIfDue()
		}
	}
}

// pauseIfDue is Checkpoint for the time before the command has begun.
func (j *Job) pauseIfDue() {
	if !j.forced && j.set.clock.Stopwatch() >= j.until {
		j.pause()
	}
}

func (j *Job) runnable() bool {
	return j.working == nil && (!j.sleeping || j.awaited || j.Client.Killed() || j.DB.Op().Overdue())
}

// Checkpoint implements call.Job.
func (j *Job) Checkpoint(force bool) {
	cl, c := j.Client, &j.Client.Call
	streaming := c.Streaming()
	if streaming && (cl.Muted() || cl.Killed()) {
		cl.Reply.Truncate(min(c.ReplyStart, cl.Reply.Len()))
		streaming = false
	}
	full := streaming && cl.Reply.Len() >= call.PieceBytes
	if j.forced || !force && (!full || j.awaited) && j.set.clock.Stopwatch() < j.until {
		return
	}
	j.sleeping, j.sendable = full, full || force && streaming && cl.Reply.Len() > 1
	if j.sendable {
		cl.Wake()
	}
	j.pause()
	if cl.Killed() && !j.writes {
		panic(abandonment{})
	}
}

func (j *Job) pause() {
	data := j.DB.Data()
	before := data.Changes
	j.yield(struct{}{})
	j.Client.Call.Changes += data.Changes - before
	j.sleeping, j.sendable = false, false
}

// Await implements call.Job.
func (j *Job) Await(work func()) {
	if j.forced {
		work()
		return
	}
	done := make(chan struct{})
	j.working = done
	maxprocs.Go(func() {
		work()
		close(done)
		j.set.host.Post(func() {
			if j.working == done {
				j.working = nil
			}
		})
	})
	j.pause()
}

// TakePiece exchanges an empty buffer for the part of the reply that may leave, if there is one. The last byte stays,
// so a client never has a whole reply before its command has ended and is logged.
func (j *Job) TakePiece(output *buffer.Buffer) {
	if !j.sendable {
		return
	}
	reply := &j.Client.Reply
	reply.Swap(output)
	last := len(output.B) - 1
	reply.Raw(output.B[last:])
	output.B = output.B[:last]
	j.Sent, j.sendable, j.sleeping, j.Client.Call.ReplyStart = true, false, false, 0
}
