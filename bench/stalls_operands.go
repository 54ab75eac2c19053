package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// An operand is a word in braces, in a case. With n as the number of items, a million at full scale:
//
//	{zset}        a key that holds the fixture of that name, which the case must not change
//	{copy:zset}   a key that holds a copy of it, to change
//	{dump:zset}   its DUMP
//	{members}     n arguments, from the argument list of that name
//	{n}, {half}   n and n/2
//	{port}        the port of another server
//
// fixtures and argumentLists are filled by the families that define them.
var (
	fixtures      = map[string]func(s *server, key string, n int) error{}
	argumentLists = map[string]func(n int) []string{}
)

// collection returns a fixture that a command such as SADD fills with item(0) to item(n-1).
func collection(command string, item func(i int) []string) func(*server, string, int) error {
	return func(s *server, key string, n int) error { return s.addItems([]string{command, key}, n, item) }
}

// repeated returns an argument list of item(0) to item(n-1).
func repeated(item func(i int) []string) func(int) []string {
	return func(n int) (args []string) {
		for i := range n {
			args = append(args, item(i)...)
		}
		return args
	}
}

func member(i int) []string { return []string{numbered("m:", i)} }

func init() { argumentLists["members"] = repeated(member) }

// Cases run in database 0, which is flushed after each. Fixtures are built once, and wait in this one.
const fixtureDB = "1"

// A caseServer is a server that runs one family's cases.
type caseServer struct {
	*server
	items     int
	otherPort string
	built     map[string]bool // fixtures
	inUse     map[string]bool // the keys of fixtures and copies in database 0; true for a fixture
}

func newCaseServer(s *server, items int, otherPort string) *caseServer {
	return &caseServer{s, items, otherPort, map[string]bool{}, map[string]bool{}}
}

// expand returns the commands of a case, and puts the data that they name into database 0.
func (s *caseServer) expand(text string) (commands [][]string, err error) {
	for command := range strings.SplitSeq(text, ";") {
		var args []string
		for word := range strings.FieldsSeq(command) {
			expanded := []string{word}
			if strings.HasPrefix(word, "{") && !strings.ContainsAny(word, `"`) {
				expanded, err = s.operand(strings.Trim(word, "{}"))
			}
			if err != nil {
				return nil, fmt.Errorf("%s: %w", word, err)
			}
			args = append(args, expanded...)
		}
		commands = append(commands, args)
	}
	return commands, nil
}

func (s *caseServer) operand(name string) ([]string, error) {
	switch form, fixture, _ := strings.Cut(name, ":"); {
	case name == "n":
		return []string{strconv.Itoa(s.items)}, nil
	case name == "half":
		return []string{strconv.Itoa(s.items / 2)}, nil
	case name == "port":
		return []string{s.otherPort}, nil
	case argumentLists[name] != nil:
		return argumentLists[name](s.items), nil
	case form == "copy":
		return []string{name}, s.copyFixture(fixture, name)
	case form == "dump":
		useErr := s.useFixture(fixture)
		reply, err := s.Do("DUMP", fixture)
		return []string{reply.Text}, errors.Join(useErr, err)
	}
	return []string{name}, s.useFixture(name)
}

func (s *caseServer) useFixture(name string) error {
	switch {
	case fixtures[name] == nil:
		return errors.New("there is no such operand")
	case s.inUse[name]:
		return nil
	}
	s.inUse[name] = true
	if s.built[name] {
		return s.do([]string{"SELECT", fixtureDB}, []string{"MOVE", name, "0"}, []string{"SELECT", "0"})
	}
	if err := fixtures[name](s.server, name, s.items); err != nil {
		delete(s.inUse, name)
		return err
	}
	s.built[name] = true
	return nil
}

func (s *caseServer) copyFixture(fixture, key string) error {
	if _, copied := s.inUse[key]; copied {
		return nil
	}
	if err := s.useFixture(fixture); err != nil {
		return err
	}
	s.inUse[key] = false
	return s.do([]string{"COPY", fixture, key})
}

// reset puts the fixtures away, and waits until all else is freed.
func (s *caseServer) reset() error {
	var commands [][]string
	for key, isFixture := range s.inUse {
		if isFixture {
			commands = append(commands, []string{"MOVE", key, fixtureDB})
		}
	}
	clear(s.inUse)
	if err := s.do(append(commands, []string{"FLUSHDB", "ASYNC"})...); err != nil {
		return err
	}
	return s.await("memory", "lazyfree_pending_objects", isZero)
}
