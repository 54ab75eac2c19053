package call

import (
	"ebb/keyspace/internal/db"
	"ebb/resp"
)

// A KeyUse says what a command does with a key: one of the first four, and any of the others.
type KeyUse uint16

// The uses, as Redis names them.
const (
	RO            KeyUse = 1 << iota // reads it
	RW                               // reads and changes it
	OW                               // overwrites it
	RM                               // removes it
	Access                           // returns or copies its data
	Update                           // replaces data in it
	Insert                           // adds data to it
	Delete                           // deletes data from it
	NotKey                           // it is a shard channel
	Incomplete                       // the search may miss keys
	VariableFlags                    // the use depends on other arguments
)

// Names returns the uses as COMMAND shows them.
func (u KeyUse) Names() []string {
	return namesOf(uint64(u), "RO RW OW RM access update insert delete not_key incomplete variable_flags")
}

// Changes reports whether the key may be changed.
func (u KeyUse) Changes() bool { return u&(RW|OW|RM) != 0 }

// A KeySpec says where some of a command's keys are. Without a Begin, their place is unknown.
type KeySpec struct {
	Use KeyUse
	// Begin is the argument where the keys begin, or where the search for Keyword does. That goes backwards if Begin
	// is negative, and the keys follow the keyword.
	Begin   int
	Keyword string
	// Counted says that the keys follow their number.
	Counted bool
	// Last is the last key, counted from the first, or from the end of the arguments if it is negative.
	Last, Step int
	// Share, if not 0, says that the keys take only 1/Share of the remaining arguments.
	Share int
}

// Keys say where all of a command's keys are.
type Keys []KeySpec

// Key declares that argument at is a key.
func Key(at int, use KeyUse) Keys { return KeyRange(at, at, 1, use) }

// KeyRange declares keys from argument first to last in steps. A last of -1 is the last argument.
func KeyRange(first, last, step int, use KeyUse) Keys {
	if last >= 0 {
		last -= first
	}
	return Keys{{Use: use, Begin: first, Last: last, Step: step}}
}

// CountedKeys declares that argument at is a number of keys, which follow it in steps.
func CountedKeys(at, step int, use KeyUse) Keys {
	return Keys{{Use: use, Begin: at, Counted: true, Step: step}}
}

// KeysAfter declares keys that follow a keyword. The command needs a FindKeys too.
func KeysAfter(keyword string, from, last, share int, use KeyUse) Keys {
	return Keys{{Use: use, Keyword: keyword, Begin: from, Last: last, Step: 1, Share: share}}
}

// UnknownKeys declares keys whose place cannot be described. The command needs a FindKeys too.
func UnknownKeys(use KeyUse) Keys { return Keys{{Use: use}} }

// Fixed reports whether the keys' places depend only on the number of arguments.
func (k KeySpec) Fixed() bool { return k.Begin > 0 && k.Keyword == "" && !k.Counted }

// A KeyArg is an argument that names a key.
type KeyArg struct {
	At  int
	Use KeyUse
}

// AppendKeys appends the keys among arguments of the right arity. It appends none if their number is wrong.
func (s *Spec) AppendKeys(found []KeyArg, args resp.Command) []KeyArg {
	if s.FindKeys != nil {
		return s.FindKeys(found, args)
	}
	before := len(found)
	for i := range s.Keys {
		k := &s.Keys[i]
		first, last := k.Begin, k.Begin+k.Last
		if k.Last < 0 {
			last = len(args) + k.Last
		}
		if k.Counted {
			n, ok := resp.ParseInt(args[k.Begin])
			if !ok || n < 0 || n > int64((len(args)-k.Begin-1)/k.Step) {
				return found[:before]
			}
			first, last = k.Begin+1, k.Begin+int(n)*k.Step
		}
		for at := first; at <= min(last, len(args)-1); at += k.Step {
			found = append(found, KeyArg{at, k.Use})
		}
	}
	return found
}

// A Pattern stands for keys that a command may read without naming them.
type Pattern struct {
	db.Pattern
	Option string // that gives it
}
