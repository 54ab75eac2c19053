package launch

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"ebb/internal/testkit/respclient"
)

const startTimeout = 2 * time.Minute

// ErrExited reports a server that ended before it answered.
var ErrExited = errors.New("the server ended during start-up")

// A Spec says how to run a server that takes redis-server's flags.
type Spec struct {
	Command []string // the binary, after any wrapper that execs it, such as taskset
	Flags   []string // without --port it gets a free one, without --bind loopback, and without --save no save points
	Dir     string   // the working directory, and --dir unless Flags has it
	Env     []string
}

// A Server is a process that answers commands.
type Server struct {
	*Process
	Addr  string   // host:port, or the Unix socket's path under --port 0
	Flags []string // all that it was given
}

// Start runs a server and waits until it answers and has loaded its data.
// With ErrExited it also returns the server, for its log and exit status.
func Start(spec Spec) (*Server, error) {
	_, portGiven := FlagValue(spec.Flags, "--port")
	for attempt := 1; ; attempt++ {
		server, err := startOnce(spec)
		// Another process may take a free port before the server binds it.
		portLost := errors.Is(err, ErrExited) && !portGiven && strings.Contains(server.Log(), "already in use")
		if !portLost || attempt == 3 {
			return server, err
		}
	}
}

func startOnce(spec Spec) (*Server, error) {
	port, err := FreePort()
	if err != nil {
		return nil, err
	}
	defaults := []string{"--port", strconv.Itoa(port), "--bind", "127.0.0.1", "--dir", spec.Dir, "--save", ""}
	flags := WithDefaults(spec.Flags, defaults)
	cmd := Command(slices.Concat(spec.Command, flags)...)
	cmd.Dir, cmd.Env = spec.Dir, append(cmd.Env, spec.Env...)
	process, err := Spawn(cmd)
	if err != nil {
		return nil, err
	}
	server := &Server{Process: process, Addr: address(flags), Flags: flags}
	for begun := time.Now(); !answers(server.Addr); time.Sleep(2 * time.Millisecond) {
		if server.Exited() {
			return server, fmt.Errorf("%w:\n%s", ErrExited, server.Log())
		}
		if time.Since(begun) > startTimeout {
			server.Kill()
			return nil, fmt.Errorf("no answer at %s after %v:\n%s", server.Addr, startTimeout, server.Log())
		}
	}
	return server, nil
}

func address(flags []string) string {
	port, _ := FlagValue(flags, "--port")
	if path, ok := FlagValue(flags, "--unixsocket"); ok && port == "0" {
		return path
	}
	return net.JoinHostPort("127.0.0.1", port)
}

// answers takes any reply but LOADING as readiness, since a server may want a password.
func answers(addr string) bool {
	conn, err := respclient.Dial(addr)
	if err != nil {
		return false
	}
	defer conn.Close()
	reply, _ := conn.Do("PING")
	return reply.Kind != 0 && !strings.HasPrefix(reply.Text, "LOADING")
}

// FreePort returns a loopback port that nothing listens on. It lies below the range that the system
// hands to outgoing connections, so it is still free when a stopped server comes back.
func FreePort() (int, error) {
	var err error
	for range 100 {
		port := 10_000 + rand.IntN(22_000)
		var listener net.Listener
		listener, err = net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(port)))
		if err == nil {
			return port, listener.Close()
		}
	}
	return 0, fmt.Errorf("no free port: %w", err)
}

// FlagValue returns the argument that follows the flag name.
func FlagValue(flags []string, name string) (string, bool) {
	if i := slices.Index(flags, name); i >= 0 && i+1 < len(flags) {
		return flags[i+1], true
	}
	return "", false
}

// WithDefaults returns flags followed by each flag of defaults, with its values, that flags lacks.
// A file name that leads either list stays in front, where redis-server wants it.
func WithDefaults(flags, defaults []string) []string {
	first := slices.IndexFunc(defaults, func(arg string) bool { return strings.HasPrefix(arg, "--") })
	if first < 0 {
		first = len(defaults)
	}
	merged := slices.Concat(defaults[:first], flags)
	keep := false
	for _, arg := range defaults[first:] {
		if strings.HasPrefix(arg, "--") {
			keep = !slices.Contains(flags, arg)
		}
		if keep {
			merged = append(merged, arg)
		}
	}
	return merged
}
