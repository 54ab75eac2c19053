package table

import (
	"fmt"
	"strings"

	"ebb/keyspace/internal/call"
	"ebb/resp"
)

const (
	maxNameBytes = 128
	quickBits    = 10
)

type quickSlot struct {
	name    uint64
	command *Command
}

// packName folds letters to lower case. No other byte folds to a letter.
func packName(name []byte) (packed uint64) {
	for _, c := range name {
		packed = packed<<8 | uint64(c|0x20)
	}
	return packed
}

func (t *Table) quickSlot(packed uint64) *quickSlot {
	return &t.quick[packed*0x9e3779b97f4a7c15>>(64-quickBits)]
}

func findFolded(commands map[string]*Command, name []byte) *Command {
	var lower [maxNameBytes]byte
	if len(name) > len(lower) {
		return nil
	}
	for i, c := range name {
		lower[i] = call.LowerCase(c)
	}
	return commands[string(lower[:len(name)])]
}

// Find returns the command or subcommand that args name, or nil.
func (t *Table) Find(args resp.Command) *Command {
	var cmd *Command
	if name := args[0]; len(name) <= 8 {
		packed := packName(name)
		if slot := t.quickSlot(packed); slot.name == packed {
			cmd = slot.command
		}
	}
	if cmd == nil {
		cmd = findFolded(t.byName, args[0])
	}
	if cmd != nil && cmd.subcommands != nil && len(args) > 1 {
		return findFolded(cmd.subcommands, args[1])
	}
	return cmd
}

// Unknown returns the error for args that name no command.
func (t *Table) Unknown(args resp.Command) error {
	if container := findFolded(t.byName, args[0]); container != nil {
		return call.Errorf("unknown subcommand '%s'. Try %s HELP.", call.Clip(args[1], call.QuoteLimit),
			strings.ToUpper(container.Name))
	}
	// Clients look for "unknown command" to find out whether a server has a module.
	if feature := absentFeature(args[0]); feature != "" {
		return call.Errorf("unknown command '%s': it is unsupported, because ebb has no %s", args[0], feature)
	}
	var quoted []byte
	for _, arg := range args[1:] {
		if len(quoted) >= call.QuoteLimit {
			break
		}
		quoted = fmt.Appendf(quoted, "'%s' ", call.Clip(arg, call.QuoteLimit-len(quoted)))
	}
	return call.Errorf("unknown command '%s', with args beginning with: %s", call.Clip(args[0], call.QuoteLimit), quoted)
}
