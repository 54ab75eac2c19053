package script

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"ebb/resp"
)

// echoHost answers a command with its last argument, which is an encoded reply, and kills at a given tick.
type echoHost struct{ ticksLeft int }

func (*echoHost) Call(args [][]byte, _ bool, _ Targets) []byte { return args[len(args)-1] }
func (*echoHost) Permits([][]byte) (known, allowed bool)       { return true, true }

func (h *echoHost) Tick() error {
	h.ticksLeft--
	if h.ticksLeft == 0 {
		return errors.New("ERR killed")
	}
	return nil
}

// plainBudget refuses whatever would pass the server's limit, if it has one.
type plainBudget struct{ server, script, used int64 }

var errOOM = errors.New("OOM")

func (b *plainBudget) Charge(bytes int)               { b.used += int64(bytes) }
func (b *plainBudget) Limits() (server, script int64) { return b.server, b.script }

func (b *plainBudget) Reserve(bytes int) error {
	if b.server > 0 && b.used+int64(bytes) > b.server {
		return errOOM
	}
	return nil
}

func newEngine(memory int64) *Engine {
	return New(&plainBudget{script: memory}, slog.New(slog.DiscardHandler))
}

// eval returns the encoded reply of a script that is killed at the given tick, or never if that is 0.
func eval(e *Engine, resp3 bool, ticks int, source string, args ...[]byte) string {
	reply := resp.Writer{RESP3: resp3}
	defer reply.Release()
	if p, err := e.LoadScript([]byte(source), false); err != nil {
		reply.Error(resp.Error(err.Error()))
	} else if failure := e.Run(p, &echoHost{ticks}, nil, args, &reply); failure != nil {
		reply.Error(failure.Reply)
	}
	return string(reply.Bytes())
}

func wantReply(t *testing.T, e *Engine, ticks int, source, part string) {
	t.Helper()
	if got := eval(e, false, ticks, source); !strings.Contains(got, part) {
		t.Errorf("%.200s\n got %.200q\nwant %q", source, got, part)
	}
}

func TestRunawayAllocationEndsTheScript(t *testing.T) {
	e := newEngine(2 << 20)
	const big = "local big = string.rep('x', 100000) "
	for _, source := range []string{
		"return string.rep('x', 1e9)",
		"local s = 'x' while true do s = s .. s end",
		"local t = {} for i = 1, 1e9 do t[i] = i end",
		"local t while true do t = {t} end",
		"local f while true do local g = f f = function() return g end end",
		"local t = {} for i = 1, 1e9 do t[i] = {[200000] = 1} end",
		"local t = {} while true do local u = {t} u[200000] = 1 t = u end",
		"local function f(...) local t while true do t = {t, ...} end end f(unpack({}, 1, 7000))",
		"local t = {} while true do table.insert(t, 1) end",
		"local t while true do local u = t t = coroutine.wrap(function(v) coroutine.yield() end) t(u) end",
		"while true do pcall(string.rep, 'x', 1e9) end",
		"local t = {1} for i = 1, 60 do t = {t, t} end return t",
		"local t = {1} for i = 1, 60 do t = {t, t} end return cjson.encode(t)",
		"local t = {1} for i = 1, 15 do t = {t, t, t, t, t, t, t, t} end return cmsgpack.pack(t)",
		"return cjson.decode('[' .. string.rep('{\"a\":1},', 100000) .. '1]')",
		"return cmsgpack.unpack('\\221\\255\\255\\255\\255' .. string.rep('\\145\\144', 300000))",
		"return load(function() return ' ' end)",
		"return loadstring(string.rep('a=1 ', 200000))",
		big + "return big:gsub('.', big)",
		big + "return table.concat({big:byte(1, 7000)}, big)",
		big + "local t = {} for i = 1, 7000 do t[i] = big end return string.format(string.rep('%s', 7000), unpack(t))",
		big + "local t = {} for i = 1, 7000 do t[i] = big end return struct.pack(string.rep('s', 7000), unpack(t))",
		big + "local t = {} for i = 1, 7000 do t[i] = big end return redis.call(unpack(t))",
	} {
		wantReply(t, e, 0, source, "-ERR Script used more than script-max-memory")
		wantReply(t, e, 0, "return 1", ":1")
	}
}

func TestGarbageIsNotCounted(t *testing.T) {
	wantReply(t, newEngine(4<<20), 0, "local s for i = 1, 200 do s = string.rep('x', 100000) end return #s", ":100000")
}

func TestNothingSwallowsAKill(t *testing.T) {
	e := newEngine(64 << 20)
	for _, source := range []string{
		"while true do end",
		"local function f() return f() end f()",
		"local function spin() while true do end end while true do pcall(spin) end",
		"local function spin() while true do end end while true do xpcall(spin, spin) end",
		"while true do coroutine.resume(coroutine.create(function() while true do end end)) end",
		"repeat until false", "for i = 1, 2, 0 do end for i = 2, 1, 0 do end", "for _ in rawequal, 1, 2 do end",
		"return string.rep('a', 40):find(string.rep('a*', 40) .. 'b')",
		"return string.rep('(', 100000):find('%b()')",
		"table.insert({}, -2e9, 1)",
		"while true do loadstring('return 1') end",
		"return load(function() return ' ' end)",
		"local t = {1} for i = 1, 60 do t = {t, t} end return t",
	} {
		wantReply(t, e, 50, source, "-ERR killed")
	}
}

