package server

import (
	"fmt"
	"slices"

	"ebb/keyspace/internal/acl"
	"ebb/keyspace/internal/command/admin"
	"ebb/keyspace/internal/command/bitmaps"
	"ebb/keyspace/internal/command/cluster"
	"ebb/keyspace/internal/command/connection"
	"ebb/keyspace/internal/command/dump"
	"ebb/keyspace/internal/command/geo"
	"ebb/keyspace/internal/command/hashes"
	"ebb/keyspace/internal/command/hll"
	"ebb/keyspace/internal/command/json"
	"ebb/keyspace/internal/command/keys"
	"ebb/keyspace/internal/command/lists"
	"ebb/keyspace/internal/command/pubsub"
	"ebb/keyspace/internal/command/sets"
	"ebb/keyspace/internal/command/sort"
	"ebb/keyspace/internal/command/streams"
	stringcommands "ebb/keyspace/internal/command/strings"
	"ebb/keyspace/internal/command/transactions"
	"ebb/keyspace/internal/command/zsets"
	"ebb/keyspace/internal/table"
)

// buildTable gathers the commands, handing each family only the parts that it needs, and then makes the users.
func (s *Server) buildTable(users *acl.Users) error {
	settings := &s.Config.Settings
	memory := admin.Memory{
		Data: s.data, Settings: settings, Clients: s.Clients, Chores: s.Chores, Node: s.node, Stats: s.stats,
		Scripts: s.scripts.Stats, LogBuffer: s.files.BufferBytes, Post: s.Post,
	}
	access := admin.Users{Users: users, Settings: settings, Clients: s.Clients, Table: &s.table}
	s.table.Add(
		table.Family{Group: "string", Specs: stringcommands.Commands()},
		table.Family{Group: "bitmap", Specs: bitmaps.Commands()},
		table.Family{Group: "hyperloglog", Specs: hll.Commands()},
		table.Family{Group: "list", Specs: lists.Commands()},
		table.Family{Group: "hash", Specs: hashes.Commands()},
		table.Family{Group: "set", Specs: sets.Commands()},
		table.Family{Group: "sorted-set", Specs: zsets.Commands()},
		table.Family{Group: "geo", Specs: geo.Commands()},
		table.Family{Group: "stream", Specs: streams.Commands()},
		table.Family{Group: "generic", Specs: slices.Concat(sort.Commands(), keys.Commands(), dump.Commands(s.Config))},
		table.Family{Group: "json", Specs: json.Commands()},
		table.Family{Group: "transactions", Specs: transactions.Commands(s)},
		table.Family{Group: "scripting", Specs: s.scripts.Commands()},
		table.Family{Group: "connection", Specs: connection.Commands(s.node)},
		table.Family{Group: "pubsub", Specs: pubsub.Commands()},
		table.Family{Group: "cluster", Specs: cluster.Node{Settings: settings, ID: s.stats.RunID}.Commands()},
		table.Family{Group: "server", Specs: slices.Concat(
			admin.Databases{Settings: settings, Clients: s.Clients, Files: s.files, Chores: s.Chores}.Commands(),
			admin.Persistence{Settings: settings, Files: s.files, Shutdown: s.shutdownFor}.Commands(),
			admin.Settings{
				Config: s.Config, Users: users, Files: s.files, Log: s.log,
				Apply: s.reconfigure, ResetStats: s.resetStats, LastRewrite: new(<-chan struct{}),
			}.Commands(),
			admin.Server{Sections: s.infoSections(memory), Memory: memory}.Commands(),
			admin.Introspection{Table: &s.table}.Commands(),
			admin.Monitoring{Settings: settings, Stats: s.stats, Table: &s.table}.Commands(),
			admin.HotKeys{Stats: s.stats}.Commands(),
			admin.Replication{Node: s.node, Files: s.files}.Commands(),
			memory.Commands(), access.Commands(),
		)},
	)
	for _, r := range settings.Renames {
		if err := s.table.Rename(r.Name, r.NewName); err != nil {
			return fmt.Errorf("%s: rename-command: %w", r.Where, err)
		}
	}
	return access.Start()
}

// Commands returns every command and subcommand.
func (s *Server) Commands() []*table.Command { return s.table.All() }

func (s *Server) resetStats() {
	s.stats.Reset()
	s.data.ResetStats()
	s.files.ResetStats()
	s.table.ResetStats()
	s.node.ResetStats()
	s.scripts.ResetStats()
	s.Clients.Refusals.Totals = [len(s.Clients.Refusals.Totals)]int64{}
}
