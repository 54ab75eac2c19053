package acl

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// The limits on a user.
const (
	maxRules     = 16384 // in one change, and in all of a user's selectors together
	maxRuleBytes = 64 << 10
	maxUserBytes = 1 << 20
	maxNameBytes = 1024
	maxPasswords = 256
	maxSelectors = 256
)

var (
	errNoSuchPassword = errors.New("The password you are trying to remove from the user does not exist")
	errBadHash        = errors.New(
		"The password hash must be exactly 64 characters and contain only lowercase hexadecimal characters")
	errLongRule = fmt.Errorf("a rule may be at most %d bytes", maxRuleBytes)
	errTooLarge = fmt.Errorf("a user may have at most %d rules of %d bytes in all, %d passwords and %d selectors",
		maxRules, maxUserBytes, maxPasswords, maxSelectors)
)

type digest = [sha256.Size]byte

// A User is changed in place, so a client that points to one always has its present rights.
type User struct {
	// Unrestricted is set if the user may do everything, so that no request needs checking.
	Unrestricted bool
	// Open is set if the user is on and takes any password.
	Open bool
	// Deleted is set once the user is gone. It then has no rights.
	Deleted bool

	Name      string
	Selectors []*Selector // the first is the one that rules outside parentheses change

	on, noPassword bool
	payloadFlag    string // kept for ACL LIST; ebb checks every payload whatever it says
	passwords      []digest
	text           string   // the rules as ACL LIST shows them
	declared       []string // the rules in the settings, until the user is changed
}

// A RuleError is a rule that cannot be applied.
type RuleError struct {
	Rule  string // without any password
	Cause error
}

func (e *RuleError) Error() string {
	return fmt.Sprintf("Error in ACL SETUSER modifier '%s': %v", e.Rule, e.Cause)
}

// withoutPasswords cuts a rule short where a password or its hash begins.
func withoutPasswords(rule string) string {
	const longestShown = 256
	rule = rule[:min(len(rule), longestShown)]
	for i := range len(rule) {
		beginsWord := i == 0 || rule[i-1] == '(' || isSeparator(rune(rule[i-1]))
		if beginsWord && strings.IndexByte("><#!", rule[i]) >= 0 {
			return rule[:i+1] + "(redacted)"
		}
	}
	return rule
}

// A draft is a user while rules are applied to it. A change that fails leaves the user as it was.
type draft struct {
	User
	catalog     *Catalog
	allChannels bool // whether a new selector has them
}

func (d *draft) reset() {
	d.User = User{Name: d.Name, payloadFlag: "sanitize-payload", Selectors: []*Selector{{allChannels: d.allChannels}}}
}

func (d *draft) applyAll(words []string) error {
	rules, err := joinSelectors(words)
	if err != nil {
		return err
	}
	for _, rule := range rules {
		if err := d.apply(rule); err != nil {
			return &RuleError{withoutPasswords(rule), err}
		}
	}
	return d.finish()
}

// joinSelectors makes one rule of the words from an opening parenthesis to a closing one.
func joinSelectors(words []string) (rules []string, err error) {
	size := 0
	for _, word := range words {
		size += len(word)
	}
	if len(words) > maxRules || size > maxUserBytes {
		return nil, errTooLarge
	}
	for len(words) > 0 {
		last := 0
		if strings.HasPrefix(words[0], "(") {
			last = slices.IndexFunc(words, func(word string) bool { return strings.HasSuffix(word, ")") })
		}
		if last < 0 {
			return nil, fmt.Errorf("Unmatched parenthesis in acl selector starting at '%s'.",
				withoutPasswords(words[0]))
		}
		rules, words = append(rules, strings.Join(words[:last+1], " ")), words[last+1:]
	}
	return rules, nil
}

