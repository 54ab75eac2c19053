package config

import "math"

// Security holds the settings under "Users" in the manual.
type Security struct {
	ACLFile          string
	ACLLogMaxLen     int
	ACLPubSubDefault string
	// These come from directives that may be repeated, and are not in the table.
	Users   []User
	Renames []Rename
}

// A User is a user's name with the rules of ACL SETUSER.
type User struct {
	Name  string
	Rules []string
	Where string // file:line, or a flag
}

// A Rename gives a command another name, or with "" none.
type Rename struct{ Name, NewName, Where string }

var securitySettings = []*Setting{{
	Name: "aclfile", Default: "", Access: Immutable,
	About: "A file of users, which ACL LOAD reads and ACL SAVE writes. With it, no other setting may declare a user.",
	kind:  path(func(s *Settings) *string { return &s.ACLFile }),
}, {
	Name: "acllog-max-len", Default: "128",
	About: "The most refusals that ACL LOG keeps.",
	kind:  integer(0, math.MaxInt32, func(s *Settings) *int { return &s.ACLLogMaxLen }),
}, {
	Name: "acl-pubsub-default", Default: "resetchannels",
	About: "The channels that a new user may use: resetchannels is none, and allchannels is all.",
	kind:  choice([]string{"allchannels", "resetchannels"}, func(s *Settings) *string { return &s.ACLPubSubDefault }),
}}
