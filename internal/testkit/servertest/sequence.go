package servertest

import (
	"cmp"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"
)

// A Sequence is a seeded series of random commands, which ebb and redis-server must answer alike.
//
// A template describes a command as its manual page does:
//
//	ZADD <key> [NX|XX] [CH] (<float> <member>)...
//
// <name> is drawn from Words, also inside an argument; [a b] is there half the time; a|b is one of the two;
// (a b) groups; and ... repeats what precedes it one to four times. An argument that holds a space or one of
// []()|< has to come from a Word. These are built in:
//
//	<key>     one of six keys           <int>    -10 to 10, now and then extreme or not a number
//	<member>  one of 24, some numeric   <index>  -8 to 8
//	<value>   0 to 300 bytes            <count>  0 to 6
//	<float>   a score, at times inf     <ttl>    seconds or milliseconds that outlast the test
//
// List a template twice to draw it twice as often.
type Sequence struct {
	Templates  []string
	Words      map[string]Word             // adds to the built-in ones, or replaces them
	Generators []func(*rand.Rand) []string // commands that no template can describe
	Normalize  map[string]Normalizer       // as in Comparer
	Setup      string                      // as for Comparer.Lines, run first
	Flags      []string                    // for both servers
	Steps      int                         // 2000 if unset; a quarter of it under -short
	Seed       uint64                      // the environment's SEQUENCE_SEED replaces it, to explore further
	// Later says that Redis 7.0 lacks the commands. The oracle is then the redis-server that the environment's
	// LATER_REDIS names, or else an ebb that keeps every collection in its large form.
	Later bool
}

// Run compares the sequence as Compare does, in pipelines of random depth. It then restarts ebb, whose snapshot and
// log must each bring back the same data.
func (s Sequence) Run(t *testing.T) {
	t.Helper()
	s.run(t, Options{})
}

func (s Sequence) run(t *testing.T, subject Options) {
	t.Helper()
	generators := slices.Clone(s.Generators)
	for _, template := range s.Templates {
		generator, err := compileTemplate(template, s.Words)
		if err != nil {
			t.Fatal(err)
		}
		generators = append(generators, generator)
	}
	if seed, err := strconv.ParseUint(os.Getenv("SEQUENCE_SEED"), 10, 64); err == nil {
		s.Seed = seed
	}
	steps := cmp.Or(s.Steps, 2000)
	if testing.Short() {
		steps /= 4
	}
	startOracle := StartRedis
	if s.Later {
		startOracle = startLaterOracle
	}
	compare(t, subject, startOracle, func(c *Comparer) {
		c.Normalize = s.Normalize
		c.Lines(s.Setup)
		random := rand.New(rand.NewPCG(s.Seed, 0))
		var batch [][]string
		for step := 1; step <= steps; step++ {
			args := generators[random.IntN(len(generators))](random)
			batch = append(batch, args)
			if random.IntN(16) == 0 || isRandomWrite(args) || step == steps {
				c.batch(batch)
				batch = nil
			}
		}
	}, s.Flags, !subject.Redis)
}

func startLaterOracle(t testing.TB, flags ...string) *Server {
	t.Helper()
	if program := os.Getenv("LATER_REDIS"); program != "" {
		return StartWith(t, Options{Redis: true, Program: program}, flags...)
	}
	return Start(t, append(flags, "--hash-max-listpack-entries", "0", "--zset-max-listpack-entries", "0",
		"--list-max-listpack-size", "1", "--stream-node-max-entries", "2")...)
}
