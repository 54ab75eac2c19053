package blackbox

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

// aclWalkers are users who lack every command, a channel, or some kind of access to a key. The argument "1" is the key
// and the channel that they have. It also passes for a count of keys.
var aclWalkers = map[string]string{
	"nothing":    "~* &*",
	"one":        "+@all ~1 &1",
	"reader":     "+@all %R~* &*",
	"writer":     "+@all %W~* &*",
	"split":      "+@all %R~1 %W~other &*",
	"selectors":  "+@read ~other (+@write ~1) (+@pubsub &other)",
	"categories": "+@all -@dangerous -@slow +@string -@hash +client -client|id ~* &*",
}

// aclKeywordRequests name keys after a keyword, or use them as an option says.
const aclKeywordRequests = `SET 1 v GET; BITFIELD 1 GET u8 0; BITFIELD 1 SET u8 0 1; SORT 1 STORE other;
	SORT 1 STORE 1 STORE other; SORT other LIMIT 0 1 STORE 1; GEORADIUS 1 0 0 1 m STORE other;
	GEORADIUS 1 0 0 1 m STOREDIST other; GEORADIUSBYMEMBER 1 a 1 m STOREDIST other;
	XREAD COUNT 1 STREAMS 1 other 0 0; XREAD STREAMS 1 0; XREADGROUP GROUP g c STREAMS 1 other > >;
	XREADGROUP GROUP streams 1 STREAMS other >; ZUNIONSTORE 1 2 1 other; EVAL x 0 other; LMPOP 2 1 other LEFT`

// aclRequests returns requests for a command and its subcommands, with each argument in turn being "other".
func aclRequests(info servertest.Reply) (requests [][]string) {
	name, arity, subcommands := strings.Split(info.Elems[0].Text, "|"), int(info.Elems[1].Int), info.Elems[9].Elems
	for _, subcommand := range subcommands {
		requests = append(requests, aclRequests(subcommand)...)
	}
	for length := max(arity, -arity); length <= max(arity, 2-arity) && len(subcommands) == 0; length++ {
		plain := append(slices.Clone(name), slices.Repeat([]string{"1"}, length-len(name))...)
		requests = append(requests, plain)
		for i := len(name); i < length; i++ {
			requests = append(requests, slices.Replace(slices.Clone(plain), i, i+1, "other"))
		}
	}
	return requests
}

var aclRefusal = regexp.MustCompile(`has no permissions to .*`)

// aclDryRuns returns what a server says of each request: "OK", why it is refused, or "" if it does not know it.
func aclDryRuns(c *servertest.Client, user string, requests [][]string) (verdicts []string) {
	var questions [][]any
	for _, request := range requests {
		questions = append(questions, []any{"ACL", "DRYRUN", user, request})
	}
	for _, reply := range c.Pipeline(questions...) {
		verdict := aclRefusal.FindString(reply.Text)
		if reply.Text == "OK" {
			verdict = "OK"
		}
		verdicts = append(verdicts, verdict)
	}
	return verdicts
}

func TestACLRefusesEveryCommandExactlyWhereRedisDoes(t *testing.T) {
	t.Parallel()
	server := servertest.Start(t)
	ebb, redis := server.Client(), servertest.StartRedis(t).Client()
	var requests [][]string
	for _, info := range ebb.Must("COMMAND").Elems {
		requests = append(requests, aclRequests(info)...)
	}
	for line := range strings.SplitSeq(aclKeywordRequests, ";") {
		requests = append(requests, strings.Fields(line))
	}
	for user, rules := range aclWalkers {
		ebb.Must("ACL", "SETUSER", user, "on", "nopass", strings.Fields(rules))
		redis.Must("ACL", "SETUSER", user, "on", "nopass", strings.Fields(rules))
		got, want := aclDryRuns(ebb, user, requests), aclDryRuns(redis, user, requests)
		var refused [][]any
		for i, request := range requests {
			uncheckedInRedis := request[0] == "pfmerge" && len(request) == 2 // a bug of 7.0
			if want[i] != "" && !uncheckedInRedis && got[i] != want[i] {
				t.Errorf("%s, %q: ebb says %q, Redis %q", rules, request, got[i], want[i])
			}
			if aclRefusal.MatchString(got[i]) {
				refused = append(refused, []any{request})
			}
		}
		if len(refused) < len(requests)/10 {
			t.Errorf("%s: only %d of %d requests are refused", rules, len(refused), len(requests))
		}
		c := server.Client()
		c.Must("AUTH", user, "")
		for i, reply := range c.Pipeline(refused...) {
			if !servertest.Matches(reply, servertest.Error("NOPERM")) {
				t.Errorf("%s, %q: refused in a dry run, but got %v", rules, refused[i], reply)
			}
		}
	}
	ebb.Want(0, "DBSIZE")
}

// Commands that came after the oracle's release have only this check.
func TestACLGuardsEveryKeyThatACommandDeclares(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Must("ACL", "SETUSER", "one", "+@all", "~1", "&*")
	for _, info := range c.Must("COMMAND").Elems {
		requests := aclRequests(info)
		for i, verdict := range aclDryRuns(c, "one", requests) {
			keys := c.Do("COMMAND", "GETKEYS", requests[i])
			namesOther := !keys.IsError() && slices.Contains(keys.Strings(), "other")
			if namesOther && verdict == "OK" && !slices.Contains(info.Elems[2].Strings(), "pubsub") {
				t.Errorf("%q is allowed", requests[i])
			}
		}
	}
}
