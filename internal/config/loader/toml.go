package loader

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/BurntSushi/toml"

	"ebb/internal/config"
)

// The TOML library does not say on which lines a key stands, which errors and Rewrite both need. So a file
// is handed to it one statement at a time.

const (
	maxStatementLines = 200
	maxStatementSize  = 16 << 10
)

func parseTOML(name string, f *file) (err error) {
	table := "" // the directive of the table that the lines are in
	f.firstTable = len(f.lines)
	for i := 0; i < len(f.lines); {
		var a assignment
		length := 1
		switch {
		case isBlankOrComment(f.lines[i]):
		case isTableHeader(f.lines[i]):
			f.firstTable = min(f.firstTable, i)
			table, err = parseTableHeader(f.lines[i])
		case table != "":
			a, length, err = parseTableEntry(table, f.lines[i:])
		default:
			a, length, err = parseStatement(f.lines[i:])
		}
		if err != nil {
			return fmt.Errorf("%s: %w", place(name, i), err)
		}
		if a.name != "" {
			a.where, a.first, a.end = place(name, i), i, i+length
			f.assignments = append(f.assignments, a)
		}
		i += length
	}
	return nil
}

// parseStatement reads the statement that lines begin with, and returns how many lines it takes.
func parseStatement(lines []string) (a assignment, length int, err error) {
	key, literal, isAssignment := strings.Cut(strings.TrimSpace(lines[0]), "=")
	key, literal = strings.TrimSpace(key), strings.TrimSpace(literal)
	if !isAssignment || key == "" {
		return a, 0, errors.New("expected name = value (a comment begins with #, " +
			"and the name of a file in redis.conf's syntax must not end in .toml)")
	}
	a.name = strings.Trim(key, `"'`)
	s := config.Lookup(a.name)
	if table := config.Fold(a.name); table == userDirective || tomlTables[table] != "" {
		return a, 0, errors.New("users and new names of commands go in the tables [users] and [rename-command], " +
			"at the end of the file")
	}
	if s == nil && config.LookupFixed(a.name) == nil {
		if strings.Contains(a.name, ".") {
			return a, 0, fmt.Errorf("the dotted key %.60q names a setting in a table, "+
				"and ebb's settings are flat", a.name)
		}
		// Of a line such as "requirepass abc=def", only the first word may be shown.
		first, _, _ := strings.Cut(a.name, " ")
		if config.Lookup(first) != nil {
			return a, 0, fmt.Errorf("expected = after %s", config.Fold(first))
		}
		return a, 0, unknownSetting(a.name, fromTOML)
	}

	value, err := decodeTOML(literal)
	spans := strings.HasPrefix(literal, "[") || strings.HasPrefix(literal, `"""`) || strings.HasPrefix(literal, "'''")
	for length = 1; err != nil && spans && length < min(len(lines), maxStatementLines); length++ {
		if length == 1 {
			_, literal, _ = strings.Cut(lines[0], "=") // the spaces that end the line may be inside a string
		}
		literal += "\n" + lines[length]
		value, err = decodeTOML(literal)
	}
	if err != nil {
		return a, 0, syntaxError(a.name, s, err)
	}
	literal, a.comment = cutComment(literal)
	a.text, err = tomlText(s, value, strings.TrimSpace(literal))
	if err != nil {
		return a, 0, fmt.Errorf("bad value for %s: %w", config.Fold(a.name), err)
	}
	return a, length, nil
}

var errLongStatement = fmt.Errorf("a value may be at most %s", config.FormatSize(maxStatementSize))

func decodeTOML(literal string) (any, error) {
	if len(literal) > maxStatementSize {
		return nil, errLongStatement
	}
	var statement struct{ Value any }
	_, err := toml.Decode("Value = "+literal+"\n", &statement)
	return statement.Value, err
}

