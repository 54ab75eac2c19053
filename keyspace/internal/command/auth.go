package command

import (
	"bytes"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"slices"

	"ebb/resp"
)

// defaultUser is the only user.
const defaultUser = "default"

func authCommands() []Spec {
	const own = NoScript | Loading | Stale
	return []Spec{
		{"auth", -2, always, noKeys, auth, "[username] password", "Authenticates the connection."},
		{"hello", -1, always, noKeys, hello, "[protover [AUTH username password] [SETNAME clientname]]", "Chooses the protocol, and describes the server."},
		{"acl", -2, 0, noKeys, nil, "", "Describes the one user, default."},
		{"acl|whoami", 2, own, noKeys, aclWhoami, "", "Returns default."},
		{"acl|users", 2, own | Admin, noKeys, aclUsers, "", "Lists the users."},
		{"acl|list", 2, own | Admin, noKeys, aclList, "", "Lists the users' rules."},
		{"acl|getuser", 3, own | Admin, noKeys, aclGetuser, "username", "Describes a user."},
		{"acl|cat", -2, own, noKeys, aclCat, "[categoryname]", "Lists the categories of commands, or the commands of one."},
		unsupported("acl|setuser", -3, "ACL users"),
		unsupported("acl|deluser", -3, "ACL users"),
		unsupported("acl|dryrun", -4, "ACL users"),
		unsupported("acl|genpass", -2, "ACL users"),
		unsupported("acl|load", 2, "ACL users"),
		unsupported("acl|save", 2, "ACL users"),
		unsupported("acl|log", -2, "ACL users"),
		helpSpec("acl"),
	}
}

// authenticate compares digests, so that the time it takes tells nothing of the password, not even its length.
func (c *Call) authenticate(user, password []byte) error {
	required := c.Server.Config.RequirePass
	given, wanted := sha256.Sum256(password), sha256.Sum256([]byte(required))
	if matches := subtle.ConstantTimeCompare(given[:], wanted[:]) == 1; string(user) != defaultUser || required != "" && !matches {
		return resp.Error("WRONGPASS invalid username-password pair or user is disabled.")
	}
	c.Client.trusted = true
	return nil
}

// AUTH [username] password
func auth(c *Call) error {
	user := c.Arg(1)
	switch {
	case len(c.Args) > 3:
		return errSyntax
	case len(c.Args) == 2 && c.Server.Config.RequirePass == "":
		return errorf("AUTH <password> called without any password configured for the default user. Are you sure your configuration is correct?")
	case len(c.Args) == 2:
		user = []byte(defaultUser)
	}
	if err := c.authenticate(user, c.Arg(len(c.Args)-1)); err != nil {
		return err
	}
	return c.Reply.OK()
}

// HELLO [protover [AUTH username password] [SETNAME clientname]]
func hello(c *Call) error {
	cl, version := c.Client, int64(c.Client.protocol())
	if len(c.Args) > 1 {
		var ok bool
		version, ok = resp.ParseInt(c.Arg(1))
		if !ok {
			return errorf("Protocol version is not an integer or out of range")
		}
		if version != 2 && version != 3 {
			return resp.Error("NOPROTO unsupported protocol version")
		}
	}
	authAt, name := 0, []byte(cl.name)
	for i := 2; i < len(c.Args); i++ {
		switch {
		case c.Is(i, "auth") && i+2 < len(c.Args):
			authAt, i = i, i+2
		case c.Is(i, "setname") && i+1 < len(c.Args):
			i++
			name = c.Arg(i)
		default:
			return errorf("Syntax error in HELLO option '%s'", clip(c.Arg(i), quoteLimit))
		}
	}
	if err := checkLabel("Client names", name); err != nil {
		return err
	}
	if authAt != 0 {
		if err := c.authenticate(c.Arg(authAt+1), c.Arg(authAt+2)); err != nil {
			return err
		}
	}
	if c.Server.mustAuthenticate(cl) {
		return resp.Error("NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO AUTH <user> <pass> " +
			"option can be used to authenticate the client and select the RESP protocol version at the same time")
	}
	cl.name, c.Reply.RESP3 = string(name), version == 3
	c.Reply.Map(7)
	c.textField("server", "redis")
	c.textField("version", redisVersion)
	c.numberField("proto", version)
	c.numberField("id", cl.id)
	c.textField("mode", "standalone")
	c.textField("role", "master")
	c.Reply.BulkString("modules")
	return c.Reply.Array(0)
}

// ACL WHOAMI
func aclWhoami(c *Call) error { return c.Reply.BulkString(defaultUser) }

// ACL USERS
func aclUsers(c *Call) error { return c.replyStrings(defaultUser) }

func (s *Server) passwordDigest() string {
	digest := sha256.Sum256([]byte(s.Config.RequirePass))
	return hex.EncodeToString(digest[:])
}

// ACL LIST
func aclList(c *Call) error {
	password := "nopass"
	if c.Server.Config.RequirePass != "" {
		password = "#" + c.Server.passwordDigest()
	}
	return c.replyStrings("user default on " + password + " ~* &* +@all")
}

// ACL GETUSER username
func aclGetuser(c *Call) error {
	if string(c.Arg(2)) != defaultUser {
		return c.Reply.Null()
	}
	open := c.Server.Config.RequirePass == ""
	c.Reply.Map(6)
	c.Reply.BulkString("flags")
	writeStrings(c.Reply, c.Reply.Set, named([]label{{true, "on"}, {open, "nopass"}}))
	c.Reply.BulkString("passwords")
	writeStrings(c.Reply, c.Reply.Array, named([]label{{!open, c.Server.passwordDigest()}}))
	c.textField("commands", "+@all")
	c.textField("keys", "~*")
	c.textField("channels", "&*")
	c.Reply.BulkString("selectors")
	return c.Reply.Array(0)
}

// ACL CAT [categoryname]
func aclCat(c *Call) error {
	var all []string
	for _, category := range (&command{}).categoryLabels() {
		all = append(all, category.name)
	}
	switch {
	case len(c.Args) == 2:
		return c.replyStrings(all...)
	case len(c.Args) > 3:
		return c.errSubcommandSyntax()
	case !slices.ContainsFunc(all, func(name string) bool { return c.Is(2, name) }):
		return errorf("Unknown category '%s'", clip(c.Arg(2), quoteLimit))
	}
	return c.replyCommandNames(func(cmd *command) bool { return cmd.inCategory(c.Arg(2)) })
}

// redact returns args with every password replaced, for the slow log and for monitors.
func redact(cmd *command, args resp.Command) resp.Command {
	var secret func(i int) bool
	switch cmd.Name {
	case "auth":
		secret = func(int) bool { return true }
	case "acl|setuser":
		secret = func(i int) bool { return i > 1 }
	case "hello", "migrate":
		secret = func(i int) bool {
			return isWord(args[i-1], "auth") || isWord(args[i-1], "auth2") || i > 2 && (isWord(args[i-2], "auth") || isWord(args[i-2], "auth2"))
		}
	case "config|set":
		secret = func(i int) bool { return i > 2 && namesSecret(args[i-1]) }
	default:
		return args
	}
	shown := slices.Clone(args)
	for i := 1; i < len(args); i++ {
		if secret(i) {
			shown[i] = []byte("(redacted)")
		}
	}
	return shown
}

// namesSecret errs towards hiding, since a setting has several spellings and a mistyped one is refused, not lost.
func namesSecret(name []byte) bool {
	name = bytes.ToLower(name[:min(len(name), quoteLimit)])
	return bytes.Contains(name, []byte("pass")) || bytes.Contains(name, []byte("auth"))
}
