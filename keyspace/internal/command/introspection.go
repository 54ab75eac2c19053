package command

import (
	"slices"
	"strings"

	"ebb/keyspace/internal/glob"
)

func introspectionCommands() []Spec {
	const flags = Loading | Stale
	return []Spec{
		{"command", -1, flags, noKeys, commandInfo, "", "Describes all commands."},
		{"command|count", 2, flags, noKeys, commandCount, "", "Counts the commands."},
		{"command|info", -2, flags, noKeys, commandInfo, "[command-name [command-name ...]]", "Returns the arity, flags and key positions of commands."},
		{"command|docs", -2, flags, noKeys, commandDocs, "[command-name [command-name ...]]", "Returns the summary and arguments of commands."},
		{"command|list", -2, flags, noKeys, commandList, "[FILTERBY <MODULE module-name|ACLCAT category|PATTERN pattern>]", "Lists the names of commands."},
		{"command|getkeys", -4, flags, noKeys, commandGetkeys, "command arg [arg ...]", "Returns the keys among a command's arguments."},
		{"command|getkeysandflags", -4, flags, noKeys, commandGetkeys, "command arg [arg ...]", "Returns the keys among a command's arguments, and their use."},
		helpSpec("command"),
	}
}

// flagNames follows the order of the Flags.
var flagNames = strings.Fields("write readonly denyoom admin pubsub noscript blocking loading stale " +
	"skip_monitor skip_slowlog fast no_auth no_multi allow_busy no_mandatory_keys")

func (cmd *command) flagNames() (names []string) {
	for i, name := range flagNames {
		if cmd.is(1 << i) {
			names = append(names, name)
		}
	}
	if cmd.Keys.Find != nil && cmd.Keys.Last >= 0 {
		names = append(names, "movablekeys")
	}
	return names
}

// categoryLabels lists all of Redis's ACL categories, which follow from a command's group and flags.
func (cmd *command) categoryLabels() []label {
	in := func(group string) bool { return cmd.group == group }
	wholeDatabase := slices.Contains([]string{"flushall", "flushdb", "swapdb", "keys"}, cmd.Name)
	return []label{
		{in("generic") || wholeDatabase, "keyspace"}, {cmd.is(ReadOnly), "read"}, {cmd.is(Write), "write"},
		{in("set"), "set"}, {in("sorted-set"), "sortedset"}, {in("list"), "list"}, {in("hash"), "hash"}, {in("string"), "string"},
		{in("bitmap"), "bitmap"}, {in("hyperloglog"), "hyperloglog"}, {in("geo"), "geo"}, {in("stream"), "stream"},
		{cmd.is(PubSub), "pubsub"}, {cmd.is(Admin), "admin"}, {cmd.is(Fast), "fast"}, {!cmd.is(Fast), "slow"},
		{cmd.is(Blocking), "blocking"}, {cmd.is(Admin) || wholeDatabase, "dangerous"}, {in("connection"), "connection"},
		{in("transactions"), "transaction"}, {in("scripting"), "scripting"},
	}
}

func (cmd *command) inCategory(name []byte) bool {
	return slices.ContainsFunc(cmd.categoryLabels(), func(l label) bool { return l.applies && isWord(name, l.name) })
}

// children returns the subcommands of parent, or with nil the commands that are none's.
func (t *table) children(parent *command) (children []*command) {
	for _, cmd := range t.all {
		if container, _, isSub := strings.Cut(cmd.Name, "|"); parent == nil && !isSub || parent != nil && isSub && container == parent.Name {
			children = append(children, cmd)
		}
	}
	return children
}

// askedCommands returns the commands that the arguments from the third on name, or all. An unknown one is nil.
func (c *Call) askedCommands() (asked []*command) {
	t := c.Server.table
	if len(c.Args) <= 2 {
		return t.children(nil)
	}
	for _, arg := range c.Args[2:] {
		name, sub, isSub := strings.Cut(string(arg), "|")
		cmd := findFolded(t.byName, []byte(name))
		if cmd != nil && isSub {
			cmd = findFolded(cmd.subcommands, []byte(sub))
		}
		asked = append(asked, cmd)
	}
	return asked
}

// COMMAND COUNT
func commandCount(c *Call) error { return c.Reply.Int(len(c.Server.table.byName)) }

// COMMAND, and COMMAND INFO [command-name [command-name ...]]
func commandInfo(c *Call) error {
	asked := c.askedCommands()
	c.Reply.Array(len(asked))
	for _, cmd := range asked {
		c.replyCommandInfo(cmd)
		if c.Reply.Err() != nil {
			break
		}
	}
	return nil
}

func (c *Call) replyStatusSet(prefix string, names []string) {
	c.Reply.Set(len(names))
	for _, name := range names {
		c.Reply.Status(prefix + name)
	}
}

