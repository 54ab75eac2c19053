package blackbox

import (
	"testing"
	"time"

	"ebb/internal/testkit/servertest"
)

func TestScriptFlagsOnAStaleReplicaAgreeWithRedis(t *testing.T) {
	t.Parallel()
	locked := servertest.Start(t, "--requirepass", "unknown to its replicas")
	servertest.Compare(t, func(c *servertest.Comparer) {
		c.Do("FUNCTION", "LOAD", `#!lua name=l
			redis.register_function{function_name = 'fresh', flags = {'no-writes'}, callback = function() return 1 end}
			redis.register_function{function_name = 'stale', flags = {'no-writes', 'allow-stale'},
				callback = function() return 2 end}`)
		c.Do("REPLICAOF", "127.0.0.1", locked.Port())
		for _, serveStale := range []string{"yes", "no"} {
			c.Do("CONFIG", "SET", "replica-serve-stale-data", serveStale)
			for _, shebang := range []string{
				"", "#!lua\n", "#!lua flags=no-writes\n", "#!lua flags=allow-stale\n", "#!lua flags=no-writes,allow-stale\n",
			} {
				for _, body := range []string{"redis.call('echo', 1)", "redis.call('get', 'k')", "redis.call('set', 'k', 1)"} {
					c.Do("EVAL", shebang+"return "+body, 0)
				}
			}
			c.Lines("FCALL fresh 0\nFCALL stale 0")
		}
		c.Do("REPLICAOF", "NO", "ONE")
	})
}

func TestScriptFlagsInClusterMode(t *testing.T) {
	t.Parallel()
	const twoSlots, oneSlot = "redis.call('set', 'a', 1) return redis.call('set', 'b', 1)",
		"return redis.call('set', '{a}b', 1)"
	c := servertest.Start(t, "--cluster-enabled", "yes").Client()
	c.WantError("'no-cluster' flag is set", "EVAL", "#!lua flags=no-cluster\nreturn 1", 0)
	c.WantError("do not hash to the same slot", "EVAL", "#!lua\n"+twoSlots, 0)
	c.WantError("do not hash to the same slot", "EVAL", "#!lua\n"+oneSlot, 1, "b")
	c.Want("OK", "EVAL", "#!lua\n"+oneSlot, 1, "a")
	c.Want("OK", "EVAL", "#!lua flags=allow-cross-slot-keys\n"+twoSlots, 0)
	c.Want("OK", "EVAL", twoSlots, 0)
	c.WantError("Command 'mget' in script", "EVAL", "return redis.call('mget', 'a', 'b')", 0)

	servertest.Start(t).Client().Want("OK", "EVAL", "#!lua flags=no-cluster\n"+twoSlots, 0)
}

func TestScriptAsksWhatItsUserMayDo(t *testing.T) {
	t.Parallel()
	servertest.Compare(t, func(c *servertest.Comparer) {
		c.Lines("ACL SETUSER app on >secret +eval +get +set +publish +auth ~app:* &news\nAUTH app secret")
		for _, args := range []string{
			"'get', 'app:1'", "'get', 'other'", "'del', 'app:1'", "'set', 'app:1'", "'publish', 'news', 1",
			"'publish', 'gossip', 1", "'nope'",
		} {
			c.Do("EVAL", "return redis.acl_check_cmd("+args+")", 0)
		}
		c.Lines("AUTH default any")
	})
}

func TestScriptChoosesWhereItsWritesGo(t *testing.T) {
	t.Parallel()
	primary := servertest.Start(t, "--appendonly", "yes", "--repl-diskless-sync-delay", "0")
	replica := servertest.Start(t, "--replicaof", "127.0.0.1 "+primary.Port()).Client()
	replica.EventuallyInfo("master_link_status", "up")
	primary.Client().Must("EVAL", `for _, target in ipairs{'NONE', 'AOF', 'REPLICA', 'ALL'} do
		redis.set_repl(redis['REPL_' .. target]) redis.call('set', target, 1) end`, 0)
	replica.Eventually(servertest.Unordered{"REPLICA", "ALL"}, "KEYS", "*")
	primary.Restart().Client().Want(servertest.Unordered{"AOF", "ALL"}, "KEYS", "*")
}

func TestPauseOfWritesLetsScriptsWithoutWritesThrough(t *testing.T) {
	t.Parallel()
	const reader = "#!lua flags=no-writes\nreturn 1"
	s := servertest.Start(t)
	c, writer := s.Client(), s.Client()
	sha := c.Must("SCRIPT", "LOAD", reader).Text
	c.Must("FUNCTION", "LOAD",
		"#!lua name=l\nredis.register_function{function_name = 'f', flags = {'no-writes'}, callback = function() return "+
			"1 end}")
	c.Must("CLIENT", "PAUSE", 600_000, "WRITE")
	writer.Send("EVAL", "return 2", 0)
	c.Want(1, "EVAL", reader, 0)
	c.Want(1, "EVALSHA", sha, 0)
	c.Want(1, "FCALL", "f", 0)
	c.Pipeline([]any{"MULTI"}, []any{"EVALSHA", sha, 0})
	c.Want([]int{1}, "EXEC")
	writer.WantSilence(20 * time.Millisecond)
	c.Must("CLIENT", "UNPAUSE")
	writer.WantNext(2)
}

func TestScriptSeesTheVersionThatInfoGives(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Want([]any{c.Info("redis_version"), 0x070401}, "EVAL", "return {redis.REDIS_VERSION, redis.REDIS_VERSION_NUM}", 0)
}
