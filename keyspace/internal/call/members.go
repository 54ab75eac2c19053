package call

import "ebb/keyspace/internal/store"

// LookAhead is for a loop over fields or members of the first key, which are one in every step of args. Called with
// each position, it now and then prefetches the next few.
func (c *Call) LookAhead(args [][]byte, i, step int) {
	if len(args)-i > 2*step && i%(store.MemberWindow*step) == 0 {
		c.prefetchMembers(args[i:], step)
	}
}

func (c *Call) prefetchMembers(args [][]byte, step int) {
	var members [store.MemberWindow][]byte
	n := 0
	for ; n < len(members) && n*step < len(args); n++ {
		members[n] = args[n*step]
	}
	c.DB.Find(c.Args[1]).PrefetchMembers(members[:n])
}
