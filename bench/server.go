package main

import (
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"ebb/bench/internal/usage"
	"ebb/internal/testkit/launch"
	"ebb/internal/testkit/respclient"
)

// A serverSpec is a server program and the flags to run it with.
type serverSpec struct {
	name    string
	binary  string
	command []string // arguments that come before the flags
	flags   []string
	wrapper []string
}

func (c serverSpec) with(flags ...string) serverSpec {
	c.flags = slices.Concat(c.flags, flags)
	return c
}

func (c serverSpec) version() string {
	output, _ := launch.Command(c.binary, "--version").Output()
	line, _, _ := strings.Cut(string(output), "\n")
	line, _, _ = strings.Cut(line, " sha=")
	return strings.Replace(line, " server v=", " ", 1)
}

// A server is a running serverSpec, with a connection for setting it up and asking about it.
type server struct {
	*launch.Server
	*respclient.Conn
	name string
	dir  string
}

func (h *harness) start(c serverSpec) (*server, error) {
	dir, err := os.MkdirTemp(h.dir, "data")
	if err != nil {
		return nil, err
	}
	command := slices.Concat(c.wrapper, []string{c.binary}, c.command)
	started, err := launch.Start(launch.Spec{Command: command, Flags: c.flags, Dir: dir})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", c.name, err)
	}
	conn, err := respclient.Dial(started.Addr)
	if err != nil {
		started.Kill()
		return nil, err
	}
	return &server{Server: started, Conn: conn, name: c.name, dir: dir}, nil
}

// withServers runs measure on a fresh server of each spec.
func (h *harness) withServers(specs []serverSpec, measure func([]*server) error) (err error) {
	var servers []*server
	defer func() {
		for _, s := range servers {
			if err != nil && s.Exited() {
				err = fmt.Errorf("%w\n%s has ended:\n%s", err, s.name, s.Log())
			}
			s.Close()
			s.Kill()
			_ = os.RemoveAll(s.dir) // the harness's directory goes at the end in any case
		}
	}()
	for _, c := range specs {
		s, err := h.start(c)
		if err != nil {
			return err
		}
		servers = append(servers, s)
	}
	return measure(servers)
}

// measureFresh measures a fresh server while no other runs.
func measureFresh[T any](h *harness, c serverSpec, measure func(*server) (T, error)) (result T, err error) {
	err = h.withServers([]serverSpec{c}, func(servers []*server) error {
		results, err := measureEach(servers, measure)
		if err == nil {
			result = results[0]
		}
		return err
	})
	return result, err
}

// measureBoth measures ebb, then Redis, then any baseline, each while no other server runs.
func measureBoth[T any](h *harness, flags []string, measure func(*server) (T, error)) ([]T, error) {
	var results []T
	for _, c := range h.compared() {
		result, err := measureFresh(h, c.with(flags...), measure)
		if err != nil {
			return nil, err
		}
		results = append(results, result)
	}
	return results, nil
}

// measureEach measures one running server after the other.
func measureEach[T any](servers []*server, measure func(*server) (T, error)) ([]T, error) {
	results := make([]T, len(servers))
	for i, s := range servers {
		var err error
		results[i], err = measure(s)
		if err != nil {
			return nil, s.wrapError(err)
		}
	}
	return results, nil
}

// wrapError puts the server's name on an error, if there is one.
func (s *server) wrapError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", s.name, err)
}

func (s *server) port() string {
	_, port, _ := net.SplitHostPort(s.Addr)
	return port
}

func (s *server) resident() (float64, error) { return usage.Resident(s.Pid()) }

func (s *server) info(section string) (map[string]string, error) {
	reply, err := s.Do("INFO", section)
	return respclient.ParseInfo(reply.Text), err
}

func (s *server) infoNumber(section, field string) (float64, error) {
	fields, err := s.info(section)
	if err != nil {
		return 0, err
	}
	number, err := strconv.ParseFloat(fields[field], 64)
	if err != nil {
		return 0, fmt.Errorf("INFO %s has no number in %s", section, field)
	}
	return number, nil
}

// await polls a number in INFO until done accepts it.
func (s *server) await(section, field string, done func(float64) bool) error {
	const timeout = 2 * time.Minute
	for begun := time.Now(); ; time.Sleep(20 * time.Millisecond) {
		number, err := s.infoNumber(section, field)
		if err != nil || done(number) {
			return err
		}
		if time.Since(begun) > timeout {
			return fmt.Errorf("%s is still %.0f after %v", field, number, timeout)
		}
	}
}

// send pipelines commands, none of which may get an error.
func (s *server) send(commands iter.Seq[[]string]) error { return s.Stream(commands, failOnError) }

// do sends commands one by one. It returns a refusal as an errorReply, and the connection stays usable.
func (s *server) do(commands ...[]string) error {
	for _, args := range commands {
		reply, err := s.Do(args...)
		if reply.IsError() {
			return errorReply(err.Error())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *server) setLimit(limit int, policy string) error {
	return s.do([]string{"CONFIG", "SET", "maxmemory", strconv.Itoa(limit), "maxmemory-policy", policy})
}

func failOnError(reply respclient.Reply) error {
	if reply.IsError() {
		return errors.New(reply.Text)
	}
	return nil
}

// series yields command(0) to command(n-1).
func series(n int, command func(i int) []string) iter.Seq[[]string] {
	return func(yield func([]string) bool) {
		for i := range n {
			if !yield(command(i)) {
				return
			}
		}
	}
}

// setKeys stores keys 0 to n-1 with values of the given size, and SET's options.
func (s *server) setKeys(n, size int, options ...string) error {
	return s.send(series(n, func(i int) []string {
		return append([]string{"SET", key(i), value(i, size)}, options...)
	}))
}

// addItems gives a collection n items, a hundred in each command that begins with head.
func (s *server) addItems(head []string, n int, item func(i int) []string) error {
	const batch = 100
	return s.send(series((n+batch-1)/batch, func(command int) []string {
		args := slices.Clone(head)
		for i := command * batch; i < min(n, (command+1)*batch); i++ {
			args = append(args, item(i)...)
		}
		return args
	}))
}

// numbered returns a name as redis-benchmark writes it, with twelve digits.
func numbered(prefix string, i int) string {
	digits := strconv.Itoa(i)
	return prefix + "000000000000"[len(digits):] + digits
}

// key returns a 16-byte key.
func key(i int) string { return numbered("key:", i) }

// randomLetters is the text that values are slices of. They are cheap to make, differ, and do not compress well.
var randomLetters = func() string {
	text, random := make([]byte, 1<<20), rand.New(rand.NewPCG(1, 1))
	for i := range text {
		text[i] = byte('a' + random.IntN(26))
	}
	return string(text)
}()

// value returns the value of the given size that belongs to i.
func value(i, size int) string {
	if size >= len(randomLetters) {
		return strings.Repeat(randomLetters, size/len(randomLetters)+1)[:size]
	}
	start := hashInt(i) % (len(randomLetters) - size)
	return randomLetters[start : start+size]
}

// hashInt maps neighbouring integers to unrelated ones that are not negative.
func hashInt(i int) int {
	x := uint64(i+1) * 0x9e3779b97f4a7c15
	return int((x ^ x>>32) * 0xd6e8feb86659fd93 >> 33)
}
