package jobs

import (
	"bytes"
	"slices"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/resp"
)

// AnyDatabase is the database of a claim that may be in any.
const AnyDatabase = -1

// A Claim is a command's need for a key, or for all keys of a pattern.
type Claim struct {
	db      int
	key     []byte
	pattern *db.Pattern // in place of a key
	write   bool
	// wide says that the pattern stands in for the keys of a wide command. filter, once it is built, narrows it.
	wide   bool
	filter *keyFilter
}

// Claims is what a command needs. The zero value is nothing.
type Claims struct {
	list []Claim
	// everything conflicts with any job, even one that holds no key.
	everything bool
	keys       []call.KeyArg // scratch
}

// Reset empties the claims.
func (c *Claims) Reset() {
	const kept = 1024
	if cap(c.list) > kept {
		*c = Claims{}
	}
	c.list, c.everything = c.list[:0], false
}

// AddRead claims a key for reading.
func (c *Claims) AddRead(database int, key []byte) {
	c.list = append(c.list, Claim{db: database, key: key})
}

// Add adds the needs of a command of the right arity.
func (c *Claims) Add(database int, spec *call.Spec, args resp.Command) {
	if spec.Is(call.AnyDatabase | call.RunsCommands) {
		database = AnyDatabase
	}
	c.everything = c.everything || spec.Is(call.WritesAll)
	if spec.Is(call.ReadsAll) {
		c.list = append(c.list, Claim{db: AnyDatabase, pattern: &db.Pattern{}})
	}
	if spec.IsWide(args) {
		c.list = append(c.list, Claim{db: database, pattern: &db.Pattern{}, write: spec.Is(call.Write), wide: true})
		return
	}
	// A write that names no key as changed, as XREADGROUP does, changes those that it reads.
	c.keys = spec.AppendKeys(c.keys[:0], args)
	changesAll := spec.Is(call.Write) && len(spec.Keys) == 1
	for _, key := range c.keys {
		if key.Use&call.NotKey == 0 {
			c.list = append(c.list, Claim{db: database, key: args[key.At], write: changesAll || key.Use.Changes()})
		}
	}
	if spec.Patterns != nil {
		for _, p := range spec.Patterns(args) {
			c.list = append(c.list, Claim{db: database, pattern: &p.Pattern})
		}
	}
}

// overlaps reports whether two claims may mean the same key. Two patterns always may.
func (c *Claim) overlaps(other *Claim) bool {
	switch {
	case c.db != other.db && c.db != AnyDatabase && other.db != AnyDatabase:
		return false
	case c.pattern != nil:
		return other.pattern != nil || c.pattern.Matches(other.key) && c.filter.mayHave(other.key)
	case other.pattern != nil:
		return other.pattern.Matches(c.key) && other.filter.mayHave(c.key)
	}
	return bytes.Equal(c.key, other.key)
}

// A hold is the claim of a running job.
type hold struct {
	*Claim
	job *Job
}

// holds finds the jobs that have a claim on a key.
type holds struct {
	byKey    map[string][]hold
	patterns []hold
}

func (h *holds) add(j *Job) {
	if h.byKey == nil {
		h.byKey = map[string][]hold{}
	}
	for i := range j.claims.list {
		claim := &j.claims.list[i]
		if claim.pattern != nil {
			h.patterns = append(h.patterns, hold{claim, j})
			continue
		}
		held := h.byKey[string(claim.key)]
		if n := len(held); n > 0 && held[n-1].job == j && held[n-1].db == claim.db {
			held[n-1].write = held[n-1].write || claim.write // a key that the command names again
			continue
		}
		h.byKey[string(claim.key)] = append(held, hold{claim, j})
	}
}

func (h *holds) remove(j *Job) {
	own := func(held hold) bool { return held.job == j }
	h.patterns = slices.DeleteFunc(h.patterns, own)
	for _, claim := range j.claims.list {
		if rest := slices.DeleteFunc(h.byKey[string(claim.key)], own); len(rest) > 0 {
			h.byKey[string(claim.key)] = rest
		} else {
			delete(h.byKey, string(claim.key))
		}
	}
	if len(h.byKey) == 0 {
		h.byKey = nil // a map never shrinks
	}
}

// each visits the holds that overlap a claim.
func (h *holds) each(claim *Claim, visit func(hold)) {
	among := func(candidates []hold) {
		for _, held := range candidates {
			if claim.overlaps(held.Claim) {
				visit(held)
			}
		}
	}
	among(h.patterns)
	if claim.pattern == nil {
		among(h.byKey[string(claim.key)])
		return
	}
	for _, candidates := range h.byKey {
		among(candidates)
	}
}
