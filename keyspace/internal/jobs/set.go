// Package jobs runs long commands in slices, in turn with other clients' commands and the chores.
//
// A job is a coroutine that the keyspace goroutine resumes. Only one of them runs at any moment, so nothing needs a
// lock. A command's claims are the keys that it reads or writes, and a job holds its claims until it ends. Two claims
// on a key conflict unless both only read. A command that conflicts with a job parks its client before it has changed
// anything. So every client sees a job wholly before or wholly after.
//
// A job whose reply is leaving in pieces sleeps while the socket is full. Once another command waits for it, it
// sleeps no more, and the rest of its reply gathers in its client's buffer.
package jobs

import (
	"iter"
	"slices"
	"time"

	"ebb/expire"
	"ebb/internal/buffer"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/info"
	"ebb/keyspace/internal/table"
	"ebb/resp"
)

// A Host is the server, as jobs need it.
type Host interface {
	// RunJob runs the job's command. It is called on the job's coroutine.
	RunJob(*Job) error
	// Panicked is told of a fault in a command, on the stack that has it.
	Panicked(cl *clients.Client, op *db.Op, cause any)
	// JobPaused follows each slice but the last.
	JobPaused(*Job)
	// JobEnded follows the last, when the job's keys are free.
	JobEnded(*Job)
	// Post has a task run on the keyspace goroutine.
	Post(task func())
}

// A Set is the running jobs, and the clients that wait for them.
type Set struct {
	running []*Job // the next to run first
	holds   holds
	parked  []*clients.Client // in the order in which they came
	writers int
	// draining keeps jobs that write from starting, because a snapshot waits for there to be none.
	draining bool

	clients *clients.Set
	clock   *expire.Clock
	host    Host
}

// NewSet returns a set without jobs.
func NewSet(all *clients.Set, clock *expire.Clock, host Host) *Set {
	return &Set{clients: all, clock: clock, host: host}
}

// Active reports whether any job is running. If none is, nothing conflicts.
func (s *Set) Active() bool { return len(s.running) > 0 }

// Info writes INFO's fields about jobs.
func (s *Set) Info(t *info.Text) {
	t.Count("running_jobs", len(s.running))
	t.Count("clients_waiting_for_jobs", len(s.parked))
}

// Await reports whether claims conflict with any job, and hurries those that they do.
func (s *Set) Await(claims *Claims) (conflict bool) {
	s.eachConflict(claims, func(j *Job) { j.awaited, conflict = true, true })
	return conflict
}

func (s *Set) eachConflict(claims *Claims, visit func(*Job)) {
	if claims.everything {
		for _, j := range s.running {
			visit(j)
		}
		return
	}
	for i := range claims.list {
		claim := &claims.list[i]
		s.holds.each(claim, func(held hold) {
			if claim.write || held.write {
				visit(held.job)
			}
		})
	}
}

// AwaitAll hurries every job.
func (s *Set) AwaitAll() { s.Await(&Claims{everything: true}) }

// Park has a client wait until some job has ended. Its command is then sent again.
func (s *Set) Park(cl *clients.Client) {
	cl.Halt(clients.HaltParked)
	s.parked = append(s.parked, cl)
}

// MustQueue reports whether a new job should wait, though it conflicts with none. Otherwise a run of overlapping jobs
// could keep a writer, or a snapshot, waiting for good.
func (s *Set) MustQueue(claims *Claims) (queue bool) {
	for i := range claims.list {
		queue = queue || s.draining && claims.list[i].write
		s.holds.each(&claims.list[i], func(held hold) { queue = queue || held.job.awaited })
	}
	return queue
}

// Settled reports whether no job writes. If some do, it hurries them, and no other starts until they have ended.
func (s *Set) Settled() bool {
	for _, j := range s.running {
		j.awaited = j.awaited || j.writes
	}
	s.draining = s.writers > 0
	return !s.draining
}

