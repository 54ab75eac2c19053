package admin

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"ebb/internal/config"
	"ebb/internal/textfile"
	"ebb/keyspace/internal/acl"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/table"
	"ebb/resp"
)

// Commands returns the commands.
func (u Users) Commands() []call.Spec {
	return []call.Spec{{
		Name: "acl", Arity: -2,
		Summary: "Manages users and their rights.",
	}, {
		Name: "acl|whoami", Arity: 2, Run: aclWhoami,
		Flags:   call.NoScript | call.Loading | call.Stale,
		Summary: "Returns the connection's user.",
	}, {
		Name: "acl|users", Arity: 2, Run: u.names,
		Flags:   call.Admin | call.NoScript | call.Loading | call.Stale,
		Summary: "Lists the users.",
	}, {
		Name: "acl|list", Arity: 2, Run: u.list,
		Flags:   call.Admin | call.NoScript | call.Loading | call.Stale,
		Summary: "Lists the users' rules.",
	}, {
		Name: "acl|getuser", Arity: 3, Run: u.describe,
		Flags: call.Admin | call.NoScript | call.Loading | call.Stale, Secret: call.From(2),
		Syntax: "username", Summary: "Describes a user.",
	}, {
		Name: "acl|cat", Arity: -2, Run: u.categories,
		Flags:  call.NoScript | call.Loading | call.Stale,
		Syntax: "[categoryname]", Summary: "Lists the categories of commands, or the commands of one.",
	}, {
		Name: "acl|setuser", Arity: -3, Run: u.set,
		Flags: call.Admin | call.NoScript | call.Loading | call.Stale, Secret: call.From(2),
		Syntax: "username [rule [rule ...]]", Summary: "Creates or changes a user.",
	}, {
		Name: "acl|deluser", Arity: -3, Run: u.delete,
		Flags: call.Admin | call.NoScript | call.Loading | call.Stale, Secret: call.From(2),
		Syntax: "username [username ...]", Summary: "Deletes users, and closes their connections.",
	}, {
		Name: "acl|dryrun", Arity: -4, Run: u.dryRun,
		Flags: call.Admin | call.NoScript | call.Loading | call.Stale, Secret: call.From(4),
		Syntax: "username command [arg [arg ...]]", Summary: "Tells whether a user may run a command.",
	}, {
		Name: "acl|genpass", Arity: -2, Run: aclGenpass,
		Flags:  call.NoScript | call.Loading | call.Stale,
		Syntax: "[bits]", Summary: "Returns a random password.",
	}, {
		Name: "acl|load", Arity: 2, Run: u.load,
		Flags:   call.Admin | call.NoScript | call.Loading | call.Stale,
		Summary: "Reads the users from aclfile.",
	}, {
		Name: "acl|save", Arity: 2, Run: u.save,
		Flags:   call.Admin | call.NoScript | call.Loading | call.Stale,
		Summary: "Writes the users to aclfile.",
	}, {
		Name: "acl|log", Arity: -2, Run: u.log,
		Flags:  call.Admin | call.NoScript | call.Loading | call.Stale,
		Syntax: "[count|RESET]", Summary: "Lists the latest refusals.",
	}}
}

// Users has ACL.
type Users struct {
	Users    *acl.Users
	Settings *config.Settings
	Clients  *clients.Set
	Table    *table.Table
}

const errNoACLFile = resp.Error("ERR This Redis instance is not configured to use an ACL file. You may want to " +
	"specify users via the ACL SETUSER command and then issue a CONFIG REWRITE (assuming you have a Redis " +
	"configuration file set) in order to store users in the Redis configuration.")

// Start makes the users that the settings or their ACL file declare. The table must be complete.
func (u Users) Start() (err error) {
	var commands []acl.Command
	for _, cmd := range u.Table.All() {
		commands = append(commands, acl.Command{Name: cmd.Name, Categories: cmd.AllCategories().Names()})
	}
	*u.Users = *acl.NewUsers(acl.NewCatalog(commands, isAbsent), u.Settings)
	declared := u.Settings.Users
	if u.Settings.ACLFile != "" {
		if len(declared) > 0 {
			return fmt.Errorf("%s: users cannot be declared both here and in aclfile (keep one)", declared[0].Where)
		}
		declared, err = readUsers(u.Settings.Path(u.Settings.ACLFile))
		if err != nil {
			return fmt.Errorf("aclfile: %w", err)
		}
	}
	return u.replace(declared)
}

