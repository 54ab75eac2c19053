package loader

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"ebb/internal/config"
)

type commandLine struct {
	action     Action
	file       string
	cpuProfile string
	flags      []directive
}

// parseCommandLine reads arguments as redis-server does: perhaps a file, then flags, each with the words up
// to the next flag as its value.
func parseCommandLine(args []string) (line commandLine, err error) {
	if len(args) > 0 && !strings.HasPrefix(args[0], "-") {
		args = slices.Concat([]string{"--config"}, args)
	}
	for len(args) > 0 {
		switch args[0] {
		case "-": // Redis reads standard input, and CONFIG REWRITE does not write there
			line.flags = append(line.flags, directive{name: "include", words: []string{"/dev/stdin"}, where: "-"})
			args = args[1:]
			continue
		case "--help", "-help", "-h":
			return commandLine{action: Help}, nil
		case "--version", "-version", "-v":
			return commandLine{action: Version}, nil
		case "--check-config", "--health-check":
			line.action = Check
			if args[0] == "--health-check" {
				line.action = CheckHealth
			}
			args = args[1:]
			if len(args) > 0 && !strings.HasPrefix(args[0], "-") {
				args = slices.Concat([]string{"--config"}, args)
			}
			continue
		}
		if !strings.HasPrefix(args[0], "--") {
			flag, _, _ := strings.Cut(args[0], "=")
			return line, fmt.Errorf("unexpected argument %.60q (a flag has two dashes, as in --port 7000)", flag)
		}
		name, words, rest := cutFlag(args)
		args = rest
		if err := line.add(name, words); err != nil {
			return line, err
		}
	}
	return line, nil
}

// cutFlag takes the first flag off args. Its value may be joined to it, as in --port=7000 or "--port 7000".
func cutFlag(args []string) (name string, words, rest []string) {
	name, rest = args[0][len("--"):], args[1:]
	if i := strings.IndexAny(name, "= "); i >= 0 {
		name, words = name[:i], joinedValue(name[:i], name[i], name[i+1:])
	} else if s := config.Lookup(name); s != nil && s.Shape == config.ShapeSecret && len(rest) > 0 {
		// A password may look like a flag. It is more likely a missing one if it is the name of a flag.
		if !strings.HasPrefix(rest[0], "--") || config.Lookup(rest[0][len("--"):]) == nil {
			words, rest = []string{rest[0]}, rest[1:]
		}
	}
	for len(rest) > 0 && !strings.HasPrefix(rest[0], "--") {
		words, rest = append(words, rest[0]), rest[1:]
	}
	return name, words, rest
}

// joinedValue returns the words of a value that shares one argument with its flag. No shell has read such an argument,
// so Redis splits and unquotes it as it would a line of its file. A value after "=" is taken exactly.
func joinedValue(name string, separator byte, value string) []string {
	if separator == '=' || config.Lookup(name) != nil && !strings.ContainsAny(value, `"'`) {
		return []string{value}
	}
	words, err := splitWords(value)
	if err != nil {
		return []string{value} // a lone quote is part of the value
	}
	return words
}

func (line *commandLine) add(name string, words []string) error {
	if name == "config" {
		if len(words) != 1 || words[0] == "" || line.file != "" {
			return errors.New("give one file of settings, as --config FILE or as the first argument")
		}
		line.file = words[0]
		return nil
	}
	if name == "cpuprofile" {
		if len(words) != 1 {
			return errors.New("--cpuprofile needs the name of one file")
		}
		line.cpuProfile = words[0]
		return nil
	}
	line.flags = append(line.flags, directive{name: name, words: words, where: "--" + printable(name)})
	return nil
}

// joinWords makes a setting's text of the words that follow its name in a flag or a redis.conf.
func joinWords(name string, words []string) (string, error) {
	switch s := config.Lookup(name); {
	case s == nil:
	case len(words) == 0 && s.Name != "save":
		return "", fmt.Errorf("%s needs a value", s.Name)
	case len(words) > 1 && s.Shape != config.ShapeList && s.Shape != config.ShapeSize:
		const hint = "a value with spaces needs quotes, and a comment its own line"
		return "", fmt.Errorf("%s takes one value, not %d (%s)", s.Name, len(words), hint)
	}
	return strings.Join(words, " "), nil
}

const envPrefix = "EBB_"

// serviceLink matches the variables that Kubernetes gives every pod for a service whose name begins with
// "ebb". One of them is EBB_PORT=tcp://10.0.0.1:6379.
var serviceLink = regexp.MustCompile(
	`^EBB_(\w+_)?(SERVICE_(HOST|PORT\w*)=|PORT_\d+_(TCP|UDP|SCTP)\w*=|PORT=(tcp|udp|sctp)://)`)

func parseEnvironment(environ []string) (assignments []assignment) {
	for _, variable := range environ {
		if !strings.HasPrefix(variable, envPrefix) || serviceLink.MatchString(variable) {
			continue
		}
		name, text, _ := strings.Cut(variable, "=")
		where := "$" + printable(name)
		assignments = append(assignments, assignment{name: name[len(envPrefix):], text: text, where: where})
	}
	return assignments
}
