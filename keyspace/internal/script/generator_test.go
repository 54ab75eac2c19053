package script

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// A grammar expands each <<name>> to one of its rules. Past a depth it takes only the first few, which end.
type grammar map[string][]string

func (g grammar) expand(r *rand.Rand, text string, depth int) string {
	var out strings.Builder
	for {
		before, rest, found := strings.Cut(text, "<<")
		out.WriteString(before)
		if !found {
			return out.String()
		}
		var name string
		name, text, _ = strings.Cut(rest, ">>")
		rules := g[name]
		if depth <= 0 && strings.Contains(rules[len(rules)-1], "<<") {
			rules = rules[:min(len(rules), 3)]
		}
		out.WriteString(g.expand(r, rules[r.IntN(len(rules))], depth-1))
	}
}

func words(text string) []string { return strings.Fields(text) }

// The programs stay clear of what docs/scripting.md lists as different: they show no address, sort the keys that
// they iterate over, and take # of no table that has lost keys outside its array. Every loop ends.
const programFrame = `local notes, later, u = {}, {}, 3
local function show(v, depth)
  if type(v) == 'table' and not getmetatable(v) and (depth or 0) < 3 then
    local parts = {}
    for key, item in pairs(v) do parts[#parts + 1] = show(key, 3) .. '=' .. show(item, (depth or 0) + 1) end
    table.sort(parts)
    return '{' .. table.concat(parts, ',') .. '}'
  end
  return (type(v) == 'table' or type(v) == 'function' or type(v) == 'thread') and type(v) or tostring(v)
end
local function note(...) for i = 1, select('#', ...) do notes[#notes + 1] = show((select(i, ...))) end end
local function id(...) return ... end
local mt = {__call = function(self, ...) return select('#', ...), ... end, __tostring = function() return 'object' end,
  __index = function(self, k) return show(k) end, __newindex = function(self, k, v) note('set', k, v) end}
for _, e in ipairs{'add', 'sub', 'mul', 'div', 'mod', 'pow', 'unm', 'concat', 'eq', 'lt'} do
  mt['__' .. e] = function(x, y) note(e, x, y) return #notes %% 3 > 0 and #notes end
end
local o, o2 = setmetatable({}, mt), setmetatable({}, mt)
local t, q = {x = 1, pick = function(self, x, y) return y end}, {4, 2, 9}
local function main(p, ...) local a, b, n, s = 1, nil, 7, 'str'
%s
note(a, b, n, s, p, u, t, q) end
%s
for _, f in ipairs(later) do note(pcall(f)) end return notes`