// isAbsent recognises the commands and categories of Redis and its bundled modules that ebb lacks.
func isAbsent(name string) bool {
	const names = "pfdebug pfselftest @search @timeseries @bloom @cuckoo @topk @cms @tdigest @vectorset @array"
	module, _, dotted := strings.Cut(name, ".")
	return slices.Contains(strings.Fields(names), name) ||
		dotted && slices.Contains([]string{"ft", "ts", "bf", "cf", "cms", "topk", "tdigest"}, module)
}

func readUsers(path string) ([]config.User, error) {
	lines, err := textfile.ReadLines(path)
	if err != nil {
		return nil, err
	}
	return acl.ParseFile(path, lines)
}

func (u Users) replace(declared []config.User) error {
	built, err := u.Users.Build(declared)
	if err != nil {
		return err
	}
	u.Users.Replace(built)
	u.Clients.EnforceRights()
	return nil
}

// ACL LOAD
func (u Users) load(c *call.Call) (err error) {
	if u.Settings.ACLFile == "" {
		return errNoACLFile
	}
	var declared []config.User
	path := u.Settings.Path(u.Settings.ACLFile)
	c.Await(func() { declared, err = readUsers(path) })
	if err == nil {
		err = u.replace(declared)
	}
	if err != nil {
		return call.Errorf("%v. WARNING: ACL errors detected, "+
			"no change to the previously active ACL rules was performed", err)
	}
	return c.Reply.OK()
}

// ACL SAVE
func (u Users) save(c *call.Call) (err error) {
	if u.Settings.ACLFile == "" {
		return errNoACLFile
	}
	path, text := u.Settings.Path(u.Settings.ACLFile), u.Users.FileText()
	c.Await(func() { err = textfile.Replace(path, text) })
	if err != nil {
		return call.Errorf("There was an error trying to save the ACLs: %v", err)
	}
	return c.Reply.OK()
}

// ACL WHOAMI
func aclWhoami(c *call.Call) error { return c.Reply.BulkString(clients.Of(c).User.Name) }

func (u Users) replyEach(c *call.Call, text func(*acl.User) string) error {
	all := u.Users.All()
	c.Reply.Array(len(all))
	for _, user := range all {
		c.Reply.BulkString(text(user))
	}
	return nil
}

// ACL USERS
func (u Users) names(c *call.Call) error {
	return u.replyEach(c, func(user *acl.User) string { return user.Name })
}

// ACL LIST
func (u Users) list(c *call.Call) error { return u.replyEach(c, (*acl.User).String) }

// ACL GETUSER username
func (u Users) describe(c *call.Call) error {
	user := u.Users.Get(c.Arg(2))
	if user == nil {
		return c.Reply.Null()
	}
	rights := func(s *acl.Selector) {
		c.TextField("commands", s.Commands())
		c.TextField("keys", s.Keys())
		c.TextField("channels", s.Channels())
	}
	c.Reply.Map(6)
	c.Reply.BulkString("flags")
	call.WriteStrings(c.Reply, c.Reply.Set, user.Flags())
	c.Reply.BulkString("passwords")
	call.WriteStrings(c.Reply, c.Reply.Array, user.Passwords())
	rights(user.Selectors[0])
	c.Reply.BulkString("selectors")
	c.Reply.Array(len(user.Selectors) - 1)
	for _, s := range user.Selectors[1:] {
		c.Reply.Map(3)
		rights(s)
	}
	return nil
}

// ACL SETUSER username [rule [rule ...]]
func (u Users) set(c *call.Call) error {
	rules := make([]string, len(c.Args)-3)
	for i := range rules {
		rules[i] = string(c.Arg(3 + i))
	}
	if _, err := u.Users.Set(string(c.Arg(2)), rules); err != nil {
		return err
	}
	u.Clients.EnforceRights()
	return c.Reply.OK()
}

