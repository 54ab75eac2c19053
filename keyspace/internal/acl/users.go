package acl

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"ebb/internal/config"
)

// DefaultName is the user that a connection begins as.
const DefaultName = "default"

const maxUsers = 16384

// defaultRules are those of the default user unless it is declared.
const defaultRules = "on nopass ~* &* +@all"

var (
	errBadName      = errors.New("Usernames can't contain spaces or null characters")
	errLongName     = fmt.Errorf("a user's name may be at most %d bytes", maxNameBytes)
	errTooManyUsers = fmt.Errorf("there may be at most %d users", maxUsers)
)

// Users is all of the users. It keeps the setting requirepass true of the default one.
type Users struct {
	Default *User

	catalog  *Catalog
	settings *config.Settings
	named    map[string]*User
	password string // requirepass, when it was last applied
}

// NewUsers returns the default user alone. Replace brings in the declared ones.
func NewUsers(catalog *Catalog, settings *config.Settings) *Users {
	us := &Users{catalog: catalog, settings: settings}
	us.Default = us.stockDefault()
	us.named = map[string]*User{DefaultName: us.Default}
	return us
}

func (us *Users) stockDefault() *User {
	d := us.draft(DefaultName, nil)
	d.payloadFlag = "" // Redis 7.0 shows none for this user
	if err := d.applyAll(strings.Fields(defaultRules)); err != nil {
		panic("acl: the default user's rules: " + err.Error())
	}
	return &d.User
}

// draft begins a change to a user, or a new user if from is nil.
func (us *Users) draft(name string, from *User) *draft {
	d := &draft{User: User{Name: name}, catalog: us.catalog, allChannels: us.settings.ACLPubSubDefault == "allchannels"}
	if from == nil {
		d.reset()
		return d
	}
	d.User = *from
	d.passwords, d.Selectors, d.declared = slices.Clone(from.passwords), slices.Clone(from.Selectors), nil
	d.Selectors[0] = from.Selectors[0].draft()
	return d
}

// Get returns the user with that name, or nil.
func (us *Users) Get(name []byte) *User { return us.named[string(name)] }

// All returns the users in the order of their names.
func (us *Users) All() []*User {
	return slices.SortedFunc(maps.Values(us.named), func(a, b *User) int { return strings.Compare(a.Name, b.Name) })
}

// Authenticate returns the user if it is on and takes the password, or else nil.
func (us *Users) Authenticate(name, password []byte) *User {
	sum := sha256.Sum256(password) // first, so that an unknown name takes as long as a wrong password
	u := us.Get(name)
	if u == nil || !u.on || !u.noPassword && !u.hasPassword(sum) {
		return nil
	}
	return u
}

func checkName(name string) error {
	switch {
	case len(name) > maxNameBytes:
		return errLongName
	case name == "":
		return errors.New("a user's name cannot be empty")
	case hasSeparator(name):
		return errBadName
	}
	return nil
}

// Set applies all of the rules or none to a user, whom it creates if need be.
func (us *Users) Set(name string, rules []string) (*User, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	u := us.named[name]
	if u == nil && len(us.named) == maxUsers {
		return nil, errTooManyUsers
	}
	d := us.draft(name, u)
	if err := d.applyAll(rules); err != nil {
		return nil, err
	}
	if u == nil {
		u = new(User)
		us.named[name] = u
	}
	*u = d.User
	us.forgetStalePassword()
	return u, nil
}

// Delete removes a user other than the default one.
func (us *Users) Delete(u *User) {
	delete(us.named, u.Name)
	*u = User{Name: u.Name, Deleted: true}
}

// FollowSettings makes requirepass the default user's only password, if that setting has changed or force is set.
func (us *Users) FollowSettings(force bool) {
	if force || us.password != us.settings.RequirePass {
		us.password = us.settings.RequirePass
		us.setOnlyPassword(us.Default, us.password)
	}
}

func (us *Users) setOnlyPassword(u *User, password string) {
	d := us.draft(u.Name, u)
	d.noPassword, d.passwords = password == "", nil
	if password != "" {
		d.passwords = []digest{sha256.Sum256([]byte(password))}
	}
	_ = d.finish() // a user at the limit on size may pass it by this one password
	*u = d.User
}

// forgetStalePassword clears requirepass once it is no password of the default user. Otherwise CONFIG REWRITE would
// bring it back.
func (us *Users) forgetStalePassword() {
	if !us.Default.hasPassword(sha256.Sum256([]byte(us.password))) {
		us.password, us.settings.RequirePass = "", ""
	}
}

// Build makes users of their declarations, and changes nothing.
func (us *Users) Build(declarations []config.User) (map[string]*User, error) {
	if len(declarations) >= maxUsers {
		return nil, errTooManyUsers
	}
	built := map[string]*User{}
	for _, declared := range declarations {
		if err := checkName(declared.Name); err != nil {
			return nil, fmt.Errorf("%s: %w", declared.Where, err)
		}
		if built[declared.Name] != nil {
			return nil, fmt.Errorf("%s: Duplicate user '%s' found", declared.Where, declared.Name)
		}
		d := us.draft(declared.Name, nil)
		if err := d.applyAll(declared.Rules); err != nil {
			return nil, fmt.Errorf("%s: user %q: %w", declared.Where, declared.Name, explainInFile(err))
		}
		d.declared = declared.Rules
		built[declared.Name] = &d.User
	}
	if built[DefaultName] == nil {
		built[DefaultName] = us.stockDefault()
	}
	return built, nil
}

// explainInFile words a rule's error for a log. A word that is no rule at all may be part of a password with a space
// in it, so it is not shown.
func explainInFile(err error) error {
	bad, ok := errors.AsType[*RuleError](err)
	switch {
	case !ok:
		return err
	case strings.IndexByte("+-~%&(><#!", bad.Rule[0]) < 0:
		return errors.New("Syntax error: a word is not a rule (a password begins with >, and a key pattern with ~)")
	}
	return fmt.Errorf("rule %q: %w", bad.Rule, bad.Cause)
}

// Replace puts built users in the place of all present ones. A user whose name stays is changed in place.
// A default user that would be open takes requirepass, which is never dropped in favour of no password.
func (us *Users) Replace(built map[string]*User) {
	for name, old := range us.named {
		if next := built[name]; next != nil {
			*old = *next
			built[name] = old
		} else {
			us.Delete(old)
		}
	}
	us.named, us.password = built, us.settings.RequirePass
	if us.Default.noPassword && us.password != "" {
		declared := us.Default.declared
		us.setOnlyPassword(us.Default, us.password)
		us.Default.declared = declared
	}
	us.forgetStalePassword()
}

// Declarations returns what the settings must say to give the present users. A user that has not changed keeps the
// rules that declared it, and a default user that requirepass describes in full is left out.
func (us *Users) Declarations() (declarations []config.User) {
	stock := us.stockDefault()
	us.setOnlyPassword(stock, us.password)
	for _, u := range us.All() {
		rules := u.declared
		if rules == nil && u == us.Default && strings.Replace(u.text, " sanitize-payload", "", 1) == stock.text {
			continue
		}
		if rules == nil {
			rules = strings.Split(u.text, " ")
		}
		declarations = append(declarations, config.User{Name: u.Name, Rules: rules})
	}
	return declarations
}
