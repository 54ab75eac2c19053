package blackbox

import (
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

func TestScriptCommandsAgreeWithRedis(t *testing.T) {
	t.Parallel()
	servertest.Compare(t, func(c *servertest.Comparer) {
		c.Lines(`RPUSH list a b
			HSET hash f v
			ZADD zset 1.5 m
			SADD set x`)
		for _, source := range []string{
			"return {KEYS, ARGV}",
			"return redis.call('set', KEYS[1], 0.1 + 2^53)",
			"return {redis.call('get', KEYS[1]), redis.call('get', 'none') == false, redis.call('lrange', 'list', 0, -1)}",
			"redis.setresp(3) return {redis.call('hgetall', 'hash'), redis.call('zscore', 'zset', 'm'), " +
				"redis.call('smembers', 'set'), redis.call('get', 'none') == nil}",
			"return {redis.call('hgetall', 'hash'), redis.call('zscore', 'zset', 'm')}",
			"redis.call('incr', 'n')\nredis.call('incr', 'list')",
			"return redis.pcall('incr', 'list')",
			"return {pcall(redis.call, 'incr', 'list')}",
			"return redis.call()",
			"return redis.call('get', {})",
			"return redis.call('nope')",
			"return redis.call('get')",
			"return redis.call('object', 'nope')",
			"return redis.call('multi')",
			"return redis.call('subscribe', 'c')",
			"return redis.call('eval', 'return 1', 0)",
			"return redis.call('config', 'get', 'port')",
			"return redis.call('publish', 'c', 'm')",
			"redis.call('select', 3) return redis.call('incr', 'n')",
			"return {redis.acl_check_cmd('get', 'k'), pcall(redis.acl_check_cmd, 'nope')}",
			"#!lua\nreturn redis.call('incr', 'n')",
			"#!lua flags=no-writes,allow-stale\nreturn redis.call('incr', 'n')",
			"#!lua flags=\nerror('on line 2')",
			"#!lua flags=what\n", "#!lua a=b\n", "#!perl\n", "#!lua", "#!lua \"\n",
		} {
			c.Do("EVAL", source, 1, "k", "arg")
			c.Do("EVAL_RO", source, 1, "k", "arg")
		}
		sha := c.Do("SCRIPT", "LOAD", "return redis.call('get', 'n')").Text
		c.Do("EVALSHA", strings.ToUpper(sha), 0)
		c.Do("EVALSHA_RO", sha, 0)
		c.Do("SCRIPT", "EXISTS", sha, "none")
		c.Lines(`EVAL 'return 1' x
			EVAL 'return 1' -1
			EVAL 'return 1' 2 k
			EVALSHA short 0
			SCRIPT KILL
			SCRIPT DEBUG NO
			SCRIPT DEBUG what
			SCRIPT FLUSH what
			MULTI
			EVAL 'return redis.call("incr", "n")' 0
			EVAL 'error("x")' 0
			EXEC
			SCRIPT FLUSH ASYNC`)
		c.Do("EVALSHA", sha, 0)
	})
}

// Redis 7.0 refuses most of these, and later ones do not.
func TestBlockingCommandsReturnAtOnceInAScript(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Must("XGROUP", "CREATE", "s", "g", "$", "MKSTREAM")
	for _, command := range []string{
		"blpop a 0", "brpop a 0", "brpoplpush a b 0", "blmove a b left left 0", "blmpop 0 1 a left", "bzpopmin a 0",
		"bzpopmax a 0", "bzmpop 0 1 a min", "xread block 0 streams s $", "xreadgroup group g c block 0 streams s >",
	} {
		c.Want(nil, "EVAL", "return redis.call(unpack(ARGV))", 0, strings.Fields(command))
	}
	c.Want(0, "EVAL", "return redis.call('wait', 1, 0)", 0)
	c.Want([]string{"a", "x"}, "EVAL", "redis.call('rpush', 'a', 'x') return redis.call('blpop', 'a', 0)", 0)
}

const scriptLibrary = `#!lua name=counter
local calls = 0
redis.register_function{function_name = 'Bump', description = 'adds', callback = function(keys, args)
	calls = calls + 1
	return {calls, redis.call('incrby', keys[1], args[1])}
end}`

func TestFunctionCommandsAgreeWithRedis(t *testing.T) {
	t.Parallel()
	servertest.Compare(t, func(c *servertest.Comparer) {
		for _, source := range []string{
			scriptLibrary, scriptLibrary, "return 1", "#!lua\n", "#!js name=a\n", "#!lua name=a-b\n", "#!lua name=a x=y\n",
			"#!lua name=a\n", "#!lua name=a\nredis.call('ping')", "#!lua name=a\nx = 1",
			"#!lua name=a\nredis.register_function('bump', function() end)",
			"#!lua name=a\nredis.register_function{function_name = 'f', callback = function() end, flags = {'what'}}",
			"#!lua name=b\nredis.register_function{function_name = 'peek', flags = {'no-writes', 'allow-oom'}, callback = " +
				"function(k) return redis.call('get', k[1]) end}",
		} {
			c.Do("FUNCTION", "LOAD", source)
		}
		c.Lines(`FCALL bump 1 n 5
			FCALL BUMP 1 n 5
			FCALL bump 1 n x
			FCALL_RO bump 1 n 5
			FCALL_RO peek 1 n
			FCALL none 0
			FCALL bump x
			FCALL bump -1
			FCALL bump 2 n
			FUNCTION LIST LIBRARYNAME COUNT* WITHCODE
			FUNCTION LIST LIBRARYNAME b
			FUNCTION LIST LIBRARYNAME
			FUNCTION LIST what
			FUNCTION LOAD what x
			FUNCTION STATS
			FUNCTION KILL
			FUNCTION DELETE none
			FUNCTION DELETE b
			FUNCTION FLUSH what
			FUNCTION RESTORE damaged
			FUNCTION RESTORE damaged what`)
		for _, payload := range []string{c.Ebb.Must("FUNCTION", "DUMP").Text, c.Redis.Must("FUNCTION", "DUMP").Text} {
			c.Do("FUNCTION", "RESTORE", payload)
			c.Do("FUNCTION", "RESTORE", payload, "REPLACE")
			c.Do("FUNCTION", "RESTORE", payload, "FLUSH")
			c.Do("FCALL", "bump", 1, "n", 1)
		}
		c.Lines("FUNCTION FLUSH\nFUNCTION LIST")
	})
}

func TestScriptThatRunsLongMakesOthersBusyUntilKilled(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--busy-reply-threshold", "10")
	runner, other := s.Client(), s.Client()
	const spin = "while true do pcall(function() while true do end end) end"
	other.Must("FUNCTION", "LOAD", "#!lua name=l\nredis.register_function('spin', function() "+spin+" end)")
	for _, run := range []struct{ command, program, killer, wrongKiller string }{
		{"EVAL", spin, "SCRIPT", "FUNCTION"},
		{"FCALL", "spin", "FUNCTION", "SCRIPT"},
	} {
		runner.Send(run.command, run.program, 0)
		runner.Send("PING")
		other.Eventually(servertest.Error("BUSY Redis is busy running a script. You can only call "+run.killer+" KILL"),
			"GET", "k")
		s.Client().WantError("BUSY", "PING")
		other.WantError("BUSY", run.wrongKiller, "KILL")
		other.Want("OK", run.killer, "KILL")
		runner.WantNext(servertest.Error("Script killed by user"))
		runner.WantNext("PONG")
		other.Want(nil, "GET", "k")
	}
}

func TestScriptThatWroteEndsOnlyWithTheServer(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--busy-reply-threshold", "10")
	other := s.Client()
	s.Client().Send("EVAL", "redis.call('set', 'k', 1) while true do end", 0)
	other.Eventually(servertest.Error("UNKILLABLE"), "SCRIPT", "KILL")
	other.WantError("BUSY", "SHUTDOWN")
	other.Send("SHUTDOWN", "NOSAVE")
	if status := s.Wait(); status != 0 {
		t.Errorf("exit status %d", status)
	}
}

func TestScriptMemoryIsBounded(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t, "--script-max-memory", "4mb").Client()
	c.WantError("script-max-memory", "EVAL", "local t = {} for i = 1, 1e9 do t[i] = {i} end", 0)
	c.WantError("script-max-memory", "EVAL", "return #string.rep('x', 8e6)", 0)
	c.Want("OK", "CONFIG", "SET", "script-max-memory", "16mb")
	c.Want(8000000, "EVAL", "return #string.rep('x', 8e6)", 0)
}

