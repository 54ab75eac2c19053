package config

import (
	"cmp"
	"strings"
)

// A Setting is one row of the table.
type Setting struct {
	Name      string
	OlderName string // the name that earlier versions of Redis used
	Default   string
	Access    Access
	About     string // for --help, config.toml and the manual
	kind
}

// An Access says whether a client may change a setting. Redis words the two refusals differently.
type Access int

// The kinds of access.
const (
	Changeable Access = iota
	Immutable
	Protected
)

// A Section is the settings of one topic.
type Section struct {
	Title    string
	Settings []*Setting
}

// Sections is the table of settings, in the manual's order.
var Sections = []Section{
	{"Network", networkSettings},
	{"TLS", tlsSettings},
	{"Users", securitySettings},
	{"Clients", clientsSettings},
	{"Memory", memorySettings},
	{"Commands", commandsSettings},
	{"Encodings", encodingsSettings},
	{"Persistence", persistenceSettings},
	{"Replication", replicationSettings},
	{"Cluster mode", clusterSettings},
	{"Logging and monitoring", loggingSettings},
}

// Two more names, which CONFIG GET answers to but does not list.
const (
	maxMemoryInMiB = "maxmemory-mb"
	EvictionPolicy = "eviction-policy"
)

// aliases gives the setting that each unlisted name stands for. All but the first two are Valkey's.
var aliases = map[string]string{
	maxMemoryInMiB:                      "maxmemory",
	EvictionPolicy:                      "maxmemory-policy",
	"commandlog-execution-slower-than":  "slowlog-log-slower-than",
	"commandlog-slow-execution-max-len": "slowlog-max-len",
	"primaryauth":                       "masterauth",
	"primaryuser":                       "masteruser",
}

func unalias(name string) string {
	name = Fold(name)
	return cmp.Or(aliases[name], name)
}

// Table is every setting, without the sections.
var Table, settingNamed = indexTable()

func indexTable() (all []*Setting, named map[string]*Setting) {
	named = map[string]*Setting{}
	for _, section := range Sections {
		for _, s := range section.Settings {
			all = append(all, s)
			named[s.Name] = s
			if s.OlderName != "" {
				named[s.OlderName] = s
			}
		}
	}
	return all, named
}

// Lookup finds a setting by any of its names, in any spelling. It returns nil if there is none.
func Lookup(name string) *Setting { return settingNamed[unalias(name)] }

// Fold gives the table's spelling of a name, which people write in any case and with dashes or underscores.
func Fold(name string) string {
	return strings.ReplaceAll(strings.ToLower(name), "_", "-")
}