var programGrammar = grammar{
	"_":   {" ", " ", " ", " ", "\n", " --[[c]] ", " -- c\n"},
	"var": words("a b p u t.x t[1] t.y t['x'] o.f t[true]"),
	"const": words(`1 nil false true 's' 2.5 0 '10' '0x1p4' "" -1 1e100 3 [[long]] 'a\0b' '\65\n' "\32\0557" ` +
		`cjson.null`),
	"small":   words("1 2 3 0 -1 4 5 -2 8 1 2"),
	"numeral": words("1 2 3 7 10 0.1 0.5 1e15 255 0xff 16777619 4294967291 1e-7 3.25 100 1e308 .75 123456789012 0"),
	"op":      words("+ - * / % + - * %"),
	"cmp":     words("< <= > >= == ~="),
	"key":     words("1 2 3 4 5 6 7 8 9 12 17 'k' 'j' 1.5 0 -1"),
	"item":    words("1 2 'v' nil nil true 5"),
	"num": {
		"<<numeral>>", "n", "<<small>>", "<<num>> <<op>><<_>><<num>>", "(<<num>> <<op>> <<num>>)", "- <<num>>", "#<<str>>",
		"(<<num>> <<op>> <<numeral>>)", "(<<small>>) ^ <<small>>", "math.floor(<<numeral>> ^ (1 / <<small>>))", "#q",
		"math.<<unary>>(<<num>>)", "math.<<binary>>(<<num>>, <<num>>)", "bit.<<bitop>>(<<small>>, <<numeral>>)",
		"(tonumber(<<expr>>) or 7)", "select('#', <<list>>)", "(<<bool>> and <<num>> or <<num>>)", "('1<<digit>>' + <<num>>)",
		"(tonumber(<<str>>, <<base>>) or 0)", "#{<<items>>}",
	},
	"digit":  words("0 1 5 9"),
	"base":   words("2 10 16 36"),
	"unary":  words("floor ceil abs sqrt modf frexp"),
	"binary": words("max min fmod"),
	"bitop":  words("band bor bxor lshift rshift arshift rol"),
	"str": {
		"s", "('<<subject>>')", "('Ab 1')", "(<<str>> ..<<_>><<str>>)", "(<<str>> .. <<num>> .. <<str>>)", "show(<<expr>>)",
		"<<str>>:sub(<<small>>, <<small>>)", "<<str>>:<<change>>()", "<<str>>:sub(1, 9):rep(<<small>>)", "tostring(<<num>>)",
		"string.format('%<<flags>><<verb>>|', <<num>>)", "string.format('%<<flags>>s%q', <<str>>, <<str>>)",
		"(<<str>>:sub(1, 20):gsub('<<pattern>>', <<replacement>>))", "table.concat({<<str>>, <<num>>}, <<str>>)",
		"type(<<expr>>)", "cjson.encode({<<num>>, <<str>>, {k = <<bool>>}})", "cmsgpack.pack(<<num>>, {<<items>>})",
		"struct.pack('>hd', <<small>>, <<numeral>>)", "bit.tohex(<<numeral>>)", "string.char(65, 48 + <<small>>)",
	},
	"change":      words("upper lower reverse"),
	"flags":       {"", "", "5", "-8", "08", ".3", "+.0", "#", " 12.4", "#.0", "-#9.1", ".14", ".17"},
	"verb":        words("d i f g e x X o u G E c"),
	"replacement": {"'%0%0'", "'<%1>'", "string.upper", "{a = 1, b = false}", "id", "'%%'", "{a = {}}"},
	"atom":        {"a", "b", ".", "%a", "[^a]", "[a-c(]", "%b()", "%f[b]", "()", "%1", "$", "^", "%S", "(<<pattern>>)"},
	"pattern": {
		"<<atom>>", "<<atom>>*", "<<atom>>-", "<<atom>>+<<pattern>>", "<<atom>>?<<pattern>>", "<<pattern>><<pattern>>",
	},
	"subject": {"a", "b", "(c)", "<<subject>><<subject>>", "<<subject>> <<subject>><<subject>>", "a<<subject>>b"},
	"bool": {
		"true", "n > 5", "false", "<<num>> <<cmp>> <<num>>", "<<str>> <<cmp>> <<str>>", "not (<<bool>>)", "not <<var>>",
		"<<bool>> and <<bool>>", "<<bool>> or <<bool>>", "(<<bool>>)", "(<<expr>>) == (<<expr>>)", "<<var>> ~= <<const>>",
		"o <<cmp>> o2", "rawequal(<<expr>>, <<expr>>)",
	},
	"items": {"<<item>>", "<<item>>, <<item>>", "<<item>>, <<item>>, <<item>>", "<<items>>, <<items>>, <<items>>"},
	"expr": {
		"<<var>>", "<<const>>", "<<var>>", "<<expr>> and<<_>><<expr>>", "<<expr>> or <<expr>>", "(<<expr>>)", "not <<expr>>",
		"(<<expr>> and <<expr>> or <<expr>>)", "id(<<list>>)", "...", "(...)", "<<num>>", "<<num>>", "<<str>>", "<<str>>",
		"<<bool>>", "({<<list>>})[2]", "({k = <<expr>>,<<_>><<list>>}).k", "t:pick(<<list>>)", "{<<list>>}",
		"(function() return <<var>> end)()", "(o <<op>> <<var>>)", "(<<const>> .. <<str>> .. o)", "-o", "o(<<list>>)",
		"select(<<small>>, <<list>>)", "unpack({<<items>>})", "unpack(q, <<small>>, <<small>>)", "pcall(id, <<list>>)",
		"<<str>>:byte(<<small>>, <<small>>)", "<<str>>:sub(1, 20):find('<<pattern>>', <<small>>)",
		"<<str>>:sub(1, 20):match('<<pattern>>')", "cjson.decode(cjson.encode({a = <<num>>, b = {<<str>>}}))",
		"cmsgpack.unpack(cmsgpack.pack(<<num>>, <<str>>, {<<items>>}))", "(function(...) return arg end)(<<list>>)",
	},
	"list": {"<<expr>>", "<<expr>>,<<_>><<expr>>", "<<expr>>, <<expr>>, <<expr>>"},
	// These mostly raise an error, whose text names the line and the variable.
	"risky": {
		"<<var>> <<op>><<_>><<var>>", "<<var>> .. <<var>><<_>>.. <<const>>", "<<var>><<_>>.z", "<<var>>(<<_>>)", "#<<var>>",
		"<<var>> <<cmp>> <<const>><<_>>", "<<var>>:m()", "- <<var>>", "missing", "<<const>> <<op>> <<var>>",
		"<<library>>(<<var>>,<<_>><<const>>)", "<<library>>(<<const>>)", "<<library>>()", "s:rep(<<var>> and {})",
		"error(<<str>>, <<small>>)", "assert(<<list>>)", "error(<<num>>)", "table.concat({<<items>>}, ',')",
		"(<<str>>).k.j", "{[<<var>>] = <<const>>}", "(<<var>> or <<var>>).z.z",
	},
	"library": words("string.sub string.len math.floor math.max ipairs setmetatable rawget tonumber table.concat " +
		"select unpack bit.bnot cjson.decode string.format coroutine.resume coroutine.create string.find table.maxn"),
	"stmt": {
		"<<var>> =<<_>><<expr>>;", "note(<<list>>);", "n = <<num>>;", "note(<<list>>);", "s = <<str>>:sub(1, 30);",
		"<<var>>, <<var>> = <<list>>;", "local a, b = <<list>>;", "local b = <<expr>>;", "local n, p = <<num>>;",
		"n, t[n], a = <<num>>, <<list>>;",
		"if <<expr>> then <<block>> elseif <<expr>> then <<block>> else <<block>> end", "if <<bool>> then <<block>> end",
		"for i = 1, 2 do <<block>> if <<expr>> then <<block>> break end end", "do <<block>> end",
		"for n = <<small>>, <<small>>, <<step>> do note(n) <<stmt>> end", "for _, a in ipairs{<<items>>} do <<stmt>> end",
		"for a, b in ('<<subject>>'):gmatch('<<pattern>>') do note(a, b) end",
		"do local c = 0 while <<expr>> do <<block>> c = c + 1 if c > 1 then break end end end",
		"do local c = 0 repeat local a = c c = c + 1 <<block>> until <<expr>> or c > 1 end",
		"later[#later + 1] = function() return <<var>> end", "later[#later + 1] = function() a = n n = n + 1 return a end",
		"note(pcall(function(...) <<block>> return <<risky>> end, <<list>>));",
		"note(pcall(function() local r = <<risky>> return r end));", "note(pcall(function() <<var>>.z = 1 end));",
		"note(xpcall(function(...) <<stmt>> note(<<risky>>) end, function(e) return {e} end));",
		"note(pcall(error, {<<items>>}));", "note(pcall(function() for i = <<var>>, <<const>> do break end end));",
		"do local function f(k, ...) if k > 0 then return f(k - 1, k, ...) end <<stmt>> return ... end note(f(2)) end",
		"do local co = coroutine.create(function(...) <<stmt>> note(coroutine.yield(<<list>>)) return <<risky>> end) " +
			"for i = 1, 3 do note(coroutine.resume(co, <<list>>)) note(coroutine.status(co)) end end",
		"for a in coroutine.wrap(function() for i = 1, 2 do coroutine.yield(i) end end) do <<stmt>> end",
		"table.insert(q, (<<num>>));", "table.insert(q, 1, <<small>>);", "note(table.remove(q, <<small>>));",
		"do local r = {<<items>>} <<fill>> note(#r, r, table.maxn(r), pcall(table.concat, r)) end",
		"do local r = {} <<fill>> <<fill>> note(#r, pcall(unpack, r)) end",
		"do local r = {} for i = 1, 5 * <<small>> do r[i] = {i * <<numeral>> % 3, i} end " +
			"note(pcall(table.sort, r, function(x, y) return x[1] <<cmp>> y[1] end)) note(r) end",
		"function t.f(k, ...) <<stmt>> return k, ... end note(t:f(<<list>>));",
	},
	"step": words("1 2 -1 1.5 -3"),
	"fill": {
		"r[<<key>>] = 1", "r[<<key>>] = 'w'", "r[#r + 1] = 2", "for i = 1, <<small>> do r[i] = i end",
		"<<fill>> <<fill>> <<fill>>",
	},
	"block": {"<<stmt>>", "<<stmt>><<_>><<stmt>>", "<<stmt>>\n<<stmt>>\n<<stmt>>"},
}

func randomBody(r *rand.Rand) string {
	return programGrammar.expand(r, "<<block>>\n<<block>>", 3+r.IntN(5))
}

// randomProgram mostly catches the error of its body, so that the notes made before it are compared too.
func randomProgram(r *rand.Rand) string {
	start := "note(pcall(main, 5, 6, nil))"
	if r.IntN(8) == 0 {
		start = "main(5, 6, nil)"
	}
	return fmt.Sprintf(programFrame, randomBody(r), start)
}

// damagedProgram has a few bytes taken out or put in. It is compiled, but not run.
func damagedProgram(r *rand.Rand) string {
	insertions := append(words(`end ) ( ' " [[ ]] [= --[[ \ = , ... 1e 0x . : break return { } local ~ \300`), "\n", "",
		"")
	body := randomBody(r)
	at := r.IntN(len(body))
	body = body[:at] + insertions[r.IntN(len(insertions))] + body[min(at+r.IntN(3), len(body)):]
	return "do return 1 end " + body
}
