package script

import (
	"strings"
	"testing"
)

// fuzz runs script on each input. It must end without a fault, and if it returns 0 it has found a wrong value.
func fuzz(f *testing.F, script string, seeds ...[2]string) {
	for _, seed := range seeds {
		f.Add([]byte(seed[0]), []byte(seed[1]))
	}
	e := newEngine(64 << 20)
	f.Fuzz(func(t *testing.T, first, second []byte) {
		got := eval(e, false, 200, script, first, second)
		if got == ":0\r\n" || strings.Contains(got, "internal error") {
			t.Fatalf("got %q", got)
		}
	})
}

func FuzzJSON(f *testing.F) {
	fuzz(f, `local once = cjson.encode(cjson.decode(ARGV[1]))
		local ok, value = pcall(cjson.decode, once)
		return ok and cjson.encode(value) == once and cjson.decode(cjson.encode(ARGV[2])) == ARGV[2] and 1 or 0`,
		[2]string{`{"a":[1,-2.5e3,null,true],"b":"\ud83d\ude00\n"}`, "\x00/\xff"}, [2]string{`[0x1p3,"\u12`, ""})
}

func FuzzMessagePack(f *testing.F) {
	fuzz(f, `cmsgpack.unpack_limit(ARGV[1], 3, #ARGV[2] % 3)
		return cmsgpack.unpack(cmsgpack.pack({ARGV[2]}))[1] == ARGV[2] and 1 or 0`,
		[2]string{"\x82\xa1a\x93\x01\xc0\xd1\xff\x00\x02\xcb\x3f\xf0\x00\x00\x00\x00\x00\x00", ""},
		[2]string{"\xdd\xff\xff\xff\xff", "abc"})
}

func FuzzStruct(f *testing.F) {
	fuzz(f, `struct.pack(ARGV[1], struct.unpack(ARGV[1], ARGV[2])) struct.size(ARGV[1])`,
		[2]string{">!4bi3sd", "\x01\x00\x00\x00\x02abc\x00\x00\x00\x0012345678"}, [2]string{"Bc0xi0", "\x01a\x00"})
}

func FuzzPattern(f *testing.F) {
	fuzz(f, `pcall(string.format, ARGV[1], 1.5, ARGV[2])
		local first, last = ARGV[2]:find(ARGV[1])
		return ARGV[2]:gsub(ARGV[1], '%0') == ARGV[2] and (not first or last <= #ARGV[2]) and 1 or 0`,
		[2]string{"^(%a+)[^]%-]-%b()%f[%d]()%1$", "ab(x)1"}, [2]string{"%5.2f%q", "x"})
}

func FuzzSource(f *testing.F) {
	fuzz(f, `local chunk = loadstring(ARGV[1]) if chunk then chunk(ARGV[2]) end`,
		[2]string{"local a, b = ..., {1, x = 2} for k, v in pairs(b) do a, b[k] = a .. v, #a end return a", "s"},
		[2]string{"local function f(...) repeat local g = function() return arg end break until g end f(1)", ""})
}
