package config

import (
	"errors"
	"math"
	"net"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Replication holds the settings under "Replication" in the manual.
type Replication struct {
	ReplicaOf              Address // zero for a primary; REPLICAOF changes it
	MasterUser             string
	MasterAuth             string
	ReplicaReadOnly        bool
	ReplicaServeStaleData  bool
	ReplicaIgnoreMaxMemory bool
	ReplicaPriority        int
	ReplicaAnnounced       bool
	ReplicaAnnounceIP      string
	ReplicaAnnouncePort    int

	ReplBacklogSize             int64
	ReplBacklogTTL              time.Duration
	ReplTimeout                 time.Duration
	ReplPingPeriod              time.Duration
	ReplDisklessSync            bool
	ReplDisklessSyncDelay       time.Duration
	ReplDisklessSyncMaxReplicas int
	MinReplicasToWrite          int
	MinReplicasMaxLag           time.Duration
	ShutdownTimeout             time.Duration
}

// An Address is the host and port of another server.
type Address struct {
	Host string
	Port int
}

func (a Address) String() string { return net.JoinHostPort(a.Host, strconv.Itoa(a.Port)) }

var replicationSettings = []*Setting{{
	Name: "replicaof", OlderName: "slaveof", Default: "", Access: Immutable,
	About: "The host and port of the primary that this server is a replica of. Empty makes it a primary. The " +
		"command REPLICAOF changes it at run time.",
	kind: address(func(s *Settings) *Address { return &s.ReplicaOf }),
}, {
	Name: "masteruser", Default: "",
	About: "The user that a replica authenticates as. Empty is the default user.",
	kind:  newKind(ShapeText, func(s *Settings) *string { return &s.MasterUser }, parseUserName, verbatim),
}, {
	Name: "masterauth", Default: "",
	About: "The password that a replica gives its primary.",
	kind:  secret(func(s *Settings) *string { return &s.MasterAuth }),
}, {
	Name: "replica-read-only", OlderName: "slave-read-only", Default: "yes",
	About: "A replica refuses its clients' writes.",
	kind:  boolean(func(s *Settings) *bool { return &s.ReplicaReadOnly }),
}, {
	Name: "replica-serve-stale-data", OlderName: "slave-serve-stale-data", Default: "yes",
	About: "A replica goes on answering reads while its link to the primary is down.",
	kind:  boolean(func(s *Settings) *bool { return &s.ReplicaServeStaleData }),
}, {
	Name: "replica-ignore-maxmemory", OlderName: "slave-ignore-maxmemory", Default: "yes",
	About: "A replica holds all of its primary's data, even beyond its own maxmemory and maxkeys. With no, it " +
		"evicts by its own policy, and its data then differs from the primary's.",
	kind: boolean(func(s *Settings) *bool { return &s.ReplicaIgnoreMaxMemory }),
}, {
	Name: "replica-priority", OlderName: "slave-priority", Default: "100",
	About: "Sentinel promotes the replica with the lowest priority. It never promotes one with 0.",
	kind:  integer(0, math.MaxInt32, func(s *Settings) *int { return &s.ReplicaPriority }),
}, {
	Name: "replica-announced", Default: "yes",
	About: "Sentinel lists this replica to its clients.",
	kind:  boolean(func(s *Settings) *bool { return &s.ReplicaAnnounced }),
}, {
	Name: "replica-announce-ip", OlderName: "slave-announce-ip", Default: "",
	About: "The address at which others reach this replica, if it is not the one that the primary sees.",
	kind:  newKind(ShapeText, func(s *Settings) *string { return &s.ReplicaAnnounceIP }, parseHost, verbatim),
}, {
	Name: "replica-announce-port", OlderName: "slave-announce-port", Default: "0",
	About: "The port at which others reach this replica. 0 is the port that it listens on.",
	kind:  integer(0, math.MaxUint16, func(s *Settings) *int { return &s.ReplicaAnnouncePort }),
}, {
	Name: "repl-backlog-size", Default: "1mb",
	About: "How much of the latest writes is kept, so that a replica can resume after a break without a full copy.",
	kind:  size(1, func(s *Settings) *int64 { return &s.ReplBacklogSize }),
}, {
	Name: "repl-backlog-ttl", Default: "3600",
	About: "A primary frees its backlog after this many seconds without a replica. 0 is never.",
	kind:  duration(time.Second, 0, func(s *Settings) *time.Duration { return &s.ReplBacklogTTL }),
}, {
	Name: "repl-timeout", Default: "60",
	About: "Either side closes a link on which the other has been silent for this many seconds.",
	kind:  duration(time.Second, 1, func(s *Settings) *time.Duration { return &s.ReplTimeout }),
}, {
	Name: "repl-ping-replica-period", OlderName: "repl-ping-slave-period", Default: "10",
	About: "The seconds between a primary's pings to its replicas. Keep it below their repl-timeout.",
	kind:  duration(time.Second, 1, func(s *Settings) *time.Duration { return &s.ReplPingPeriod }),
}, {
	Name: "repl-diskless-sync", Default: "yes",
	About: "Send a full copy straight to the socket. With no, it goes through a temporary file in dir.",
	kind:  boolean(func(s *Settings) *bool { return &s.ReplDisklessSync }),
}, {
	Name: "repl-diskless-sync-delay", Default: "0",
	About: "The seconds that a full copy waits for more replicas to share it.",
	kind:  duration(time.Second, 0, func(s *Settings) *time.Duration { return &s.ReplDisklessSyncDelay }),
}, {
	Name: "repl-diskless-sync-max-replicas", Default: "0",
	About: "That wait ends as soon as this many replicas are there. 0 is no such number.",
	kind:  integer(0, math.MaxInt32, func(s *Settings) *int { return &s.ReplDisklessSyncMaxReplicas }),
}, {
	Name: "min-replicas-to-write", OlderName: "min-slaves-to-write", Default: "0",
	About: "A primary refuses writes unless this many replicas have answered within min-replicas-max-lag.",
	kind:  integer(0, math.MaxInt32, func(s *Settings) *int { return &s.MinReplicasToWrite }),
}, {
	Name: "min-replicas-max-lag", OlderName: "min-slaves-max-lag", Default: "10",
	About: "In seconds. 0 turns min-replicas-to-write off.",
	kind:  duration(time.Second, 0, func(s *Settings) *time.Duration { return &s.MinReplicasMaxLag }),
}, {
	Name: "shutdown-timeout", Default: "10",
	About: "The most seconds that a shutdown waits for replicas to catch up.",
	kind:  duration(time.Second, 0, func(s *Settings) *time.Duration { return &s.ShutdownTimeout }),
}}

// IsHost reports whether text could be a host name or an IP address. Such a text cannot break a line of INFO.
func IsHost(text string) bool {
	const longestHost = 255
	return text != "" && len(text) <= longestHost && !strings.ContainsFunc(text, func(r rune) bool {
		return r <= ' ' || r > '~' || strings.ContainsRune(`,="'\`, r)
	})
}

func parseHost(text string) (string, error) {
	if text != "" && !IsHost(text) {
		return "", errors.New("argument must be a host name or an IP address")
	}
	return text, nil
}

func parseUserName(text string) (string, error) {
	if strings.ContainsFunc(text, unicode.IsSpace) {
		return "", errors.New("a user's name cannot hold a space")
	}
	return text, nil
}

func address(at field[Address]) kind {
	return newKind(ShapeList, at, func(text string) (Address, error) {
		words := strings.Fields(text)
		if len(words) == 0 || strings.EqualFold(strings.Join(words, " "), "no one") {
			return Address{}, nil
		}
		if len(words) != 2 || !IsHost(words[0]) {
			return Address{}, errors.New(`argument must be a host and a port, such as "10.0.0.1 6379"`)
		}
		port, err := parseInteger(words[1], 0, math.MaxUint16)
		return Address{words[0], int(port)}, err
	}, func(a Address) string {
		if a.Host == "" {
			return ""
		}
		return a.Host + " " + strconv.Itoa(a.Port)
	})
}
