package servertest

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// A Word draws one argument, or a part of one.
type Word func(*rand.Rand) string

// OneOf draws one of the choices.
func OneOf(choices ...string) Word {
	return func(r *rand.Rand) string { return choices[r.IntN(len(choices))] }
}

// IntIn draws an integer from low to high, both included.
func IntIn(low, high int) Word {
	return func(r *rand.Rand) string { return strconv.Itoa(low + r.IntN(high-low+1)) }
}

// Mostly draws from usual nine times in ten, and otherwise from rare.
func Mostly(usual, rare Word) Word {
	return func(r *rand.Rand) string {
		if r.IntN(10) == 0 {
			return rare(r)
		}
		return usual(r)
	}
}

var builtinWords = map[string]Word{
	"key":    OneOf("k0", "k1", "k2", "k3", "k4", "k5"),
	"member": OneOf(strings.Fields("a b c d e f g h aa ab ba zz 0 1 2 3 7 10 -1 -5 300 70000 5000000000 007")...),
	"value": Mostly(
		OneOf("a", "b", "c", "hello", "0", "1", "-7", "42", "3.5"),
		OneOf("", " ", "\x00\xff\r\n", "9223372036854775807", strings.Repeat("m", 70), strings.Repeat("long ", 60))),
	"int": Mostly(IntIn(-10, 10),
		OneOf("9223372036854775807", "-9223372036854775808", "9223372036854775808", "1.5", "x", "")),
	"index": IntIn(-8, 8),
	"count": IntIn(0, 6),
	"float": Mostly(OneOf("0", "1", "2", "3", "-1", "-2.5", "0.5", "1.25", "100", "1e3"),
		OneOf("inf", "-inf", "nan", "x", "")),
	"ttl": OneOf("1000000", "2000000", "3000000", "50000000"),
}

var (
	templateToken = regexp.MustCompile(`[\[\]()|]|[^\s\[\]()|]+`)
	placeholder   = regexp.MustCompile(`<[\w-]+>`)
)

// An expansion appends the arguments that a part of a template stands for.
type expansion func(r *rand.Rand, args []string) []string

type templateParser struct {
	tokens []string
	words  map[string]Word
	err    error
}

// Generator returns a function that draws a command from one of the templates, which are as in a [Sequence].
func Generator(t testing.TB, templates []string, words map[string]Word) func(*rand.Rand) []string {
	t.Helper()
	generators := make([]func(*rand.Rand) []string, len(templates))
	for i, template := range templates {
		var err error
		generators[i], err = compileTemplate(template, words)
		if err != nil {
			t.Fatal(err)
		}
	}
	return func(r *rand.Rand) []string { return generators[r.IntN(len(generators))](r) }
}

func compileTemplate(template string, words map[string]Word) (func(*rand.Rand) []string, error) {
	tokens := templateToken.FindAllString(strings.ReplaceAll(template, "...", " ... "), -1)
	p := templateParser{tokens: tokens, words: words}
	expand := p.choices("")
	if p.err != nil {
		return nil, fmt.Errorf("template %q: %w", template, p.err)
	}
	return func(r *rand.Rand) []string { return expand(r, nil) }, nil
}

// next returns "" at the end of the template.
func (p *templateParser) next() string {
	if len(p.tokens) == 0 {
		return ""
	}
	token := p.tokens[0]
	p.tokens = p.tokens[1:]
	return token
}

// choices parses alternatives up to the token closer.
func (p *templateParser) choices(closer string) expansion {
	alternatives := [][]expansion{nil}
	for token := p.next(); token != closer && p.err == nil; token = p.next() {
		parts := &alternatives[len(alternatives)-1]
		switch {
		case token == "|":
			alternatives = append(alternatives, nil)
		case token == "(":
			*parts = append(*parts, p.choices(")"))
		case token == "[":
			*parts = append(*parts, repeated(p.choices("]"), 0, 1))
		case token == "..." && len(*parts) > 0:
			last := &(*parts)[len(*parts)-1]
			*last = repeated(*last, 1, 4)
		case token == "" || token == ")" || token == "]" || token == "...":
			p.err = fmt.Errorf("found %q where %q should be", token, closer)
		default:
			*parts = append(*parts, p.argument(token))
		}
	}
	return func(r *rand.Rand, args []string) []string {
		for _, part := range alternatives[r.IntN(len(alternatives))] {
			args = part(r, args)
		}
		return args
	}
}

func repeated(part expansion, least, most int) expansion {
	return func(r *rand.Rand, args []string) []string {
		for range least + r.IntN(most-least+1) {
			args = part(r, args)
		}
		return args
	}
}

func (p *templateParser) argument(token string) expansion {
	words := map[string]Word{}
	for _, mark := range placeholder.FindAllString(token, -1) {
		name := strings.Trim(mark, "<>")
		words[mark] = p.words[name]
		if words[mark] == nil {
			words[mark] = builtinWords[name]
		}
		if words[mark] == nil {
			p.err = fmt.Errorf("there is no word %s", mark)
		}
	}
	return func(r *rand.Rand, args []string) []string {
		return append(args, placeholder.ReplaceAllStringFunc(token, func(mark string) string { return words[mark](r) }))
	}
}
