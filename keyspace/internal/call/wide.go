package call

import (
	"ebb/keyspace/internal/db"
	"ebb/resp"
)

// WideArgs is the most arguments of a ManyKeys command that is not wide. A wide command neither pins nor holds each of
// its keys by itself, which would take much time and memory.
const (
	WideArgs         = 2048
	WideEvictingArgs = 8 * WideArgs
)

// IsWide reports whether the command, with these arguments, is wide. One that may evict has a higher bound, since
// only its pins keep it from evicting its own keys.
func (s *Spec) IsWide(args resp.Command) bool {
	return len(args) > WideArgs && s.Is(ManyKeys) && (len(args) > WideEvictingArgs || !s.Is(DenyOOM))
}

// InGroups hands work the command's keys, which are one in every step of args, a few at a time and prefetched. A wide
// command forgets the entries of each group afterwards, and yields.
func (c *Call) InGroups(args [][]byte, step int, work func(group [][]byte) error) error {
	wide := c.Spec.IsWide(c.Args)
	if wide {
		c.AsJob()
	}
	for len(args) > 0 {
		group := args[:min(len(args), step*db.LookaheadKeys)]
		args = args[len(group):]
		if len(group) > step {
			c.DB.PrefetchKeys(group, step)
		}
		if err := work(group); err != nil {
			return err
		}
		if wide {
			c.DB.Op().Unpin()
			c.Spend(len(group))
		}
	}
	return nil
}