// ACL DELUSER username [username ...]
func (u Users) delete(c *call.Call) error {
	if slices.ContainsFunc(c.Args[2:], func(name []byte) bool { return string(name) == acl.DefaultName }) {
		return call.Errorf("The 'default' user cannot be removed")
	}
	n := 0
	for _, name := range c.Args[2:] {
		if user := u.Users.Get(name); user != nil {
			u.Users.Delete(user)
			n++
		}
	}
	u.Clients.EnforceRights()
	return c.Reply.Int(n)
}

// ACL CAT [categoryname]
func (u Users) categories(c *call.Call) error {
	all := call.AllCategories.Names()
	switch {
	case len(c.Args) == 2:
		return c.ReplyStrings((call.AllCategories &^ call.JSON).Names()...) // Redis 7's own
	case len(c.Args) > 3:
		return c.ErrSubcommandSyntax()
	case !slices.ContainsFunc(all, func(name string) bool { return c.Is(2, name) }):
		return call.Errorf("Unknown category '%s'", call.Clip(c.Arg(2), call.QuoteLimit))
	}
	return replyCommandNames(c, u.Table, inCategory(c.Arg(2)))
}

// ACL DRYRUN username command [arg [arg ...]]
func (u Users) dryRun(c *call.Call) error {
	user, args := u.Users.Get(c.Arg(2)), c.Args[3:]
	cmd := u.Table.Find(args)
	switch {
	case user == nil:
		return call.Errorf("User '%s' not found", call.Clip(c.Arg(2), call.QuoteLimit))
	case cmd == nil:
		return call.Errorf("Command '%s' not found", call.Clip(args[0], call.QuoteLimit))
	case !cmd.Takes(len(args)):
		return call.ErrArityOf(cmd.Name)
	}
	if denial := u.Clients.Check(user, cmd, args); denial != nil {
		return c.Reply.BulkString(denial.Explain(true))
	}
	return c.Reply.OK()
}

// ACL GENPASS [bits]
func aclGenpass(c *call.Call) (err error) {
	const maxBits = 4096
	bits := int64(256)
	if len(c.Args) > 3 {
		return c.ErrSubcommandSyntax()
	}
	if len(c.Args) == 3 {
		bits, err = c.Int(2)
	}
	switch {
	case err != nil:
		return err
	case bits <= 0 || bits > maxBits:
		return call.Errorf("ACL GENPASS argument must be the number of bits for the output password, "+
			"a positive number up to %d", maxBits)
	}
	random := make([]byte, (bits+7)/8)
	_, _ = rand.Read(random) // it never fails
	return c.Reply.BulkString(hex.EncodeToString(random)[:(bits+3)/4])
}

// ACL LOG [count|RESET]
func (u Users) log(c *call.Call) (err error) {
	refusals, count := &u.Clients.Refusals, int64(10)
	switch {
	case len(c.Args) > 3:
		return c.ErrSubcommandSyntax()
	case c.Is(2, "reset"):
		refusals.Entries = nil
		return c.Reply.OK()
	case len(c.Args) == 3:
		count, err = c.Int(2)
		if err != nil {
			return err
		}
	}
	entries := refusals.Entries[max(0, int64(len(refusals.Entries))-max(0, count)):]
	c.Reply.Array(len(entries))
	for _, e := range slices.Backward(entries) {
		c.Reply.Map(10)
		c.NumberField("count", e.Count)
		c.TextField("reason", e.Reason.String())
		c.TextField("context", e.Context)
		c.TextField("object", e.Object)
		c.TextField("username", e.Username)
		c.Reply.BulkString("age-seconds")
		c.Reply.Double(float64(c.Clock.Time().Sub(e.Updated).Milliseconds()) / 1000)
		c.TextField("client-info", e.Client)
		c.NumberField("entry-id", e.ID)
		c.NumberField("timestamp-created", e.Created.UnixMilli())
		c.NumberField("timestamp-last-updated", e.Updated.UnixMilli())
	}
	return nil
}
