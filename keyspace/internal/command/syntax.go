package command

import (
	"regexp"
	"slices"
	"strings"
)

// An argument is a node of a Spec's Syntax, in the terms of COMMAND DOCS, from which redis-cli makes its hints.
type argument struct {
	name, kind, token            string
	optional, multiple, repeated bool // repeated: its token comes before each value
	parts                        []argument
}

var syntaxWord = regexp.MustCompile(`[\[\]<>|]|[^\[\]<>|\s]+`)

// parseSyntax reads words in capitals as tokens and others as values, [a] as optional, <a> as a group, a|b
// as a choice, and "a [a ...]" as one or more.
func parseSyntax(syntax string) []argument {
	words := syntaxWord.FindAllString(syntax, -1)
	return parseSequence(&words)
}

// parseSequence reads up to the end of a choice or group.
func parseSequence(words *[]string) (sequence []argument) {
	for len(*words) > 0 && !strings.ContainsAny((*words)[0], "]>|") {
		word := (*words)[0]
		*words = (*words)[1:]
		next := argument{name: strings.ToLower(word), kind: "string"}
		switch {
		case word == "[" || word == "<":
			next = parseGroup(words)
			next.optional = next.optional || word == "["
		case word == "key":
			next.kind = "key"
		case word != "..." && word == strings.ToUpper(word):
			next.kind, next.token = "pure-token", word
		}
		sequence = appendArgument(sequence, next)
	}
	return sequence
}

func parseGroup(words *[]string) argument {
	var choices []argument
	for more := true; more; {
		choices = append(choices, block(parseSequence(words)))
		more = len(*words) > 0 && (*words)[0] == "|"
		*words = (*words)[min(1, len(*words)):]
	}
	if len(choices) == 1 {
		return choices[0]
	}
	return argument{name: choices[0].name, kind: "oneof", parts: choices}
}

func block(parts []argument) argument {
	if len(parts) == 1 {
		return parts[0]
	}
	return argument{name: "group", kind: "block", parts: parts}
}

// appendArgument joins a value to the token before it, and folds a repetition into what it repeats.
func appendArgument(sequence []argument, next argument) []argument {
	last := len(sequence) - 1
	if n := len(next.parts) - 1; n > 0 && n <= len(sequence) && next.parts[n].name == "..." {
		head := len(sequence) - n
		repeated := block(slices.Clone(sequence[head:]))
		if first := &sequence[head]; n > 1 && next.parts[0].token == "" {
			repeated.token, repeated.parts[0].token = first.token, ""
		}
		repeated.multiple, repeated.repeated = true, n == 1 && next.parts[0].token != ""
		return append(sequence[:head], repeated)
	}
	if last >= 0 && sequence[last].kind == "pure-token" && !sequence[last].optional && next.token == "" && !next.optional && next.name != "..." {
		next.token = sequence[last].token
		return append(sequence[:last], next)
	}
	return append(sequence, next)
}

// COMMAND DOCS [command-name [command-name ...]]
func commandDocs(c *Call) error {
	c.replyDocs(slices.DeleteFunc(c.askedCommands(), func(cmd *command) bool { return cmd == nil }))
	return nil
}

func (c *Call) replyDocs(commands []*command) {
	c.Reply.Map(len(commands))
	for _, cmd := range commands {
		if c.Reply.BulkString(cmd.Name) != nil {
			return
		}
		arguments := parseSyntax(cmd.Syntax)
		c.Reply.Map(2 + min(1, len(arguments)) + min(1, len(cmd.subcommands)))
		c.textField("summary", cmd.Summary)
		c.textField("group", cmd.group)
		c.replyArguments(arguments)
		if len(cmd.subcommands) > 0 {
			c.Reply.BulkString("subcommands")
			c.replyDocs(c.Server.table.children(cmd))
		}
	}
}

func (c *Call) replyArguments(arguments []argument) {
	if len(arguments) == 0 {
		return
	}
	c.Reply.BulkString("arguments")
	c.Reply.Array(len(arguments))
	for _, a := range arguments {
		flags := named([]label{{a.optional, "optional"}, {a.multiple, "multiple"}, {a.repeated, "multiple_token"}})
		c.Reply.Map(2 + min(1, len(a.token)) + min(1, len(flags)) + min(1, len(a.parts)))
		c.textField("name", a.name)
		c.textField("type", a.kind)
		if a.token != "" {
			c.textField("token", a.token)
		}
		if len(flags) > 0 {
			c.Reply.BulkString("flags")
			c.replyStatusSet("", flags)
		}
		c.replyArguments(a.parts)
	}
}
