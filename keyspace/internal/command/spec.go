package command

import "ebb/resp"

// A Spec describes a command. The table of them drives dispatch, arity errors, the limit's mode, prefetching,
// COMMAND, HELP and docs/commands.md.
type Spec struct {
	// Name is in lower case. A subcommand is "config|get", and follows a Spec for "config" whose Run is nil.
	Name string
	// Arity counts the name too. If negative, it is minus the least number of arguments.
	Arity int
	Flags Flags
	Keys  Keys
	Run   func(*Call) error
	// Syntax is the arguments as a manual shows them: "key [NX|XX] [EX seconds] member [member ...]".
	Syntax  string
	Summary string
}

// Flags are the properties of a command. Those up to NoMandatoryKeys are Redis's, as COMMAND shows them.
type Flags uint32

// The flags.
const (
	Write    Flags = 1 << iota // may change data, so it is logged
	ReadOnly                   // reads data
	DenyOOM                    // adds data, so it may not use the headroom
	Admin
	PubSub
	NoScript
	Blocking
	Loading
	Stale
	SkipMonitor
	SkipSlowlog
	Fast
	NoAuth
	NoMulti
	AllowBusy // runs while a script is busy
	NoMandatoryKeys

	MayWrite   // no Write, yet may have effects that CLIENT PAUSE WRITE holds back: EVAL, PUBLISH, PFCOUNT
	Long       // may serve other clients before it ends, so it runs on a copy of its arguments
	Subscribed // allowed to a RESP2 client with subscriptions
	Unqueued   // runs at once inside MULTI
)

// Keys says which arguments are keys: those from First to Last in steps, where -1 is the last argument.
// Where that depends on the arguments, Find returns their positions, or nil if the arguments are wrong.
type Keys struct {
	First, Last, Step int
	Find              func(args resp.Command) []int
	Channels          bool // they are shard channels
	Member            int  // if not 0, an argument that usually names a field or member of the key, for prefetching
}

// The usual positions of keys.
var (
	noKeys            = Keys{}
	firstKey          = Keys{First: 1, Last: 1, Step: 1}
	twoKeys           = Keys{First: 1, Last: 2, Step: 1}
	allKeys           = Keys{First: 1, Last: -1, Step: 1}
	keyAndMember      = Keys{First: 1, Last: 1, Step: 1, Member: 2}
	keyScoreAndMember = Keys{First: 1, Last: 1, Step: 1, Member: 3}
	// secondKey follows a subcommand.
	secondKey = Keys{First: 2, Last: 2, Step: 1}
)

// countedKeys is for a command whose argument at countAt says how many keys follow. With destination, its
// first argument is a key too.
func countedKeys(countAt int, destination bool) Keys {
	keys := noKeys
	if destination {
		keys = firstKey
	}
	fixed := keys
	keys.Find = func(args resp.Command) []int {
		n, ok := resp.ParseInt(args[countAt])
		if !ok || n < 0 || n >= int64(len(args)-countAt) {
			return nil
		}
		positions := append([]int{}, fixed.positions(args)...)
		for i := range int(n) {
			positions = append(positions, countAt+1+i)
		}
		return positions
	}
	return keys
}

// positions returns where the keys are among arguments of the right arity.
func (k Keys) positions(args resp.Command) []int {
	if k.Find != nil {
		return k.Find(args)
	}
	last := k.Last
	if last < 0 {
		last += len(args)
	}
	var positions []int
	for i := k.First; i > 0 && i <= min(last, len(args)-1); i += k.Step {
		positions = append(positions, i)
	}
	return positions
}

func (s *Spec) is(flags Flags) bool { return s.Flags&flags != 0 }

func (s *Spec) takes(args int) bool { return args == s.Arity || s.Arity < 0 && args >= -s.Arity }