// Start makes a job of a client's command, which conflicts with none. The job owns args.
func (s *Set) Start(cl *clients.Client, cmd *table.Command, args resp.Command) *Job {
	op := cl.DB.Data().NewOp()
	op.Hold()
	op.SetMode(cmd.Mode)
	if cl.Call.Replaying() {
		op.SetMode(db.Unlimited)
	}
	op.NoTouch = cl.DB.Op().NoTouch
	j := &Job{Client: cl, Command: cmd, Args: args, DB: op.DB(cl.DB.Index()), set: s}
	j.claims.Add(cl.DB.Index(), &cmd.Spec, args)
	for _, claim := range j.claims.list {
		j.writes = j.writes || claim.write
		if claim.pattern == nil {
			j.DB.Find(claim.key) // pins it, so that it is neither evicted nor expired
		} else if !claim.wide {
			j.DB.PinPattern(*claim.pattern)
		}
	}
	op.Continue(cl.DB.Op())
	if j.writes {
		s.writers++
	}
	j.resume, _ = iter.Pull(j.run) // it always runs to its end, so it needs no stopping
	s.holds.add(j)
	s.running = append(s.running, j)
	cl.Halt(clients.HaltJob)
	cl.Call.Job = j
	return j
}

// Pending reports whether a job can get on.
func (s *Set) Pending() bool { return slices.ContainsFunc(s.running, (*Job).runnable) }

// Work gives jobs their turns, until the stopwatch reads until.
func (s *Set) Work(until time.Duration) {
	for range len(s.running) {
		if len(s.running) == 0 {
			return
		}
		j := s.running[0]
		s.running[0] = nil
		s.running = append(s.running[1:], j)
		if !j.runnable() {
			continue
		}
		s.Step(j, until)
		if s.clock.Stopwatch() >= until {
			return
		}
	}
}

// Step runs a slice of a job.
func (s *Set) Step(j *Job, until time.Duration) {
	outer, began := s.clients.Current, s.clock.Stopwatch()
	s.clients.Current, j.until = j.Client, until
	data := j.DB.Data()
	keepDue := data.KeepDue
	data.KeepDue = j.Client.Call.Replaying()
	j.DB.Op().Resume()
	_, more := j.resume()
	data.KeepDue = keepDue
	j.Took += s.clock.Stopwatch() - began
	if more {
		j.DB.Op().Pause()
		s.host.JobPaused(j)
	} else {
		s.end(j)
	}
	s.clients.Current = outer
	if !more && j.Client.Killed() {
		j.Client.Release()
	}
}

func (s *Set) end(j *Job) {
	s.holds.remove(j)
	s.running = slices.DeleteFunc(s.running, func(other *Job) bool { return other == j })
	if j.writes {
		s.writers--
	}
	s.draining = s.draining && s.writers > 0
	j.DB.Op().Close()
	s.resumeParked()
	j.Client.Call.Job, j.Client.JobBytes = nil, 0
	s.host.JobEnded(j)
	if len(j.Input.B) > 0 {
		buffer.ReleaseAll([]buffer.Buffer{j.Input})
	}
}

func (s *Set) resumeParked() {
	for _, cl := range s.parked {
		cl.Resume(clients.HaltParked)
	}
	s.parked = nil
}

// Finish runs the jobs that conflict with claims to their ends at once, for a command that cannot wait.
func (s *Set) Finish(claims *Claims) {
	var conflicting []*Job
	s.eachConflict(claims, func(j *Job) {
		if !j.forced {
			j.forced, conflicting = true, append(conflicting, j)
		}
	})
	for _, j := range conflicting {
		s.FinishJob(j)
	}
}

// FinishJob is Finish for one job.
func (s *Set) FinishJob(j *Job) {
	j.forced = true
	if j.working != nil {
		<-j.working
	}
	// Like the script that it may interrupt, it evicts only as a last resort.
	if !j.Client.Call.Replaying() {
		j.DB.Op().SetMode(db.Committed)
	}
	s.Step(j, 0)
}

// FinishAll is Finish for every job.
func (s *Set) FinishAll() {
	for s.Active() {
		s.Finish(&Claims{everything: true})
	}
}

// FinishWriters is Finish for every job that writes.
func (s *Set) FinishWriters() {
	for s.writers > 0 {
		s.Finish(&Claims{list: []Claim{{db: AnyDatabase, pattern: &db.Pattern{}}}})
	}
}
