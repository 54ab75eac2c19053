package command

import (
	"strings"

	"ebb/internal/host/daemon"
)

// standaloneCommands are those of replication, cluster mode and modules, which ebb lacks. Each answers as a
// lone primary does, or says that it is unsupported.
func standaloneCommands() []Spec {
	noCluster := func(*Call) error { return errorf("This instance has cluster support disabled") }
	const clusterSummary = "Replies that cluster support is disabled."
	return []Spec{
		{"role", 1, NoScript | Loading | Stale | Fast, noKeys, role, "", "Replies that this is a primary without replicas."},
		{"wait", 3, NoScript, noKeys, waitCommand, "numreplicas timeout", "Waits for replicas, of which there are none."},
		{"replicaof", 3, Admin | NoScript | Stale, noKeys, replicaof, "NO ONE", "Accepts NO ONE only."},
		{"slaveof", 3, Admin | NoScript | Stale, noKeys, replicaof, "NO ONE", "Accepts NO ONE only."},
		{"cluster", -2, 0, noKeys, noCluster, "subcommand", clusterSummary},
		{"asking", 1, Fast, noKeys, noCluster, "", clusterSummary},
		{"readonly", 1, Loading | Stale | Fast, noKeys, noCluster, "", clusterSummary},
		{"readwrite", 1, Loading | Stale | Fast, noKeys, noCluster, "", clusterSummary},
		{"lolwut", -1, ReadOnly | Fast, noKeys, lolwut, "", "Returns the version."},
		{"module", -2, 0, noKeys, nil, "", "Lists modules."},
		{"module|list", 2, Admin | NoScript, noKeys, moduleList, "", "Returns an empty list."},
		unsupported("module|load", -3, "modules"),
		unsupported("module|loadex", -3, "modules"),
		unsupported("module|unload", 3, "modules"),
		helpSpec("module"),
		unsupported("sync", 1, "replication"),
		unsupported("psync", -3, "replication"),
		unsupported("replconf", -1, "replication"),
		unsupported("failover", -1, "replication"),
		{"migrate", -6, Write, Keys{First: 3, Last: 3, Step: 1}, migrate, "", "Unsupported: use DUMP and RESTORE."},
		unsupported("debug", -2, "debugging commands"),
	}
}

func errUnsupported(c *Call, feature string) error {
	return errorf("%s is unsupported: ebb has no %s", strings.ToUpper(strings.ReplaceAll(c.command.Name, "|", " ")), feature)
}

func unsupported(name string, arity int, feature string) Spec {
	return Spec{name, arity, Admin | NoScript, noKeys, func(c *Call) error { return errUnsupported(c, feature) }, "", "Unsupported: ebb has no " + feature + "."}
}

// ROLE
func role(c *Call) error {
	c.Reply.Array(3)
	c.Reply.BulkString("master")
	c.Reply.Int(0)
	return c.Reply.Array(0)
}

// WAIT numreplicas timeout
func waitCommand(c *Call) error {
	replicas, err := c.Int(1)
	if err != nil {
		return err
	}
	timeout, err := c.TimeoutMillis(2)
	if err != nil {
		return err
	}
	if replicas <= 0 || !c.CanWait() {
		return c.Reply.Int(0)
	}
	return c.Block(Wait{Timeout: timeout})
}

// REPLICAOF NO ONE
func replicaof(c *Call) error {
	if !c.Is(1, "no") || !c.Is(2, "one") {
		return errUnsupported(c, "replication")
	}
	return c.Reply.OK()
}

// MIGRATE
func migrate(c *Call) error { return errUnsupported(c, "connections to other servers") }

// MODULE LIST
func moduleList(c *Call) error { return c.Reply.Array(0) }

// LOLWUT
func lolwut(c *Call) error {
	return c.Reply.Verbatim(daemon.ThisBuild().String() + "\nRedis ver. " + redisVersion + "\n")
}
