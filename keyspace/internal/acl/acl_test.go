package acl

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"ebb/internal/config"
	_ "ebb/internal/testkit/seeded"
	"ebb/keyspace/internal/glob"
)

func newTestUsers() *Users {
	catalog := NewCatalog([]Command{
		{"get", []string{"read", "fast"}}, {"set", []string{"write"}}, {"select", []string{"fast"}},
		{"config", nil}, {"config|get", []string{"admin", "read"}}, {"config|set", []string{"admin"}},
	}, func(name string) bool { return name == "pfdebug" })
	return NewUsers(catalog, &config.Settings{})
}

// verdicts tries every command on a few keys and channels.
func verdicts(u *User) (all []Verdict) {
	for command := range 6 {
		for _, name := range []string{"0", "a", "ab", "b"} {
			args := [][]byte{nil, []byte(name)}
			for needs := range ReadWrite + 1 {
				all = append(all, u.Check(&Request{Command: command, Args: args, Keys: []Key{{1, needs}}}))
			}
			all = append(all, u.Check(&Request{Command: command, Args: args, Channels: 1}))
		}
	}
	return all
}

// Rules that are refused change nothing. Others give a user whom an ACL file brings back with the same rights.
func FuzzRules(f *testing.F) {
	for _, seed := range []string{
		"on,>secret,~a*,+get", "+@all,-@admin,+config|get,allkeys,allchannels", "%R~*,%W~*,%R~a", "+select|0,-@fast",
		"(+get ~a),(,+set,%W~b,),clearselectors", "#" + strings.Repeat("a", 64), "&a,&[ab]*,resetchannels,&b",
		"(~a)),+pfdebug", "~(a,&b)", "(", "()", "%~a", "~", "+", "-config,+config|set,reset", "~a\nuser x", "<a",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, rules string) {
		users := newTestUsers()
		u, _ := users.Set("ann", []string{"+get", "~b"})
		before, rights := u.String(), verdicts(u)
		if _, err := users.Set("ann", strings.Split(rules, ",")); err != nil {
			if u.String() != before || !slices.Equal(verdicts(u), rights) {
				t.Fatalf("%v, but the user is now %s", err, u)
			}
			return
		}
		declarations, err := ParseFile("file", strings.Split(string(users.FileText()), "\n"))
		if err != nil {
			t.Fatal(err)
		}
		built, err := users.Build(declarations)
		if err != nil || len(built) != 2 {
			t.Fatalf("%s gives %d users, %v", u, len(built), err)
		}
		if again := built["ann"]; again.String() != u.String() || !slices.Equal(verdicts(again), verdicts(u)) {
			t.Fatalf("%s comes back as %s", u, again)
		}
		if u.Unrestricted && slices.ContainsFunc(verdicts(u), func(v Verdict) bool { return v.Reason != Allowed }) {
			t.Fatalf("%s passes for unrestricted", u)
		}
	})
}

func TestPatternSetMatchesAsItsGlobsDo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		patterns := rapid.SliceOfN(rapid.StringMatching(`[abc]{1,4}[*?]?|\*`), 0, 40).Draw(t, "patterns")
		set := newPatternSet(patterns)
		for _, name := range rapid.SliceOf(rapid.StringMatching(`[abc]{0,5}`)).Draw(t, "names") {
			want := slices.ContainsFunc(patterns, func(p string) bool { return glob.Match([]byte(p), []byte(name)) })
			if set.matches([]byte(name)) != want {
				t.Fatalf("%q: want %v", name, want)
			}
		}
	})
}

func TestShortenedCommandRulesGiveTheSameRights(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rule := rapid.StringMatching(`[+-](get|set|select|config|config\|[gs]et|@read|@fast|@admin|@all)|\+select\|0`)
		users, whole := newTestUsers(), commandRules{}
		for _, next := range rapid.SliceOf(rule).Draw(t, "rules") {
			u, err := users.Set("ann", []string{next})
			if err != nil || whole.add(users.catalog, next) != nil {
				t.Fatal(next, err)
			}
			got, want := u.Selectors[0].commands, whole.compile(users.catalog)
			selectZero := &Request{Command: 2, Args: [][]byte{nil, []byte("0")}}
			if !slices.Equal(got.allowed, want.allowed) ||
				got.allowsFirstArgument(selectZero) != want.allowsFirstArgument(selectZero) {
				t.Fatalf("%s differs from %s", u, &whole)
			}
		}
	})
}