func TestEveryNestingHasALimit(t *testing.T) {
	e := newEngine(256 << 20)
	for source, want := range map[string]string{
		"local function f() return 1 + f() end f()":                                      "stack overflow",
		"local t = setmetatable({}, {__index = function(t, k) return t[k] end}) t = t.x": "stack overflow",
		"local function f() string.gsub('a', 'a', f) end f()":                            "stack overflow",
		"local function f() coroutine.wrap(f)() end f()":                                 "stack overflow",
		"local function f(...) return 1 + f(1, ...) end f()":                             "stack overflow",
		"local t = {} t[1] = t return t":                                                 "-ERR reached lua stack limit",
		"return string.rep('a', 9000):find(string.rep('a?', 9000))":                      "pattern too complex",
		"local c = cjson.new() c.decode_max_depth(1e9) c.decode(string.rep('[', 1e6))":   "too many nested",
		"local c, t = cjson.new(), {} c.encode_max_depth(1e9) t[1] = t c.encode(t)":      "excessive nesting",
		"return " + strings.Repeat("(", 5000) + strings.Repeat(")", 5000):                "too many syntax levels",
		"return " + strings.Repeat("1^", 5000) + "1":                                     "too many syntax levels",
		strings.Repeat("do ", 5000) + strings.Repeat("end ", 5000):                       "too many syntax levels",
		"f(" + strings.Repeat("1,", 300) + "1)":                                          "too complex",
		"goto x ::x::":                                                                   "'=' expected near 'x'",
		"\nreturn x y": "user_script:2: '<eof>' " +
			"expected near 'y'",
		"error({})": "-ERR table: ",
	} {
		wantReply(t, e, 0, source, want)
	}
}

func TestLongConstructorKeepsItsItems(t *testing.T) {
	wantReply(t, newEngine(256<<20), 0, "local t = {"+strings.Repeat("7,", 25000)+"8} return #t + t[#t]", ":25009")
}

func TestRepliesSurviveTheRoundTrip(t *testing.T) {
	e := newEngine(1 << 20)
	for _, reply := range []string{
		"+OK\r\n", "-WRONGTYPE no\r\n", ":-5\r\n", "$3\r\na\r\n\r\n", "_\r\n", "#t\r\n", "#f\r\n", ",1.5\r\n", ",-inf\r\n",
		"(12345678901234567890\r\n", "=6\r\ntxt:hi\r\n", "*2\r\n:1\r\n*1\r\n-E x\r\n", "%1\r\n$1\r\nk\r\n~1\r\n:2\r\n",
	} {
		if got := eval(e, true, 0, "redis.setresp(3) return redis.pcall('echo', ARGV[1])", []byte(reply)); got != reply {
			t.Errorf("got %q, want %q", got, reply)
		}
	}
}

func TestFullCacheDropsOnlyUnpinnedScripts(t *testing.T) {
	e := newEngine(1 << 20)
	load := func(i int, pin bool) (*Program, error) {
		return e.LoadScript(fmt.Appendf(nil, "return %d, '%s'", i, strings.Repeat("x", 10000)), pin)
	}
	pinned, _ := load(-1, true)
	oldest, _ := load(0, false)
	for i := range 200 {
		if _, err := load(i, false); err != nil {
			t.Fatal(err)
		}
	}
	if e.PeekScript([]byte(pinned.Name)) == nil || e.PeekScript([]byte(oldest.Name)) != nil ||
		e.Stats().ScriptBytes > 1<<20 {
		t.Errorf("the wrong scripts were kept: %+v", e.Stats())
	}
	var err error
	for i := 0; i < 200 && err == nil; i++ {
		_, err = load(i, true)
	}
	if !errors.Is(err, errCacheFull) {
		t.Errorf("pinning without end gave %v", err)
	}
}

func TestLibraryStateSurvivesAKill(t *testing.T) {
	e := newEngine(64 << 20)
	_, err := e.LoadLibraries([][]byte{[]byte(`#!lua name=l
		local get
		redis.register_function('spin', function() local v = 42 get = function() return v end while true do end end)
		redis.register_function('get', function() local a, b, c = 1, 2, 3 return get() end)`)}, Append, time.Minute)
	if err != nil {
		t.Fatal(err)
	}
	var reply resp.Writer
	if e.Run(e.Function([]byte("spin")), &echoHost{3}, nil, nil, &reply) == nil {
		t.Fatal("the function was not killed")
	}
	if failure := e.Run(e.Function([]byte("GET")), &echoHost{}, nil, nil, &reply); string(reply.Bytes()) != ":42\r\n" {
		t.Errorf("got %q, %v", reply.Bytes(), failure)
	}
}
