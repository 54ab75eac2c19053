package call

import "strings"

// Flags are the properties of a command.
type Flags uint64

// Redis's flags, which COMMAND shows.
const (
	Write    Flags = 1 << iota // may change data, so it is logged
	ReadOnly                   // reads data
	DenyOOM                    // adds data, so it may not use the headroom
	Admin
	PubSub
	NoScript
	Blocking
	Loading // runs while a replica loads its primary's data
	Stale   // runs while a replica has lost its primary
	SkipMonitor
	SkipSlowlog
	Asking
	Fast
	NoAuth
	NoMandatoryKeys
	NoAsyncLoading
	NoMulti
	AllowBusy // runs while a script is busy

	firstOwnFlag
)

// The flags that only the server sees.
const (
	MayWrite      = firstOwnFlag << iota // no Write, yet has effects that CLIENT PAUSE WRITE holds back
	RunsCommands                         // may serve other clients before it ends, so it gets a copy of its arguments
	RunsQueue                            // is admitted as the commands of its transaction would be
	Unqueued                             // runs at once inside MULTI
	Subscribed                           // allowed to a RESP2 client with subscriptions
	HealthCheck                          // fails while the disk does
	DuringStartup                        // runs while the files are being loaded
	Quick                                // not Fast, yet as quick with short arguments
	KeepsCaching                         // does not use up a CLIENT CACHING
	Replayable                           // no write, yet may be in a log or a primary's stream
	DeletesAll                           // leaves no key in any database
	ReadsAll                             // waits for every job that writes
	WritesAll                            // waits for every job
	AnyDatabase                          // its keys may be in another database than the client's
	ChangesRole                          // runs even while a replica's data is incomplete
	MovesData                            // adds about as much as it removes, so it may pass the limit a little
	Accumulates                          // adds to its one key, which is evicted if it has grown to the whole limit
	ManyKeys                             // takes its keys a few at a time if it is given more than WideArgs arguments
	NamesChannel                         // its first argument is a channel
	NamesChannels                        // all its arguments are channels
	NamesPatterns                        // all its arguments are patterns of channels
)

// Names returns the names of Redis's flags among f.
func (f Flags) Names() []string {
	return namesOf(uint64(f), "write readonly denyoom admin pubsub noscript blocking loading stale skip_monitor "+
		"skip_slowlog asking fast no_auth no_mandatory_keys no_async_loading no_multi allow_busy")
}

// namesOf returns the words whose positions are the bits of set.
func namesOf(set uint64, words string) (names []string) {
	for i, name := range strings.Fields(words) {
		if set&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// Categories are the groups of commands that ACL rules can name.
type Categories uint32

// The categories. Those in lower case only follow from a command's flags.
const (
	Keyspace Categories = 1 << iota
	reads
	writes
	Set
	SortedSet
	List
	Hash
	String
	Bitmap
	HyperLogLog
	Geo
	Stream
	messages
	Administration
	fast
	slow
	blocks
	Dangerous
	Connection
	Transaction
	Scripting
	JSON

	AllCategories Categories = 1<<iota - 1
)

// Names returns the names of the categories, without the "@".
func (c Categories) Names() []string {
	return namesOf(uint64(c), "keyspace read write set sortedset list hash string bitmap hyperloglog geo stream "+
		"pubsub admin fast slow blocking dangerous connection transaction scripting json")
}

// AllCategories returns the declared categories with those that follow from the flags.
func (s *Spec) AllCategories() Categories {
	all := s.Categories
	implied := map[Flags]Categories{
		Write: writes, Admin: Administration | Dangerous, PubSub: messages, Fast: fast, Blocking: blocks,
	}
	for flag, categories := range implied {
		if s.Is(flag) {
			all |= categories
		}
	}
	if s.Is(ReadOnly) && !s.Is(RunsCommands) {
		all |= reads
	}
	if !s.Is(Fast) {
		all |= slow
	}
	return all
}

// Tips tell a cluster client where to send a command, and what to make of the replies.
type Tips uint16

// The tips.
const (
	RandomOutput Tips = 1 << iota
	ToAllShards
	ToAllNodes
	ToKeyShards
	SpecialRequest
	AllSucceed
	OneSucceeds
	SumReplies
	LeastReply
	AndReplies
	SpecialResponse
	RandomOrder
)

// Names returns the tips as COMMAND shows them.
func (t Tips) Names() []string {
	return namesOf(uint64(t), "nondeterministic_output request_policy:all_shards request_policy:all_nodes "+
		"request_policy:multi_shard request_policy:special response_policy:all_succeeded "+
		"response_policy:one_succeeded response_policy:agg_sum response_policy:agg_min "+
		"response_policy:agg_logical_and response_policy:special nondeterministic_output_order")
}