func TestScriptThatHasWrittenMayPassTheLimitALittle(t *testing.T) {
	t.Parallel()
	const fill = "for i = 1, 3000 do redis.call('set', 'k' .. i, string.rep('x', 1000)) end return redis.call('dbsize')"
	c := servertest.Start(t, "--maxmemory", "2mb").Client()
	c.WantError("OOM", "EVAL", fill, 0)
	c.Want(servertest.Between{2 << 20, 2 << 20 * 105 / 100}, "MEMUSAGE")
	c.WantError("OOM", "EVAL", fill, 0)
	c.WantError("OOM", "EVAL", "#!lua\nreturn 1", 0)
	c.Want(1000, "EVAL", "return redis.call('strlen', 'k1')", 0)
	c.Must("DEL", "k2", "k3", "k4", "k5", "k6", "k7", "k8", "k9") // the scripts take room too
	c.Want("OK", "EVAL", "#!lua flags=allow-oom\nreturn redis.call('set', 'more', 1)", 0)

	c = servertest.Start(t, "--maxmemory", "2mb", "--maxmemory-policy", "allkeys-lru").Client()
	c.Want(servertest.Between{1, 3000}, "EVAL", fill, 0)
	c.Want(servertest.Between{1, 2 << 20}, "MEMUSAGE")
}

