// Package table finds commands by name.
package table

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/stats"
	"ebb/resp"
)

// A Command is a Spec in a running server.
type Command struct {
	call.Spec
	// Mode is how the limit treats the command.
	Mode db.Mode
	// First, Last and Step describe the keys at fixed places, as Redis did before it had key specifications.
	First, Last, Step int
	// OnlyKey is the use of the first argument if that is always the command's only key, or else 0.
	OnlyKey call.KeyUse
	// ID is the command's place in the table.
	ID    int
	Stats stats.Command
	// Group is Redis's name for the command's family.
	Group string
	// Movable says that there are keys besides those from First to Last.
	Movable bool
	// Renamed says that clients know the command by another name, or by none.
	Renamed     bool
	Subcommands []*Command
	subcommands map[string]*Command
}

// A Family is the commands of one subject.
type Family struct {
	Group string
	Specs []call.Spec
}

// A Table has all commands.
type Table struct {
	all      []*Command // subcommands too, each after its parent
	original map[string]*Command
	byName   map[string]*Command // after renaming
	// quick finds the names of up to 8 letters, which are all the hot ones, without hashing a string.
	quick [1 << quickBits]quickSlot
}

// Add adds commands. One that has subcommands also gets HELP.
func (t *Table) Add(families ...Family) {
	if t.original == nil {
		t.original = map[string]*Command{}
	}
	for _, f := range families {
		for i, spec := range f.Specs {
			t.add(spec, f.Group)
			parent, _, isSubcommand := strings.Cut(spec.Name, "|")
			if isSubcommand && (i+1 == len(f.Specs) || !strings.HasPrefix(f.Specs[i+1].Name, parent+"|")) {
				t.add(helpSpec(t.original[parent]), f.Group)
			}
		}
	}
	t.byName = maps.Clone(t.original)
	t.indexQuick()
}

func (t *Table) add(spec call.Spec, group string) {
	cmd := &Command{Spec: spec, Mode: modeOf(&spec), ID: len(t.all), Group: group}
	cmd.describeKeys()
	t.all = append(t.all, cmd)
	parentName, name, isSubcommand := strings.Cut(spec.Name, "|")
	if !isSubcommand {
		t.original[spec.Name] = cmd
		return
	}
	parent := t.original[parentName]
	if parent.subcommands == nil {
		parent.subcommands = map[string]*Command{}
	}
	parent.subcommands[name], parent.Subcommands = cmd, append(parent.Subcommands, cmd)
}

func modeOf(spec *call.Spec) db.Mode {
	switch {
	case spec.Is(call.MovesData):
		return db.Moving
	case spec.Is(call.DenyOOM):
		return db.Strict
	}
	return db.Lenient
}

// describeKeys joins the keys at fixed places into one range.
func (cmd *Command) describeKeys() {
	for _, k := range cmd.Keys {
		if !k.Fixed() {
			cmd.Movable = true
			continue
		}
		if cmd.First == 0 {
			cmd.First, cmd.Step = k.Begin, k.Step
		}
		cmd.Last = k.Last
		if k.Last >= 0 {
			cmd.Last += k.Begin
		}
	}
	if len(cmd.Keys) == 1 && cmd.First == 1 && cmd.Last == 1 && cmd.FindKeys == nil &&
		cmd.Keys[0].Use&call.NotKey == 0 {
		cmd.OnlyKey = cmd.Keys[0].Use
	}
}

func (t *Table) indexQuick() {
	clear(t.quick[:])
	for _, cmd := range t.all {
		if len(cmd.Name) > 8 || t.byName[cmd.Name] != cmd || strings.Trim(cmd.Name, "abcdefghijklmnopqrstuvwxyz") != "" {
			continue
		}
		packed := packName([]byte(cmd.Name))
		if slot := t.quickSlot(packed); slot.command == nil {
			*slot = quickSlot{packed, cmd}
		}
	}
}

// Rename gives a command another name for clients and scripts, or with "" none.
func (t *Table) Rename(name, newName string) error {
	name, newName = strings.ToLower(name), strings.ToLower(newName)
	cmd := t.byName[name]
	switch {
	case cmd == nil:
		return fmt.Errorf("there is no command %.40q", name)
	case len(newName) > maxNameBytes:
		return fmt.Errorf("a command's name may be at most %d bytes", maxNameBytes)
	case newName != name && t.byName[newName] != nil:
		return errors.New("a command with the new name exists")
	}
	delete(t.byName, name)
	if newName != "" {
		t.byName[newName] = cmd
	}
	cmd.Renamed = true
	for _, sub := range cmd.Subcommands {
		sub.Renamed = true
	}
	t.indexQuick()
	return nil
}

// FindLogged is Find for a command from a log or a primary, which may have its original name.
func (t *Table) FindLogged(args resp.Command) *Command {
	if cmd := t.Find(args); cmd != nil && !cmd.Renamed {
		return cmd
	}
	cmd := findFolded(t.original, args[0])
	if cmd == nil {
		return t.Find(args)
	}
	if cmd.subcommands != nil && len(args) > 1 {
		return findFolded(cmd.subcommands, args[1])
	}
	return cmd
}

// Named returns the command with a name such as "get" or "config|get", or nil.
func (t *Table) Named(name []byte) *Command {
	parts := bytes.SplitN(name, []byte("|"), 2)
	cmd := t.Find(parts)
	if cmd != nil && len(parts) > 1 && !strings.Contains(cmd.Name, "|") {
		return nil
	}
	return cmd
}

// All returns every command and subcommand, in the order of their IDs.
func (t *Table) All() []*Command { return t.all }

// Visible returns the commands that clients can name. It leaves out subcommands.
func (t *Table) Visible() []*Command {
	return slices.SortedFunc(maps.Values(t.byName), func(a, b *Command) int { return a.ID - b.ID })
}

// helpSpec returns the HELP of a command that has subcommands. It is in the categories that all of them share.
func helpSpec(parent *Command) call.Spec {
	shared := call.AllCategories &^ call.Dangerous
	for _, sub := range parent.Subcommands {
		shared &= sub.Categories
	}
	help := func(c *call.Call) error {
		c.Reply.Array(1 + 2*len(parent.Subcommands))
		c.Reply.Status(strings.ToUpper(parent.Name) + " <subcommand> [<arg> [value] [opt] ...]. Subcommands are:")
		for _, sub := range parent.Subcommands {
			c.Reply.Status(strings.TrimSpace(strings.ToUpper(sub.Name[len(parent.Name)+1:]) + " " + sub.Syntax))
			c.Reply.Status("    " + sub.Summary)
		}
		return nil
	}
	return call.Spec{
		Name: parent.Name + "|help", Arity: 2, Run: help,
		Flags: call.Loading | call.Stale | parent.Subcommands[0].Flags&call.KeepsCaching, Categories: shared,
		Summary: "Lists the subcommands.",
	}
}

// ResetStats clears each command's statistics.
func (t *Table) ResetStats() {
	for _, cmd := range t.all {
		cmd.Stats = stats.Command{}
	}
}
