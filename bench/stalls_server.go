package main

func init() {
	registerFamily(family{
		name: "server",
		cases: []string{
			"ECHO {value}",
			"PING {value}",
		},
		exempt: map[string]string{
			constantWork: `
				auth hello quit time lastsave role lolwut asking readonly readwrite multi discard monitor wait
				waitaof replconf client|caching client|getname client|getredir client|id client|info client|no-evict
				client|no-touch client|pause client|reply client|setinfo client|setname client|unblock
				client|unpause acl|genpass acl|whoami module|list cluster|* slowlog|len function|kill function|stats
				script|debug script|kill`,
			"its work grows with the clients, which maxclients bounds": `
				client|kill client|list client|tracking client|trackinginfo`,
			"its work grows with the server's own tables, whose sizes are fixed or are settings": `
				info command|* config|* latency|* slowlog|get slowlog|reset hotkeys|* memory|advise memory|doctor
				memory|malloc-stats memory|purge memory|stats`,
			"its work grows with the users and the code that an operator installs": `
				acl|cat acl|deluser acl|dryrun acl|getuser acl|list acl|load acl|log acl|save acl|setuser acl|users
				function|delete function|dump function|flush function|list function|load function|restore
				script|exists script|flush script|load`,
			"it runs to its end at once, as it promises": `
				exec eval eval_ro evalsha evalsha_ro fcall fcall_ro shutdown`,
			"a scenario in stalls_scenarios.go measures it": `
				flushall bgsave bgrewriteaof`,
			"bench replication measures the copy that it starts": `
				sync psync replicaof slaveof failover`,
			unsupported: `
				debug|* module|load module|loadex module|unload backup|* trimslots sflush pfdebug pfselftest arcount
				ardel ardelrange arget argetrange argrep arinfo arinsert arlastitems arlen armget armset arnext arop
				arring arscan arseek arset vadd vcard vdim vemb vgetattr vinfo vismember vlinks vrandmember vrange
				vrem vsetattr vsim`,
		},
	})
}
