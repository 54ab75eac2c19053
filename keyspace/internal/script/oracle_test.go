package script

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

// compareWithRedis wants each script to get the very bytes from the engine that it gets from redis-server.
func compareWithRedis(t *testing.T, resp3 bool, scripts []string) {
	server := servertest.StartRedis(t)
	redis := server.Client()
	if resp3 {
		redis = server.Client3()
	}
	e := newEngine(256 << 20)
	for _, source := range scripts {
		redis.Send("EVAL", source, 0)
		redis.Send("ECHO", "the end")
		var want []byte
		for buffer := make([]byte, 4096); !strings.HasSuffix(string(want), "the end\r\n"); {
			n, err := redis.Conn.Read(buffer)
			if err != nil {
				t.Fatal(source, err)
			}
			want = append(want, buffer[:n]...)
		}
		if got := eval(e, resp3, 20000, source) + "$7\r\nthe end\r\n"; got != string(want) {
			t.Fatalf("%s\n got %.400q\nwant %.400q", source, got, want)
		}
	}
}

// Each line of these files is a script.
func TestScriptsAgreeWithRedis(t *testing.T) {
	for _, name := range []string{"language", "edges"} {
		text, err := os.ReadFile("testdata/" + name + ".txt")
		if err != nil {
			t.Fatal(err)
		}
		compareWithRedis(t, name == "language", strings.Split(string(text), "\n"))
	}
}

// A grammar expands each <<name>> to one of its rules. Past a depth it takes only the first few, which end.
type grammar map[string][]string

func (g grammar) expand(r *rand.Rand, text string, depth int) string {
	before, rest, found := strings.Cut(text, "<<")
	if !found {
		return text
	}
	name, after, _ := strings.Cut(rest, ">>")
	rules := g[name]
	if depth == 0 {
		rules = rules[:min(len(rules), 3)]
	}
	return before + g.expand(r, rules[r.IntN(len(rules))], max(depth-1, 0)) + g.expand(r, after, depth)
}

func TestRandomProgramsAgreeWithRedis(t *testing.T) {
	g := grammar{
		"var":   {"a", "b", "p", "u", "t.x", "t[1]"},
		"const": {"1", "nil", "false", "true", "'s'", "2.5", "0"},
		"expr": {
			"<<var>>", "<<const>>", "<<var>>", "<<expr>> and <<expr>>", "<<expr>> or <<expr>>", "(<<expr>>)", "not <<expr>>",
			"(<<expr>> and <<expr>> or <<expr>>)", "(<<expr>> == <<expr>>)", "(<<expr>> ~= <<expr>>)", "id(<<list>>)", "...", "(...)",
			"num(<<expr>>) + num(<<expr>>)", "(num(<<expr>>) < 2)", "(show(<<expr>>) .. num(<<expr>>))", "#show(<<list>>)",
			"({<<list>>})[2]", "({k = <<expr>>, <<list>>}).k", "t:pick(<<list>>)", "(function() return <<var>> end)()",
		},
		"list": {"<<expr>>", "<<expr>>, <<expr>>", "<<expr>>, <<expr>>, <<expr>>"},
		"stmt": {
			"<<var>> = <<expr>>;", "<<var>>, <<var>> = <<list>>;", "note(<<list>>);", "local a, b = <<list>>;", "local b = <<expr>>;",
			"if <<expr>> then <<block>> elseif <<expr>> then <<block>> else <<block>> end", "if <<expr>> then <<block>> end",
			"for i = 1, 2 do <<block>> if <<expr>> then <<block>> break end end", "do <<block>> end",
			"for _, a in ipairs{1, 2} do <<block>> end",
			"do local n = 0 while <<expr>> do <<block>> n = n + 1 if n > 1 then break end end end", "repeat <<block>> until <<expr>> or true",
			"later[#later + 1] = function() return <<var>> end", "pcall(function(...) <<block>> error() end);",
		},
		"block": {"<<stmt>>", "<<stmt>> <<stmt>>", "<<stmt>> <<stmt>> <<stmt>>"},
	}
	const frame = `local notes, later, u, t = {}, {}, 3, {pick = function(self, x, y) return y end}
		local function id(...) return ... end
		local function num(x) return tonumber(x) or 7 end
		local function show(...) local s = '' for i = 1, select('#', ...) do s = s .. tostring((select(i, ...))) .. ',' end return s end
		local function note(...) notes[#notes + 1] = show(...) end
		local function main(p, ...) local a, b = 1, nil %s note(a, b, p, u, t.x, t[1]) end
		main(5, 6, nil) for _, f in ipairs(later) do note(f()) end return notes`
	r := rand.New(rand.NewPCG(1, 2))
	scripts := make([]string, 400)
	for i := range scripts {
		scripts[i] = fmt.Sprintf(frame, g.expand(r, "<<block>> <<block>>", 2+i%3))
	}
	compareWithRedis(t, false, scripts)
}

func TestRandomPatternsAgreeWithRedis(t *testing.T) {
	g := grammar{
		"item":    {"a", "b", ".", "%a", "[^a]", "[a-c(]", "%b()", "%f[b]", "()", "(<<pattern>>)", "%1", "$", "^"},
		"pattern": {"<<item>>", "<<item>>*", "<<item>>-", "<<item>>+<<pattern>>", "<<item>>?<<pattern>>", "<<pattern>><<pattern>>"},
		"text":    {"a", "b", "(c)", "<<text>><<text>>", "<<text>><<text>><<text>>", "a<<text>>b"},
	}
	r := rand.New(rand.NewPCG(3, 4))
	scripts := make([]string, 500)
	for i := range scripts {
		scripts[i] = g.expand(r, "local s, p = '<<text>><<text>>', '<<pattern>>' return {{s:find(p)}, {s:gsub(p, '{%1}')}, {s:gmatch(p)()}}", 4)
	}
	compareWithRedis(t, false, scripts)
}