func TestScriptSeesTimeStandStill(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Want(1, "EVAL", "redis.call('set', 'k', 1, 'px', 1) for i = 1, 3e5 do end return redis.call('exists', 'k')", 0)
	c.Eventually(0, "EXISTS", "k")
}

func TestScriptWakesBlockedClientsOnlyAtItsEnd(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	waiter, c := s.Client(), s.Client()
	waiter.Send("BLPOP", "list", 0)
	c.EventuallyInfo("blocked_clients", 1)
	c.Want(2, "EVAL", "redis.call('lpush', 'list', 'a') return redis.call('lpush', 'list', 'b')", 0)
	waiter.WantNext([]string{"list", "b"})
}

func TestFunctionsAndScriptEffectsSurviveARestart(t *testing.T) {
	t.Parallel()
	for _, flags := range [][]string{{"--appendonly", "yes"}, {"--save", "3600 1"}} {
		s := servertest.Start(t, flags...)
		c := s.Client()
		c.Must("FUNCTION", "LOAD", scriptLibrary)
		c.Must("FUNCTION", "LOAD", "#!lua name=gone\nredis.register_function('gone', function() end)")
		c.Must("FUNCTION", "DELETE", "gone")
		c.Want([]int{1, 5}, "FCALL", "bump", 1, "n", 5)
		c.WantError("halfway", "EVAL", "redis.call('select', 1) redis.call('set', 'r', math.random(1e9)) error('halfway')", 0)
		before := s.Data()
		s.Restart()
		servertest.WantSameData(t, s.Data(), before)
		c = s.Client()
		c.Want([]int{1, 6}, "FCALL", "bump", 1, "n", 1)
		c.WantError("Function not found", "FCALL", "gone", 0)
	}
}

func TestScriptCanKeepWritesOutOfTheLog(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--appendonly", "yes")
	s.Client().Must("EVAL", "redis.set_repl(redis.REPL_NONE) redis.call('set', 'a', 1) "+
		"redis.set_repl(redis.REPL_AOF) redis.call('set', 'b', 2)", 0)
	s.Client().Want([]any{"1", "2"}, "MGET", "a", "b")
	s.Restart().Client().Want([]any{nil, "2"}, "MGET", "a", "b")
}

func TestScriptCutOffByShutdownLeavesNothingInTheLog(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--appendonly", "yes", "--busy-reply-threshold", "10")
	other := s.Client()
	other.Must("SET", "before", 1)
	s.Client().Send("EVAL", "coroutine.wrap(function() redis.call('set', 'half', string.rep('x', 5e6)) while true do "+
		"end end)()", 0)
	other.Eventually(servertest.Error("BUSY"), "PING")
	other.Send("SHUTDOWN", "NOSAVE")
	if status := s.Wait(); status != 0 {
		t.Errorf("exit status %d", status)
	}
	s.Restart().Client().Want([]string{"before"}, "KEYS", "*")
}

func TestScriptInATransactionMeetsTheLimitUntilSomethingIsWritten(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t, "--maxkeys", "1").Client()
	const set = "return redis.call('set', KEYS[1], 1)"
	c.Must("SET", "a", 1)
	c.Pipeline([]any{"MULTI"}, []any{"EVAL", set, 1, "b"})
	c.Want([]any{servertest.Error("OOM")}, "EXEC")
	c.Pipeline([]any{"MULTI"}, []any{"EVAL", set, 1, "a"}, []any{"EVAL", set, 1, "b"}, []any{"EVAL", "return 1", 0},
		[]any{"SET", "a", 2})
	c.Want([]any{"OK", "OK", 1, "OK"}, "EXEC")
}

func TestScriptGoesOnWhenItsClientLeaves(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--busy-reply-threshold", "10")
	runner, other := s.Client(), s.Client()
	runner.Pipeline([]any{"MULTI"}, []any{"EVAL", "while true do redis.call('get', KEYS[1]) end", 1, "k"},
		[]any{"SET", "after", 1})
	runner.Send("EXEC")
	other.Eventually(servertest.Error("BUSY"), "PING")
	runner.Close()
	other.WantError("BUSY", "PING")
	other.Want("OK", "SCRIPT", "KILL")
	other.Eventually("1", "GET", "after")
}

func TestScriptMemoryGoesBackToTheSystem(t *testing.T) {
	t.Parallel()
	if servertest.Race {
		t.Skip("the race detector keeps its own copy of the heap")
	}
	c := servertest.Start(t).Client()
	before := c.InfoInt("used_memory_rss")
	c.Want(64<<20, "EVAL", "return #string.rep('x', 2^26)", 0)
	servertest.Eventually(t, "resident memory to fall", func() bool {
		return c.InfoInt("used_memory_rss") < before+16<<20
	})
}
