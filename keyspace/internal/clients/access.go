package clients

import (
	"cmp"
	"fmt"

	"ebb/keyspace/internal/acl"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/table"
	"ebb/resp"
)

// MustAuthenticate reports whether the client may do nothing else.
func (cl *Client) MustAuthenticate() bool { return !cl.authenticated && !cl.set.Users.Default.Open }

// Authenticate makes the client a user's, if the password is right.
func (cl *Client) Authenticate(name, password []byte) error {
	user := cl.set.Users.Authenticate(name, password)
	if user == nil {
		cl.set.logRefusal(cl, acl.Refusal{Reason: acl.AuthFailed, Object: "AUTH", Username: acl.Clip(name)})
		return resp.Error("WRONGPASS invalid username-password pair or user is disabled.")
	}
	cl.User, cl.authenticated = user, true
	return nil
}

// A Denial says why a user may not run a command.
type Denial struct {
	acl.Reason
	User   string
	Object string // the command, key or channel
}

// Explain words a denial. Unless verbose, it names no key or channel, since the client may not know them.
func (d *Denial) Explain(verbose bool) string {
	switch {
	case d.Reason == acl.CommandDenied:
		return fmt.Sprintf("User %s has no permissions to run the '%s' command", d.User, d.Object)
	case verbose:
		return fmt.Sprintf("User %s has no permissions to access the '%s' %s", d.User, d.Object, d.Reason)
	}
	return "No permissions to access a " + d.String()
}

// Check returns why a user may not run a command of the right arity, or nil.
func (s *Set) Check(user *acl.User, cmd *table.Command, args resp.Command) *Denial {
	verdict := user.Check(s.requestFor(cmd, args))
	switch verdict.Reason {
	case acl.Allowed:
		return nil
	case acl.CommandDenied:
		return &Denial{verdict.Reason, user.Name, cmd.Name}
	}
	return &Denial{verdict.Reason, user.Name, acl.Clip(args[verdict.At])}
}

// Authorize is Check for a client's own command. It logs a denial.
func (s *Set) Authorize(cl *Client, cmd *table.Command, args resp.Command) *Denial {
	if cmd.OnlyKey != 0 && len(args) > 1 && cl.User.AllowsOnKey(cmd.ID, args[1], accessFor(cmd.OnlyKey)) {
		return nil
	}
	denial := s.Check(cl.User, cmd, args)
	if denial != nil {
		s.logRefusal(cl, acl.Refusal{Reason: denial.Reason, Object: denial.Object, Username: denial.User})
	}
	return denial
}

// ReadsAnyKey reports whether the client may run a command that reads keys which it does not name.
func (s *Set) ReadsAnyKey(cl *Client, cmd *table.Command, args resp.Command) bool {
	return cl.User.Unrestricted || cl.User.ReadsAnyKey(s.requestFor(cmd, args))
}

func (s *Set) requestFor(cmd *table.Command, args resp.Command) *acl.Request {
	r := &s.request
	r.Command, r.Args, r.AnyUser, r.Keys, r.Channels = cmd.ID, args, cmd.Is(call.NoAuth), r.Keys[:0], 0
	for _, key := range s.keysOf(&cmd.Spec, args) {
		if key.Use&call.NotKey == 0 {
			r.Keys = append(r.Keys, acl.Key{At: key.At, Needs: accessFor(key.Use)})
		}
	}
	r.ChannelPatterns = cmd.Is(call.NamesPatterns)
	switch {
	case cmd.Is(call.NamesChannel):
		r.Channels = 1
	case cmd.Is(call.NamesChannels | call.NamesPatterns):
		r.Channels = len(args) - 1
	}
	return r
}

func accessFor(use call.KeyUse) (needs acl.Access) {
	if use&call.Access != 0 {
		needs |= acl.Read
	}
	if use&(call.Insert|call.Update|call.Delete) != 0 {
		needs |= acl.Write
	}
	return needs
}

func (s *Set) logRefusal(cl *Client, refusal acl.Refusal) {
	switch {
	case cl.Call.InScript():
		refusal.Context = "lua"
	case cl.Tx.Open || cl.Call.Origin == call.FromTransaction:
		refusal.Context = "multi"
	default:
		refusal.Context = "toplevel"
	}
	s.Refusals.Add(refusal, cmp.Or(s.Current, cl).Describe(), s.clock.Time(), s.config.ACLLogMaxLen)
}

// EnforceRights closes the connections of deleted users, and of subscribers that may no longer have a channel.
func (s *Set) EnforceRights() {
	for cl := range s.All() {
		if cl.User.Deleted || !cl.mayKeepSubscriptions() {
			cl.Close(cl == s.Current)
		}
	}
}

func (cl *Client) mayKeepSubscriptions() bool {
	if cl.User.Unrestricted {
		return true
	}
	for kind := range topicKinds {
		for name := range cl.subscriptions.names[kind] {
			if !cl.User.AllowsChannel([]byte(name), kind == Patterns) {
				return false
			}
		}
	}
	return true
}
