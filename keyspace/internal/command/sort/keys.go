package sort

import (
	"strings"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/resp"
)

func sourceKey(found []call.KeyArg, _ resp.Command) []call.KeyArg {
	return append(found, call.KeyArg{At: 1, Use: call.RO | call.Access})
}

func sortKeys(found []call.KeyArg, args resp.Command) []call.KeyArg {
	found = sourceKey(found, args)
	sources := len(found)
	eachOption(args, func(option []byte, at int) {
		if call.IsWord(option, "store") {
			found = append(found[:sources], call.KeyArg{At: at, Use: call.OW | call.Update})
		}
	})
	return found
}

// eachOption visits the options that have a value, with the place of that value.
func eachOption(args resp.Command, visit func(option []byte, at int)) {
	for i := 2; i < len(args)-1; i++ {
		switch option := args[i]; {
		case call.IsWord(option, "limit"):
			i += 2
		case call.IsWord(option, "by"), call.IsWord(option, "get"), call.IsWord(option, "store"):
			i++
			visit(option, i)
		}
	}
}

func sortPatterns(args resp.Command) (patterns []call.Pattern) {
	eachOption(args, func(option []byte, at int) {
		if p := parseSortPattern(args[at]); p.varies && !call.IsWord(option, "store") {
			keys := db.Pattern{Prefix: p.prefix, Suffix: p.suffix}
			patterns = append(patterns, call.Pattern{Pattern: keys, Option: strings.ToUpper(string(option))})
		}
	})
	return patterns
}
