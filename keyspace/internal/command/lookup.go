package command

import (
	"fmt"
	"strings"

	"ebb/keyspace/internal/db"
	"ebb/resp"
)

// A command is a Spec in a running server.
type command struct {
	Spec
	group       string
	subcommands map[string]*command
	mode        db.Mode
	stats       commandStats
}

const (
	maxNameBytes = 32
	quickBits    = 10
)

// A table finds commands by name.
type table struct {
	all    []*command // subcommands too, in the order of families
	byName map[string]*command
	// quick finds the names of up to 8 letters, which are all the hot ones, without hashing a string.
	quick [1 << quickBits]quickSlot
}

type quickSlot struct {
	name    uint64
	command *command
}

func newTable() *table {
	t := &table{byName: map[string]*command{}}
	for _, f := range families() {
		for _, spec := range f.specs {
			t.add(&command{Spec: spec, group: f.name, mode: db.Lenient})
		}
	}
	return t
}

func (t *table) add(cmd *command) {
	if cmd.is(DenyOOM) {
		cmd.mode = db.Strict
	}
	t.all = append(t.all, cmd)
	if parent, name, isSub := strings.Cut(cmd.Name, "|"); isSub {
		container := t.byName[parent]
		if container.subcommands == nil {
			container.subcommands = map[string]*command{}
		}
		container.subcommands[name] = cmd
		return
	}
	t.byName[cmd.Name] = cmd
	if len(cmd.Name) <= 8 && strings.Trim(cmd.Name, "abcdefghijklmnopqrstuvwxyz") == "" {
		packed := packName([]byte(cmd.Name))
		if slot := t.quickSlot(packed); slot.command == nil {
			*slot = quickSlot{packed, cmd}
		}
	}
}

// packName folds letters to lower case. No other byte folds to a letter.
func packName(name []byte) (packed uint64) {
	for _, c := range name {
		packed = packed<<8 | uint64(c|0x20)
	}
	return packed
}

func (t *table) quickSlot(packed uint64) *quickSlot {
	return &t.quick[packed*0x9e3779b97f4a7c15>>(64-quickBits)]
}

func findFolded(commands map[string]*command, name []byte) *command {
	var lower [maxNameBytes]byte
	if len(name) > len(lower) {
		return nil
	}
	for i, c := range name {
		lower[i] = lowerCase(c)
	}
	return commands[string(lower[:len(name)])]
}

// find returns the command or subcommand that args name, or nil.
func (t *table) find(args resp.Command) *command {
	var cmd *command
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

// quoteLimit is how much of a client's text an error repeats.
const quoteLimit = 128

// unknown returns the error for args that name no command.
func (t *table) unknown(args resp.Command) error {
	if container := findFolded(t.byName, args[0]); container != nil {
		return errorf("unknown subcommand '%s'. Try %s HELP.", clip(args[1], quoteLimit), strings.ToUpper(container.Name))
	}
	var quoted []byte
	for _, arg := range args[1:] {
		if len(quoted) >= quoteLimit {
			break
		}
		quoted = fmt.Appendf(quoted, "'%s' ", clip(arg, quoteLimit-len(quoted)))
	}
	return errorf("unknown command '%s', with args beginning with: %s", clip(args[0], quoteLimit), quoted)
}

// help is the HELP subcommand of every command that has subcommands.
func help(c *Call) error {
	parent, _, _ := strings.Cut(c.command.Name, "|")
	lines := []string{strings.ToUpper(parent) + " <subcommand> [<arg> [value] [opt] ...]. Subcommands are:"}
	for _, cmd := range c.Server.table.all {
		if name, ok := strings.CutPrefix(cmd.Name, parent+"|"); ok {
			lines = append(lines, strings.TrimSpace(strings.ToUpper(name)+" "+cmd.Syntax), "    "+cmd.Summary)
		}
	}
	c.Reply.Array(len(lines))
	for _, line := range lines {
		c.Reply.Status(line)
	}
	return nil
}

// helpSpec returns the Spec of a command's HELP.
func helpSpec(parent string) Spec {
	return Spec{parent + "|help", 2, Loading | Stale, noKeys, help, "", "Lists the subcommands."}
}
