package acl

import (
	"fmt"
	"strings"

	"ebb/internal/config"
)

// ParseFile reads the lines of an ACL file, which has no quotes. Unlike Redis, it passes over comments.
func ParseFile(name string, lines []string) (declarations []config.User, err error) {
	for i, line := range lines {
		words := strings.FieldsFunc(line, isSeparator)
		if len(words) == 0 || words[0][0] == '#' {
			continue
		}
		where := fmt.Sprintf("%s:%d", name, i+1)
		if len(words) < 2 || lowerASCII(words[0]) != "user" {
			return nil, fmt.Errorf("%s: a line should start with user keyword followed by the username", where)
		}
		declarations = append(declarations, config.User{Name: words[1], Rules: words[2:], Where: where})
	}
	return declarations, nil
}

// FileText returns the ACL file that gives the present users.
func (us *Users) FileText() []byte {
	var text []byte
	for _, u := range us.All() {
		text = append(append(text, u.String()...), '\n')
	}
	return text
}