func syntaxError(name string, s *config.Setting, err error) error {
	cause := "not a TOML value" // the library's own message may quote a password
	if parseErr, ok := errors.AsType[toml.ParseError](err); !ok {
		return fmt.Errorf("bad value for %s: %w", config.Fold(name), err)
	} else if s != nil && s.Shape != config.ShapeSecret {
		cause = printable(parseErr.Message)
	}
	const hint = `all but plain numbers, true and false need straight quotes, as in "100mb"`
	return fmt.Errorf("bad value for %s: %s (%s)", config.Fold(name), cause, hint)
}

// cutComment splits a valid literal at the # that begins the comment on its last line.
func cutComment(literal string) (value, comment string) {
	const maxTries = 64 // a # inside a string costs one try
	i := strings.LastIndexByte(literal, '\n') + 1
	for range maxTries {
		next := strings.IndexByte(literal[i:], '#')
		if next < 0 {
			break
		}
		i += next
		if _, err := decodeTOML(literal[:i]); err == nil {
			value = strings.TrimRight(literal[:i], " \t")
			return value, literal[len(value):]
		}
		i++
	}
	return literal, ""
}

// tomlText turns a TOML value into a setting's text. s is nil for a fixed setting.
func tomlText(s *config.Setting, value any, literal string) (string, error) {
	shape := config.ShapeList
	if s != nil {
		shape = s.Shape
	}
	if text, ok := value.(string); ok {
		return text, nil
	}
	items, isArray := value.([]any)
	_, isFloat := value.(float64)
	switch {
	case isArray && shape == config.ShapeList:
		return flatten(items)
	case isArray && len(items) > 0 && (shape == config.ShapeSecret || shape == config.ShapeText):
		return tomlBytes(items)
	case shape == config.ShapeSecret || shape == config.ShapeText:
		return "", errors.New("it must be a string, in quotes")
	case isArray:
		return "", errors.New("it takes one value, not an array")
	case isFloat || shape == config.ShapeMode:
		// These go by their digits: 1.000 is not 1 to everyone, and neither 770 nor 0o770 is decimal.
		return literal, nil
	}
	return flatten([]any{value})
}

func flatten(items []any) (text string, err error) {
	words := make([]string, len(items))
	for i, item := range items {
		switch item := item.(type) {
		case string:
			words[i] = item
		case bool:
			words[i] = config.YesOrNo(item)
		case int64, float64:
			words[i] = fmt.Sprint(item)
		case []any:
			words[i], err = flatten(item)
			if err != nil {
				return "", err
			}
		default:
			return "", errors.New("no setting is a table or a date")
		}
	}
	return strings.Join(words, " "), nil
}

// tomlBytes reads text that is not UTF-8, which no TOML string can hold, from an array of its bytes.
func tomlBytes(items []any) (string, error) {
	text := make([]byte, len(items))
	for i, item := range items {
		n, ok := item.(int64)
		if !ok || n < 0 || n > 255 {
			return "", errors.New("it must be a string, in quotes")
		}
		text[i] = byte(n)
	}
	return string(text), nil
}

// tomlLiteral writes a setting's text as a TOML value.
func tomlLiteral(shape config.Shape, text string) string {
	_, notInteger := strconv.ParseUint(text, 10, 63)
	switch {
	case shape == config.ShapeBoolean:
		return strconv.FormatBool(text == "yes")
	case shape == config.ShapeInteger, shape == config.ShapeSize && notInteger == nil:
		return text
	case !utf8.ValidString(text):
		return strings.ReplaceAll(fmt.Sprintf("%d", []byte(text)), " ", ", ")
	}
	var b strings.Builder
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			b.WriteString(`\` + string(r))
		case unicode.IsPrint(r):
			b.WriteRune(r)
		case r <= 0xffff:
			fmt.Fprintf(&b, `\u%04X`, r)
		default:
			fmt.Fprintf(&b, `\U%08X`, r)
		}
	}
	return `"` + b.String() + `"`
}
