package replication

import (
	"slices"
	"time"

	"ebb/internal/config"
	"ebb/resp"
)

type failoverState uint8

const (
	noFailover  failoverState = iota
	catchingUp                // writes are paused until a replica has them all
	handingOver               // this server is that replica's replica, and has asked it to take over
)

// failoverStateNames are those of INFO.
var failoverStateNames = [...]string{"no-failover", "waiting-for-sync", "failover-in-progress"}

// A Failover is the arguments of the command FAILOVER.
type Failover struct {
	Target  config.Address // zero for the first replica to catch up
	Timeout time.Duration  // 0 for none
	Force   bool           // hand over to the target at the timeout, even if it is behind
}

type failover struct {
	Failover
	state failoverState
	began time.Duration
}

// FailingOver reports whether a failover is in progress.
func (n *Node) FailingOver() bool { return n.failover.state != noFailover }

// BeginFailover begins to swap roles with a replica, without losing a write.
func (n *Node) BeginFailover(f Failover) error {
	target := n.replicaAt(f.Target)
	switch {
	case n.FailingOver():
		return resp.Error("ERR FAILOVER already in progress.")
	case n.primary != nil:
		return resp.Error("ERR FAILOVER is not valid when server is a replica.")
	case len(n.replicas) == 0:
		return resp.Error("ERR FAILOVER requires connected replicas.")
	case f.Force && (f.Timeout == 0 || f.Target.Host == ""):
		return resp.Error("ERR FAILOVER with force option requires both a timeout and target HOST and IP.")
	case f.Target.Host != "" && target == nil:
		return resp.Error("ERR FAILOVER target HOST and PORT is not a replica.")
	case f.Target.Host != "" && !target.online():
		return resp.Error("ERR FAILOVER target replica is not online.")
	}
	n.logger.Info("a failover begins")
	n.failover = failover{Failover: f, state: catchingUp, began: n.clock.Elapsed()}
	n.server.PauseWrites(true)
	return nil
}

func (r *Replica) listensAt() config.Address { return config.Address{Host: r.IP, Port: r.Port} }

func (n *Node) replicaAt(address config.Address) *Replica {
	if i := slices.IndexFunc(n.replicas, func(r *Replica) bool { return r.listensAt() == address }); i >= 0 {
		return n.replicas[i]
	}
	return nil
}

func (n *Node) tickFailover() {
	f := &n.failover
	if f.state != catchingUp {
		return
	}
	i := slices.IndexFunc(n.replicas, func(r *Replica) bool {
		return r.state == streaming && r.acked == n.offset && (f.Target.Host == "" || r.listensAt() == f.Target)
	})
	expired := f.Timeout > 0 && n.clock.Elapsed()-f.began >= f.Timeout
	switch {
	case i >= 0:
		n.handOver(n.replicas[i].listensAt())
	case expired && f.Force:
		n.handOver(f.Target)
	case expired:
		n.AbortFailover("no replica caught up before its timeout")
	}
}

func (n *Node) handOver(target config.Address) {
	n.failover.state = handingOver
	n.Follow(target)
}

// AbortFailover leaves the server a primary.
func (n *Node) AbortFailover(reason string) {
	n.logger.Warn("the failover is aborted, because " + reason)
	handedOver := n.failover.state == handingOver
	n.endFailover()
	if handedOver {
		n.Promote()
	}
}

func (n *Node) endFailover() {
	if n.FailingOver() {
		n.failover = failover{}
		n.server.PauseWrites(false)
	}
}