func (c *Call) replyCommandInfo(cmd *command) {
	if cmd == nil {
		c.Reply.Null()
		return
	}
	c.Reply.Array(10)
	c.Reply.BulkString(cmd.Name)
	c.Reply.Int(cmd.Arity)
	c.replyStatusSet("", cmd.flagNames())
	c.Reply.Int(cmd.Keys.First)
	c.Reply.Int(cmd.Keys.Last)
	c.Reply.Int(cmd.Keys.Step)
	c.replyStatusSet("@", named(cmd.categoryLabels()))
	c.Reply.Set(0) // tips, which are for cluster clients
	c.replyKeySpecs(cmd)
	if cmd.subcommands == nil {
		c.Reply.Set(0)
		return
	}
	c.Reply.Array(len(cmd.subcommands))
	for _, sub := range c.Server.table.children(cmd) {
		c.replyCommandInfo(sub)
	}
}

// replyKeySpecs gives fixed positions as a range. The others are "unknown", which sends a client to COMMAND GETKEYS.
func (c *Call) replyKeySpecs(cmd *command) {
	keys := cmd.Keys
	part := func(name, kind string, fields int) {
		c.Reply.BulkString(name)
		c.Reply.Map(2)
		c.textField("type", kind)
		c.Reply.BulkString("spec")
		c.Reply.Map(fields)
	}
	specs := named([]label{{keys.First > 0, "range"}, {keys.Find != nil, "unknown"}})
	c.Reply.Set(len(specs))
	for _, kind := range specs {
		c.Reply.Map(3)
		c.Reply.BulkString("flags")
		c.replyStatusSet("", cmd.anyKeyUse())
		if kind == "unknown" {
			part("begin_search", kind, 0)
			part("find_keys", kind, 0)
			continue
		}
		part("begin_search", "index", 1)
		c.numberField("index", int64(keys.First))
		part("find_keys", kind, 3)
		c.numberField("lastkey", int64(max(keys.Last-keys.First, min(keys.Last, 0))))
		c.numberField("keystep", int64(keys.Step))
		c.numberField("limit", 0)
	}
}

// anyKeyUse covers whatever a command may do to any of its keys.
func (cmd *command) anyKeyUse() []string {
	switch {
	case cmd.Keys.Channels:
		return []string{"not_key"}
	case cmd.is(Write | MayWrite):
		return []string{"RW", "access", "update"}
	}
	return []string{"RO", "access"}
}

// keyUse narrows anyKeyUse for the nth key of the commands that only read some keys, or overwrite one unread.
func (cmd *command) keyUse(n, args int) []string {
	const read, overwrite = "RO access", "OW update"
	var first, others string
	switch name := cmd.Name; {
	case name == "mset", name == "setex", name == "psetex", name == "set" && args == 3:
		first, others = overwrite, overwrite
	case name == "bitop", strings.HasSuffix(name, "store") && name != "restore":
		first, others = overwrite, read
	case name == "copy", name == "sort", name == "georadius", name == "georadiusbymember":
		first, others = read, overwrite
	case name == "rename":
		first, others = "RW access delete", overwrite
	case name == "smove", strings.HasSuffix(name, "lmove"), strings.HasSuffix(name, "rpoplpush"):
		first, others = "RW access delete", "RW insert"
	case name == "del", name == "unlink":
		first, others = "RM delete", "RM delete"
	default:
		return cmd.anyKeyUse()
	}
	if n > 0 {
		return strings.Fields(others)
	}
	return strings.Fields(first)
}

// COMMAND GETKEYS command arg [arg ...], and COMMAND GETKEYSANDFLAGS
func commandGetkeys(c *Call) error {
	args := c.Args[2:]
	cmd := c.Server.table.find(args)
	switch {
	case cmd == nil:
		return errorf("Invalid command specified")
	case cmd.Keys.First == 0 && cmd.Keys.Find == nil || cmd.Keys.Channels:
		return errorf("The command has no key arguments")
	case !cmd.takes(len(args)):
		return errorf("Invalid number of arguments specified for command")
	}
	positions := cmd.Keys.positions(args)
	if len(positions) == 0 && !cmd.is(NoMandatoryKeys) {
		return errorf("Invalid arguments specified for command")
	}
	c.Reply.Array(len(positions))
	for n, i := range positions {
		if c.Is(1, "getkeys") {
			c.Reply.Bulk(args[i])
			continue
		}
		c.Reply.Array(2)
		c.Reply.Bulk(args[i])
		c.replyStatusSet("", cmd.keyUse(n, len(args)))
	}
	return nil
}

// COMMAND LIST [FILTERBY MODULE module-name|ACLCAT category|PATTERN pattern]
func commandList(c *Call) error {
	switch {
	case len(c.Args) == 2:
		return c.replyCommandNames(func(*command) bool { return true })
	case len(c.Args) != 5 || !c.Is(2, "filterby"):
		return errSyntax
	case c.Is(3, "module"):
		return c.Reply.Array(0)
	case c.Is(3, "aclcat"):
		return c.replyCommandNames(func(cmd *command) bool { return cmd.inCategory(c.Arg(4)) })
	case c.Is(3, "pattern"):
		pattern := []byte(strings.ToLower(string(c.Arg(4))))
		return c.replyCommandNames(func(cmd *command) bool { return glob.Match(pattern, []byte(cmd.Name)) })
	}
	return errSyntax
}

func (c *Call) replyCommandNames(test func(*command) bool) error {
	var names []string
	for _, cmd := range c.Server.table.all {
		if test(cmd) {
			names = append(names, cmd.Name)
		}
	}
	return c.replyStrings(names...)
}
