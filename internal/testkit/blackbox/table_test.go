package blackbox

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

// commandFacts returns all that COMMAND says of each command, by name, less Redis's notes on its keys.
func commandFacts(infos []servertest.Reply, facts map[string]string) map[string]string {
	for _, info := range infos {
		e := info.Elems
		text := fmt.Sprint(e[1].Int, e[2].Strings(), e[3].Int, e[4].Int, e[5].Int, e[6].Strings())
		text += fmt.Sprint(slices.Sorted(slices.Values(e[7].Strings())))
		for _, keys := range e[8].Elems {
			text += fmt.Sprint(keys.Elems[len(keys.Elems)-6:])
		}
		facts[e[0].Text] = text
		commandFacts(e[9].Elems, facts)
	}
	return facts
}

func TestCommandTableMatchesRedis(t *testing.T) {
	t.Parallel()
	leftOut := regexp.MustCompile(`^(pfdebug|pfselftest)$`)
	added := regexp.MustCompile(`^(json\..*|memusage|memory\|advise|client\|(setinfo|no-touch)|waitaof|` +
		`cluster\|myshardid|hp?(expire|expireat|expiretime|ttl)|hpersist|h(get|set)ex|hgetdel|del(ex|ifeq)|digest|` +
		`msetex|increx|b?lmovem|s(diff|union)card|x(delex|ackdel|nack)|hotkeys.*)$`)
	inScriptsSince72 := regexp.MustCompile(`^(b[lr]pop|brpoplpush|blmove|bzpopm..|wait)$`)
	ebb := commandFacts(servertest.Start(t).Client().Must("COMMAND").Elems, map[string]string{})
	for name, want := range commandFacts(servertest.StartRedis(t).Client().Must("COMMAND").Elems, map[string]string{}) {
		if inScriptsSince72.MatchString(name) {
			want = regexp.MustCompile(`noscript ?`).ReplaceAllString(want, "")
		}
		if name == "zrank" || name == "zrevrank" { // WITHSCORE came later
			want = "-" + want
		}
		if got, has := ebb[name]; has == leftOut.MatchString(name) || has && got != want {
			t.Errorf("%s: ebb has %s, Redis %s", name, got, want)
		}
		delete(ebb, name)
	}
	for name := range ebb {
		if !added.MatchString(name) {
			t.Errorf("%s is not Redis's", name)
		}
	}
}

func TestKeysAndTheirUsesMatchRedis(t *testing.T) {
	t.Parallel()
	servertest.Compare(t, func(c *servertest.Comparer) {
		for line := range strings.SplitSeq(`SET a 1; SET a 1 GET; BITFIELD a GET u8 0; BITFIELD a SET u8 0 1;
			SORT a BY w* STORE b; SORT_RO a GET x*; GEORADIUS a 0 0 1 m STOREDIST b; XREAD COUNT 1 STREAMS a b 0 0;
			XREADGROUP GROUP g c NOACK STREAMS a >; ZINTERSTORE d 2 a b; BLMPOP 0 2 a b LEFT; RENAME a b; COPY a b;
			BITOP OR d a b; PFMERGE d a; MSETNX a 1 b 2; EVAL_RO x 1 a b; OBJECT FREQ a; SMOVE a b c; DEL a b`, ";") {
			c.Do("COMMAND", "GETKEYSANDFLAGS", strings.Fields(line))
		}
	})
}
