package call

import (
	"slices"

	"ebb/resp"
)

// A Spec declares a command. The table of them drives dispatch, arity errors, rights, the limit's mode, prefetching,
// the keys that a job holds, COMMAND, HELP and docs/commands.md.
type Spec struct {
	// Name is in lower case. A subcommand is "config|get", and follows a Spec for "config".
	Name string
	// Arity counts the name too. If negative, it is minus the least number of arguments.
	Arity int
	Run   func(*Call) error
	Flags Flags
	// Categories are the ACL categories besides those that follow from the Flags.
	Categories Categories
	Keys       Keys
	// FindKeys replaces the search that Keys describe, where they cannot say it exactly. It appends to found.
	FindKeys func(found []KeyArg, args resp.Command) []KeyArg
	// Patterns returns the patterns of keys that the command reads besides those that it names.
	Patterns func(args resp.Command) []Pattern
	// Member, if not 0, is an argument that usually names a field or member of the first key, for prefetching.
	Member int
	// Overwrites reports whether the command leaves the same in its keys whatever they held.
	Overwrites func(args resp.Command) bool
	// Secret reports whether argument i must stay out of MONITOR and the slow log.
	Secret func(args resp.Command, i int) bool
	Tips   Tips
	// Syntax is the arguments as a manual shows them: "key [NX|XX] [EX seconds] member [member ...]".
	Syntax  string
	Summary string
}

// Is reports whether the command has any of the flags.
func (s *Spec) Is(flags Flags) bool { return s.Flags&flags != 0 }

// Takes reports whether so many arguments fit the arity.
func (s *Spec) Takes(args int) bool { return args == s.Arity || s.Arity < 0 && args >= -s.Arity }

// Always is an Overwrites that holds for any arguments.
func Always(resp.Command) bool { return true }

// From returns the Secret that hides argument first and all after it.
func From(first int) func(resp.Command, int) bool {
	return func(_ resp.Command, i int) bool { return i >= first }
}

// FollowsAuth is the Secret that hides the two arguments after AUTH or AUTH2.
func FollowsAuth(args resp.Command, i int) bool {
	before := args[max(1, i-2):i]
	return HasWord(before, "auth") || HasWord(before, "auth2")
}

// Redact returns args with every secret replaced.
func (s *Spec) Redact(args resp.Command) resp.Command {
	if s.Secret == nil {
		return args
	}
	shown := slices.Clone(args)
	for i := 1; i < len(args); i++ {
		if s.Secret(args, i) {
			shown[i] = []byte("(redacted)")
		}
	}
	return shown
}