func (d *draft) apply(rule string) error {
	if len(rule) > maxRuleBytes {
		return errLongRule
	}
	switch word := lowerASCII(rule); word {
	case "":
	case "on", "off":
		d.on = word == "on"
	case "nopass", "resetpass":
		d.noPassword, d.passwords = word == "nopass", nil
	case "sanitize-payload", "skip-sanitize-payload":
		d.payloadFlag = word
	case "clearselectors":
		d.Selectors = d.Selectors[:1]
	case "reset":
		d.reset()
	default:
		switch rule[0] {
		case '>', '<', '#', '!':
			return d.changePassword(rule)
		case '(':
			return d.addSelector(rule[1 : len(rule)-1])
		}
		return d.Selectors[0].apply(d.catalog, rule)
	}
	return nil
}

func (d *draft) changePassword(rule string) error {
	sum := sha256.Sum256([]byte(rule[1:]))
	if rule[0] == '#' || rule[0] == '!' {
		decoded, err := hex.DecodeString(rule[1:])
		if err != nil || len(decoded) != sha256.Size || rule != lowerASCII(rule) {
			return errBadHash
		}
		sum = digest(decoded)
	}
	i := slices.Index(d.passwords, sum)
	switch adds := rule[0] == '>' || rule[0] == '#'; {
	case !adds && i < 0:
		return errNoSuchPassword
	case !adds:
		d.passwords = slices.Delete(d.passwords, i, i+1)
	case i < 0 && len(d.passwords) == maxPasswords:
		return errTooLarge
	case i < 0:
		d.passwords, d.noPassword = append(d.passwords, sum), false
	}
	return nil
}

func (d *draft) addSelector(rules string) error {
	if len(d.Selectors) > maxSelectors {
		return errTooLarge
	}
	s := &Selector{allChannels: d.allChannels}
	for rule := range strings.FieldsFuncSeq(rules, isSeparator) {
		if err := s.apply(d.catalog, rule); err != nil {
			return err
		}
		if strings.HasSuffix(rule, ")") {
			return errSyntax // it would end the selector when the rules are read back
		}
	}
	d.Selectors = append(d.Selectors, s)
	return nil
}

// finish compiles the selectors that are new or changed.
func (d *draft) finish() error {
	words := d.Flags()
	for _, hash := range d.Passwords() {
		words = append(words, "#"+hash)
	}
	for i, s := range d.Selectors {
		if s.commands.allowed == nil {
			s.compile(d.catalog)
		}
		text := s.String()
		if i > 0 {
			text = "(" + text + ")"
		}
		if i > 0 && len(text) > maxRuleBytes {
			return errLongRule
		}
		words = append(words, text)
	}
	d.text = strings.Join(words, " ")
	if len(d.text) > maxUserBytes || strings.Count(d.text, " ") >= maxRules {
		return errTooLarge
	}
	d.Open = d.on && d.noPassword
	d.Unrestricted = slices.ContainsFunc(d.Selectors, (*Selector).allowsEverything)
	return nil
}

// Flags returns the user's flags, as ACL GETUSER shows them.
func (u *User) Flags() []string {
	flags := []string{"off"}
	if u.on {
		flags[0] = "on"
	}
	if u.noPassword {
		flags = append(flags, "nopass")
	}
	if u.payloadFlag != "" {
		flags = append(flags, u.payloadFlag)
	}
	return flags
}

// Passwords returns the SHA-256 hashes of the passwords, in hexadecimal.
func (u *User) Passwords() []string {
	hashes := make([]string, len(u.passwords))
	for i, sum := range u.passwords {
		hashes[i] = hex.EncodeToString(sum[:])
	}
	return hashes
}

// NeedsNoPassword reports whether the user has the flag nopass.
func (u *User) NeedsNoPassword() bool { return u.noPassword }

// hasPassword compares hashes, and all of them, so that its time tells nothing of a password.
func (u *User) hasPassword(sum digest) bool {
	matches := 0
	for _, known := range u.passwords {
		matches |= subtle.ConstantTimeCompare(sum[:], known[:])
	}
	return matches == 1
}

// String returns the user's line in ACL LIST and in an ACL file.
func (u *User) String() string { return "user " + u.Name + " " + u.text }
