// Package acl keeps the users, and decides what each may do, by the rules of Redis 7's access control lists.
//
// A user has passwords and one or more selectors. A selector is a set of commands, key patterns and channel patterns.
// A request is allowed if one selector allows its command and all of its keys and channels. A rule is one word of
// ACL SETUSER, such as "on", "~jobs:*" or "-@admin". The package knows commands only through a Catalog.
package acl

import "strings"

// A Command is what rules can say about one command or subcommand.
type Command struct {
	Name       string   // in lower case; a subcommand is "config|get"
	Categories []string // without the "@"
}

// A Catalog numbers the commands. A command's ID is its place in the list that the catalog was made from.
type Catalog struct {
	size       int
	named      map[string][]int // the command's ID, then those of its subcommands
	inCategory map[string][]int
	isAbsent   func(name string) bool
}

// NewCatalog indexes commands, in which a subcommand follows its parent. isAbsent recognises the commands and
// "@categories" that Redis has and ebb lacks. A rule may name those, so that a Redis's users load unchanged.
func NewCatalog(commands []Command, isAbsent func(name string) bool) *Catalog {
	c := &Catalog{size: len(commands), named: map[string][]int{}, inCategory: map[string][]int{}, isAbsent: isAbsent}
	for id, command := range commands {
		c.named[command.Name] = []int{id}
		if parent, _, isSubcommand := strings.Cut(command.Name, "|"); isSubcommand {
			c.named[parent] = append(c.named[parent], id)
		}
		for _, category := range command.Categories {
			c.inCategory["@"+category] = append(c.inCategory["@"+category], id)
		}
	}
	return c
}

// members returns the commands that a name or an "@category" stands for.
func (c *Catalog) members(name string) (ids []int, known bool) {
	ids = c.named[name]
	if ids == nil {
		ids = c.inCategory[name]
	}
	return ids, ids != nil || c.isAbsent(name)
}

func (c *Catalog) hasSubcommands(name string) bool { return len(c.named[name]) > 1 }
