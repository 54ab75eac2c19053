package blackbox

import (
	"fmt"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

func TestDifferentEvalBodiesTakeLittleOfTheLimit(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t, "--maxmemory", "16mb").Client()
	loaded := c.Must("SCRIPT", "LOAD", "return 'loaded'").Text
	c.Fill(10_000, func(i int) []any { return []any{"EVAL", fmt.Sprint("return ", i), 0} })
	if bytes := c.InfoInt("mem_scripts"); bytes == 0 || bytes > 1<<20 || c.InfoInt("used_memory") < bytes {
		t.Errorf("scripts take %d of %d bytes", bytes, c.InfoInt("used_memory"))
	}
	if kept, evicted := c.InfoInt("number_of_cached_scripts"), c.InfoInt("evicted_scripts"); kept <= 500 ||
		kept+evicted != 10_001 {
		t.Errorf("%d scripts were kept and %d evicted", kept, evicted)
	}
	c.Must("CONFIG", "RESETSTAT")
	c.EventuallyInfo("evicted_scripts", 0)
	c.Want("loaded", "EVALSHA", loaded, 0)
	c.Must("SCRIPT", "FLUSH")
	c.EventuallyInfo("mem_scripts", 0)
}

// loadUntilRefused sends commands until one gets an error, which must be OOM.
func loadUntilRefused(t *testing.T, c *servertest.Client, command func(i int) []any) {
	t.Helper()
	for i := range 1000 {
		if reply := c.Do(command(i)...); reply.IsError() {
			if i == 0 || !strings.HasPrefix(reply.Text, "OOM") {
				t.Fatalf("command %d got %s", i, reply.Text)
			}
			return
		}
	}
	t.Fatal("nothing was refused")
}

func TestLoadedCodeMeetsTheLimit(t *testing.T) {
	t.Parallel()
	const limit = 2 << 20
	padding := strings.Repeat("x", 20_000)
	for family, load := range map[string]func(i int) []any{
		"SCRIPT": func(i int) []any { return []any{"SCRIPT", "LOAD", fmt.Sprintf("return %d, '%s'", i, padding)} },
		"FUNCTION": func(i int) []any {
			const library = "#!lua name=l%d\nredis.register_function('f%[1]d', function() return '%s' end)"
			return []any{"FUNCTION", "LOAD", fmt.Sprintf(library, i, padding)}
		},
	} {
		c := servertest.Start(t, "--maxmemory", "2mb").Client()
		loadUntilRefused(t, c, load)
		c.Want(servertest.Between{limit * 9 / 10, limit * 102 / 100}, "MEMUSAGE")
		if vm, rest := c.InfoInt("used_memory_vm_total"), c.InfoInt("used_memory_scripts"); vm < limit/4 ||
			vm+rest != c.InfoInt("mem_scripts") {
			t.Errorf("INFO divides %s bytes into %d and %d", c.Info("mem_scripts"), vm, rest)
		}
		c.Want(20_000, "EVAL", "return #'"+padding+"'", 0)
		c.Must(family, "FLUSH")
		c.Want(servertest.Between{0, 64 << 10}, "MEMUSAGE")
		c.EventuallyInfo("used_memory_vm_functions", 0)
	}
}

func TestFullServerStillLoadsTheScriptThatDrainsIt(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Must("RPUSH", "queue", "job")
	c.Must("CONFIG", "SET", "maxmemory", 1)
	c.Want("job", "EVALSHA", c.Must("SCRIPT", "LOAD", "return redis.call('lpop', 'queue')").Text, 0)
}

func TestVariablesOfALibraryMeetTheLimits(t *testing.T) {
	t.Parallel()
	const library = `#!lua name=l
		local chain
		redis.register_function{function_name = 'keep', flags = {'no-writes'}, callback = function(_, args)
			chain = {chain, string.rep('x', args[1])}
		end}`
	for setting, size := range map[string]int{"--maxmemory": 20_000, "--script-max-memory": 3000} {
		c := servertest.Start(t, setting, "2mb").Client()
		c.Must("FUNCTION", "LOAD", library)
		loadUntilRefused(t, c, func(int) []any { return []any{"FCALL", "keep", 0, size} })
		c.Want(servertest.Between{1 << 20, 4 << 20}, "MEMUSAGE")
		c.Must("FUNCTION", "DELETE", "l")
		c.Must("FUNCTION", "LOAD", library)
		c.Want(nil, "FCALL", "keep", 0, size)
	}
}

func TestSavedLibrariesLoadPastTheLimit(t *testing.T) {
	t.Parallel()
	for _, flags := range [][]string{{"--appendonly", "yes"}, {"--save", "3600 1"}} {
		s := servertest.Start(t, flags...)
		s.Client().Must("FUNCTION", "LOAD",
			"#!lua name=l\nredis.register_function{function_name = 'f', flags = {'no-writes'}, callback = function() return #'"+
				strings.Repeat("x", 2<<20)+"' end}")
		s.Restart(append(flags, "--maxmemory", "1mb")...).Client().Want(2<<20, "FCALL", "f", 0)
	}
}
