package call

import "ebb/keyspace/internal/store"

// prefetchedMembers are loaded together.
const prefetchedMembers = 16

// LookAhead is for a loop over fields or members of the first key, which are one in every step of args. Called with
// each position, it now and then prefetches the next few.
func (c *Call) LookAhead(args [][]byte, i, step int) {
	if len(args)-i > 2*step && i%(prefetchedMembers*step) == 0 {
		c.prefetchMembers(args[i:], step)
	}
}

func (c *Call) prefetchMembers(args [][]byte, step int) {
	e := c.DB.Find(c.Args[1])
	if e == nil {
		return
	}
	var probes [prefetchedMembers]store.Probe
	spine, large := e.Spine().(store.MemberPrefetcher)
	n := 0
	for ; large && n < len(probes) && n*step < len(args); n++ {
		probes[n] = spine.PrefetchMember(args[n*step])
	}
	store.CompleteProbes(probes[:n])
}
