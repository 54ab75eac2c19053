package admin

import (
	"slices"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/table"
)

// COMMAND DOCS [command-name [command-name ...]]
func (i Introspection) commandDocs(c *call.Call) error {
	replyDocs(c, slices.DeleteFunc(i.askedCommands(c), func(cmd *table.Command) bool { return cmd == nil }))
	return nil
}

func replyDocs(c *call.Call, commands []*table.Command) {
	c.Reply.Map(len(commands))
	for _, cmd := range commands {
		if c.Reply.BulkString(cmd.Name) != nil {
			return
		}
		arguments := table.ParseSyntax(cmd.Syntax)
		c.Reply.Map(2 + min(1, len(arguments)) + min(1, len(cmd.Subcommands)))
		c.TextField("summary", cmd.Summary)
		c.TextField("group", cmd.Group)
		replyArguments(c, arguments)
		if len(cmd.Subcommands) > 0 {
			c.Reply.BulkString("subcommands")
			replyDocs(c, cmd.Subcommands)
		}
	}
}

func replyArguments(c *call.Call, arguments []table.Argument) {
	if len(arguments) == 0 {
		return
	}
	c.Reply.BulkString("arguments")
	c.Reply.Array(len(arguments))
	for _, a := range arguments {
		flags := call.Named(call.If(a.Optional, "optional"), call.If(a.Multiple, "multiple"),
			call.If(a.Repeated, "multiple_token"))
		c.Reply.Map(2 + min(1, len(a.Token)) + min(1, len(flags)) + min(1, len(a.Parts)))
		c.TextField("name", a.Name)
		c.TextField("type", a.Kind)
		if a.Token != "" {
			c.TextField("token", a.Token)
		}
		if len(flags) > 0 {
			c.Reply.BulkString("flags")
			replyStatusSet(c, "", flags)
		}
		replyArguments(c, a.Parts)
	}
}
