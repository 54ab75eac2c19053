package admin

import (
	"bytes"
	"slices"
	"strings"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/glob"
	"ebb/keyspace/internal/table"
)

// Commands returns the commands.
func (i Introspection) Commands() []call.Spec {
	return []call.Spec{{
		Name: "command", Arity: -1, Run: i.commandInfo,
		Flags: call.Loading | call.Stale, Categories: call.Connection, Tips: call.RandomOrder,
		Summary: "Describes all commands.",
	}, {
		Name: "command|count", Arity: 2, Run: i.commandCount,
		Flags: call.Loading | call.Stale, Categories: call.Connection,
		Summary: "Counts the commands.",
	}, {
		Name: "command|info", Arity: -2, Run: i.commandInfo,
		Flags: call.Loading | call.Stale, Categories: call.Connection, Tips: call.RandomOrder,
		Syntax: "[command-name [command-name ...]]", Summary: "Returns the arity, flags and key positions of commands.",
	}, {
		Name: "command|docs", Arity: -2, Run: i.commandDocs,
		Flags: call.Loading | call.Stale, Categories: call.Connection, Tips: call.RandomOrder,
		Syntax: "[command-name [command-name ...]]", Summary: "Returns the summary and arguments of commands.",
	}, {
		Name: "command|list", Arity: -2, Run: i.commandList,
		Flags: call.Loading | call.Stale, Categories: call.Connection, Tips: call.RandomOrder,
		Syntax:  "[FILTERBY <MODULE module-name|ACLCAT category|PATTERN pattern>]",
		Summary: "Lists the names of commands.",
	}, {
		Name: "command|getkeys", Arity: -4, Run: i.getKeys(false),
		Flags: call.Loading | call.Stale, Categories: call.Connection,
		Syntax: "command arg [arg ...]", Summary: "Returns the keys among a command's arguments.",
	}, {
		Name: "command|getkeysandflags", Arity: -4, Run: i.getKeys(true),
		Flags: call.Loading | call.Stale, Categories: call.Connection,
		Syntax: "command arg [arg ...]", Summary: "Returns the keys among a command's arguments, and their use.",
	}}
}

func replyStatusSet(c *call.Call, prefix string, names []string) {
	c.Reply.Set(len(names))
	for _, name := range names {
		c.Reply.Status(prefix + name)
	}
}

// Introspection has COMMAND.
type Introspection struct{ Table *table.Table }

// askedCommands returns the commands that the arguments from the third on name, or all. An unknown one is nil.
func (i Introspection) askedCommands(c *call.Call) (asked []*table.Command) {
	if len(c.Args) <= 2 {
		return i.Table.Visible()
	}
	for _, name := range c.Args[2:] {
		asked = append(asked, i.Table.Named(name))
	}
	return asked
}

// COMMAND COUNT
func (i Introspection) commandCount(c *call.Call) error { return c.Reply.Int(len(i.Table.Visible())) }

// COMMAND, and COMMAND INFO [command-name [command-name ...]]
func (i Introspection) commandInfo(c *call.Call) error {
	asked := i.askedCommands(c)
	c.Stream()
	c.Reply.Array(len(asked))
	for _, cmd := range asked {
		replyCommandInfo(c, cmd)
		if err := c.Step(); err != nil {
			return err
		}
	}
	return nil
}

func replyCommandInfo(c *call.Call, cmd *table.Command) {
	if cmd == nil {
		c.Reply.Null()
		return
	}
	c.Reply.Array(10)
	c.Reply.BulkString(cmd.Name)
	c.Reply.Int(cmd.Arity)
	replyStatusSet(c, "", append(cmd.Flags.Names(), call.Named(call.If(cmd.Movable, "movablekeys"))...))
	c.Reply.Int(cmd.First)
	c.Reply.Int(cmd.Last)
	c.Reply.Int(cmd.Step)
	replyStatusSet(c, "@", cmd.AllCategories().Names())
	call.WriteStrings(c.Reply, c.Reply.Set, cmd.Tips.Names())
	c.Reply.Set(len(cmd.Keys))
	for _, keys := range cmd.Keys {
		replyKeySpec(c, keys)
	}
	if cmd.Subcommands == nil {
		c.Reply.Set(0)
		return
	}
	c.Reply.Array(len(cmd.Subcommands))
	for _, sub := range cmd.Subcommands {
		replyCommandInfo(c, sub)
	}
}

