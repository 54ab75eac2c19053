// Package chore schedules the work that is done in slices between clients' commands.
package chore

import (
	"time"

	"ebb/expire"
)

// A Chore is work that comes and goes for as long as the server runs.
type Chore struct {
	// Pending reports whether there is work that can be done now.
	Pending func() bool
	// Work works until the stopwatch reads until.
	Work func(until time.Duration)
}

// A Task works until the stopwatch reads until, and reports whether it has more to do.
type Task func(until time.Duration) (more bool)

// A Scheduler shares each slice evenly among the chores that are pending and the tasks.
type Scheduler struct {
	clock  *expire.Clock
	chores []Chore
	tasks  []Task
	due    []Chore // scratch
}

// New returns a scheduler of the chores.
func New(clock *expire.Clock, chores ...Chore) *Scheduler {
	s := &Scheduler{clock: clock}
	s.chores = append(s.chores, chores...)
	s.chores = append(s.chores, Chore{Pending: func() bool { return len(s.tasks) > 0 }, Work: s.runTasks})
	return s
}

// Start has a task run until it has no more to do.
func (s *Scheduler) Start(task Task) { s.tasks = append(s.tasks, task) }

// Pending reports whether Run has work.
func (s *Scheduler) Pending() bool {
	for i := range s.chores {
		if s.chores[i].Pending() {
			return true
		}
	}
	return false
}

// Run works for about slice.
func (s *Scheduler) Run(slice time.Duration) {
	s.due = s.due[:0]
	for _, chore := range s.chores {
		if chore.Pending() {
			s.due = append(s.due, chore)
		}
	}
	for _, chore := range s.due {
		chore.Work(s.clock.Advance() + slice/time.Duration(len(s.due)))
	}
}

// runTasks gives tasks their turns, from the one that has waited longest.
func (s *Scheduler) runTasks(until time.Duration) {
	for range len(s.tasks) {
		task := s.tasks[0]
		s.tasks[0], s.tasks = nil, s.tasks[1:]
		if task(until) {
			s.Start(task)
		}
		if s.clock.Stopwatch() >= until {
			return
		}
	}
}
