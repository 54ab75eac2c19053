package table

import (
	"regexp"
	"slices"
	"strings"
)

// An Argument is a node of a Spec's Syntax, in the terms of COMMAND DOCS, from which redis-cli makes its hints.
type Argument struct {
	Name, Kind, Token            string
	Optional, Multiple, Repeated bool // repeated: its token comes before each value
	Parts                        []Argument
}

var syntaxWord = regexp.MustCompile(`[\[\]<>|]|[^\[\]<>|\s]+`)

// ParseSyntax reads words in capitals as tokens and others as values, [a] as optional, <a> as a group, a|b
// as a choice, and "a [a ...]" as one or more.
func ParseSyntax(syntax string) []Argument {
	words := syntaxWord.FindAllString(syntax, -1)
	return parseSequence(&words)
}

// parseSequence reads up to the end of a choice or group.
func parseSequence(words *[]string) (sequence []Argument) {
	for len(*words) > 0 && !strings.ContainsAny((*words)[0], "]>|") {
		word := (*words)[0]
		*words = (*words)[1:]
		next := Argument{Name: strings.ToLower(word), Kind: "string"}
		switch {
		case word == "[" || word == "<":
			next = parseGroup(words)
			next.Optional = next.Optional || word == "["
		case word == "key":
			next.Kind = "key"
		case word != "..." && word == strings.ToUpper(word):
			next.Kind, next.Token = "pure-token", word
		}
		sequence = appendArgument(sequence, next)
	}
	return sequence
}

func parseGroup(words *[]string) Argument {
	var choices []Argument
	for more := true; more; {
		choices = append(choices, block(parseSequence(words)))
		more = len(*words) > 0 && (*words)[0] == "|"
		*words = (*words)[min(1, len(*words)):]
	}
	if len(choices) == 1 {
		return choices[0]
	}
	return Argument{Name: choices[0].Name, Kind: "oneof", Parts: choices}
}

func block(parts []Argument) Argument {
	if len(parts) == 1 {
		return parts[0]
	}
	return Argument{Name: "group", Kind: "block", Parts: parts}
}

// appendArgument joins a value to the token before it, and folds a repetition into what it repeats.
func appendArgument(sequence []Argument, next Argument) []Argument {
	last := len(sequence) - 1
	if n := len(next.Parts) - 1; n > 0 && n <= len(sequence) && next.Parts[n].Name == "..." {
		head := len(sequence) - n
		repeated := block(slices.Clone(sequence[head:]))
		if first := &sequence[head]; n > 1 && next.Parts[0].Token == "" {
			repeated.Token, repeated.Parts[0].Token = first.Token, ""
		}
		repeated.Multiple, repeated.Repeated = true, n == 1 && next.Parts[0].Token != ""
		return append(sequence[:head], repeated)
	}
	if last >= 0 && sequence[last].Kind == "pure-token" && !sequence[last].Optional && next.Token == "" &&
		!next.Optional && next.Name != "..." {
		next.Token = sequence[last].Token
		return append(sequence[:last], next)
	}
	return append(sequence, next)
}