func replyKeySpec(c *call.Call, k call.KeySpec) {
	part := func(name, kind string, fields int) {
		c.Reply.BulkString(name)
		c.Reply.Map(2)
		c.TextField("type", kind)
		c.Reply.BulkString("spec")
		c.Reply.Map(fields)
	}
	c.Reply.Map(3)
	c.Reply.BulkString("flags")
	replyStatusSet(c, "", k.Use.Names())
	switch {
	case k.Begin == 0:
		part("begin_search", "unknown", 0)
		part("find_keys", "unknown", 0)
		return
	case k.Keyword != "":
		part("begin_search", "keyword", 2)
		c.TextField("keyword", k.Keyword)
		c.NumberField("startfrom", int64(k.Begin))
	default:
		part("begin_search", "index", 1)
		c.NumberField("index", int64(k.Begin))
	}
	if k.Counted {
		part("find_keys", "keynum", 3)
		c.NumberField("keynumidx", 0)
		c.NumberField("firstkey", 1)
		c.NumberField("keystep", int64(k.Step))
		return
	}
	part("find_keys", "range", 3)
	c.NumberField("lastkey", int64(k.Last))
	c.NumberField("keystep", int64(k.Step))
	c.NumberField("limit", int64(k.Share))
}

// COMMAND GETKEYS command arg [arg ...], and COMMAND GETKEYSANDFLAGS
func (i Introspection) getKeys(withUse bool) func(*call.Call) error {
	return func(c *call.Call) error {
		args := c.Args[2:]
		cmd := i.Table.Find(args)
		switch {
		case cmd == nil:
			return call.Errorf("Invalid command specified")
		case len(cmd.Keys) == 0 || cmd.Keys[0].Use&call.NotKey != 0:
			return call.Errorf("The command has no key arguments")
		case !cmd.Takes(len(args)):
			return call.Errorf("Invalid number of arguments specified for command")
		}
		keys := cmd.AppendKeys(nil, args)
		if len(keys) == 0 && !cmd.Is(call.NoMandatoryKeys) {
			return call.Errorf("Invalid arguments specified for command")
		}
		c.Reply.Array(len(keys))
		for _, key := range keys {
			if withUse {
				c.Reply.Array(2)
			}
			c.Reply.Bulk(args[key.At])
			if withUse {
				replyStatusSet(c, "", key.Use.Names())
			}
		}
		return nil
	}
}

// COMMAND LIST [FILTERBY MODULE module-name|ACLCAT category|PATTERN pattern]
func (i Introspection) commandList(c *call.Call) error {
	switch {
	case len(c.Args) == 2:
		return replyCommandNames(c, i.Table, func(*table.Command) bool { return true })
	case len(c.Args) != 5 || !c.Is(2, "filterby"):
		return call.ErrSyntax
	case c.Is(3, "module"):
		return c.Reply.Array(0)
	case c.Is(3, "aclcat"):
		return replyCommandNames(c, i.Table, inCategory(c.Arg(4)))
	case c.Is(3, "pattern"):
		pattern := bytes.ToLower(c.Arg(4))
		return replyCommandNames(c, i.Table, func(cmd *table.Command) bool { return glob.Match(pattern, []byte(cmd.Name)) })
	}
	return call.ErrSyntax
}

func inCategory(name []byte) func(*table.Command) bool {
	category := strings.ToLower(string(name))
	return func(cmd *table.Command) bool { return slices.Contains(cmd.AllCategories().Names(), category) }
}

func replyCommandNames(c *call.Call, commands *table.Table, test func(*table.Command) bool) error {
	var names []string
	for _, parent := range commands.Visible() {
		for _, cmd := range append([]*table.Command{parent}, parent.Subcommands...) {
			if test(cmd) {
				names = append(names, cmd.Name)
			}
		}
	}
	return c.ReplyStrings(names...)
}
