// Package journal takes each effect once, as a command that repeats it, and hands it to the log and the replicas.
//
// Effects come in units. A unit is what one command, transaction or script did, and is replayed whole or not at all.
package journal

import "ebb/resp"

// Targets say whom an effect is for.
type Targets uint8

// The targets.
const (
	ToLog Targets = 1 << iota
	ToReplicas
	ToAll = ToLog | ToReplicas
)

// A Reader takes the effects for one target, and gives them its own offsets.
type Reader interface {
	// Append adds a command on a database to the open unit. It must not keep args.
	Append(db int, args resp.Command)
	// Commit closes the unit.
	Commit()
}

// A Journal feeds its readers. The zero value has none.
type Journal struct {
	log, replicas Reader
	active        Targets // that have a reader
	open          Targets // whose reader has an open unit
}

// SetReaders says who reads from now on. Either may be nil. The log never gets the end of a unit that it
// leaves, so a server that stops in a script keeps none of it.
func (j *Journal) SetReaders(log, replicas Reader) {
	var active Targets
	if log != nil {
		active |= ToLog
	}
	if replicas != nil {
		active |= ToReplicas
	}
	j.commit(j.open &^ active & ToReplicas)
	j.open &= active
	j.log, j.replicas, j.active = log, replicas, active
}

// Active reports whether anyone reads.
func (j *Journal) Active() bool { return j.active != 0 }

// Append adds an effect to the open unit.
func (j *Journal) Append(targets Targets, db int, args resp.Command) {
	targets &= j.active
	j.open |= targets
	if targets&ToLog != 0 {
		j.log.Append(db, args)
	}
	if targets&ToReplicas != 0 {
		j.replicas.Append(db, args)
	}
}

// Commit closes the open unit, if there is one.
func (j *Journal) Commit() {
	if j.open != 0 {
		j.commit(j.open)
	}
}

func (j *Journal) commit(targets Targets) {
	j.open &^= targets
	if targets&ToLog != 0 {
		j.log.Commit()
	}
	if targets&ToReplicas != 0 {
		j.replicas.Commit()
	}
}
