package blackbox

import (
	"fmt"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

const jsonSample = `{"s":"ab","n":1,"f":1.5,"t":true,"z":null,"a":[1,2,3],"o":{"n":10,"s":"x","a":[]}}`

// jsonOnBothEncodings runs a transcript on the sample as the key doc, once packed and once, with a long last
// member that is then deleted, in blocks.
func jsonOnBothEncodings(t *testing.T, transcript func(*servertest.Client)) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Want("OK", "JSON.SET", "doc", "$", jsonSample)
	transcript(c)
	long := `"` + strings.Repeat("p", 2000) + `"`
	c.Want("OK", "FLUSHALL")
	c.Want("OK", "JSON.SET", "doc", "$", jsonSample)
	c.Want("OK", "JSON.MSET", "doc", "$.pad", long, "doc", "$.o.pad", long)
	c.Want([]any{4, 1}, "JSON.ARRAPPEND", "doc", "$..a", long)
	c.Want(2, "JSON.DEL", "doc", "$..pad")
	c.Want(2, "JSON.DEL", "doc", "$..a[-1]")
	transcript(c)
}

func TestJSONGet(t *testing.T) {
	jsonOnBothEncodings(t, func(c *servertest.Client) {
		c.Want(jsonSample, "JSON.GET", "doc")
		c.Want("ReJSON-RL", "TYPE", "doc")
		c.Want(`[1,10]`, "JSON.GET", "doc", "$..n")
		c.Want(`1`, "JSON.GET", "doc", "..n")
		c.Want(`[]`, "JSON.GET", "doc", "$.none")
		c.WantError("Path does not exist", "JSON.GET", "doc", ".none")
		c.WantError("expected one of the following", "JSON.GET", "doc", "$.[")
		c.Want(`{"s":"ab",".o.n":10}`, "JSON.GET", "doc", "s", ".o.n", "s")
		c.Want(`{"s":["ab"],"$.none":[]}`, "JSON.GET", "doc", "s", "$.none")
		c.Want("[\n\t{\n\t\t\"n\": 10,\n\t\t\"s\": \"x\",\n\t\t\"a\": []\n\t}\n]",
			"JSON.GET", "doc", "INDENT", "\t", "NEWLINE", "\n", "SPACE", " ", "$.o")
		c.Want(nil, "JSON.GET", "absent")
		c.Want("OK", "SET", "text", "x")
		c.WantError("WRONGTYPE", "JSON.GET", "text")
		c.WantError("WRONGTYPE", "GET", "doc")
		c.Want([]any{"[1]", nil, nil}, "JSON.MGET", "doc", "absent", "text", "$.n")
		c.Want([]any{nil}, "JSON.MGET", "doc", ".none")
		c.Want([]any{"{", "n", 10, "s", "x", "a", []any{"["}}, "JSON.RESP", "doc", "o")
		c.Want([]any{"1.5", "true", nil}, "JSON.RESP", "doc", `$["f","t","z"]`)
		c.Want([]string{"string", "integer", "number", "boolean", "null", "array", "object"}, "JSON.TYPE", "doc", "$.*")
		c.Want(nil, "JSON.TYPE", "doc", "none")
		c.Want([]any{3, 1}, "JSON.DEBUG", "MEMORY", "doc", `$["s","n"]`)
		c.Want(1, "COPY", "doc", "twin")
		c.Want(1, "DEL", "doc")
		c.Want(jsonSample, "JSON.GET", "twin")
	})
}

func TestJSONSet(t *testing.T) {
	jsonOnBothEncodings(t, func(c *servertest.Client) {
		c.Want(nil, "JSON.SET", "doc", "$", "1", "NX")
		c.Want(nil, "JSON.SET", "absent", "$", "1", "XX")
		c.Want(nil, "JSON.SET", "doc", "$.n", "2", "NX")
		c.Want(nil, "JSON.SET", "doc", "$.new", "2", "XX")
		c.Want(nil, "JSON.SET", "doc", "$.new.deeper", "2")
		c.WantError("at the root", "JSON.SET", "absent", "$.a", "1")
		c.WantError("index out of range", "JSON.SET", "doc", "$.a[3]", "1")
		c.WantError("static path", "JSON.SET", "doc", "$..new", "1")
		c.WantError("line 1 column 2", "JSON.SET", "doc", "$.n", "{,}")
		c.WantError("syntax", "JSON.SET", "doc", "$.n", "1", "NX", "XX")
		c.WantError("recursion limit", "JSON.SET", "doc", "$.n", strings.Repeat("[", 128)+strings.Repeat("]", 128))
		c.Want(jsonSample, "JSON.GET", "doc")
		c.Want("OK", "JSON.SET", "doc", "$..n", "9223372036854775807")
		c.Want("OK", "JSON.SET", "doc", `$.o["new key"]`, "{}", "NX")
		c.Want("OK", "JSON.MERGE", "doc", "$", `{"s":null,"f":null,"t":{"x":null,"y":1},"o":{"a":[null]},"last":0}`)
		c.Want(`{"n":9223372036854775807,"t":{"y":1},"z":null,"a":[1,2,3],`+
			`"o":{"n":9223372036854775807,"s":"x","a":[null],"new key":{}},"last":0}`,
			"JSON.GET", "doc")
		c.Want(1, "EXPIRE", "doc", 1000)
		c.Want("OK", "JSON.SET", "doc", ".", `{"b":{"b":1}}`)
		c.Want(servertest.Between{900, 1000}, "TTL", "doc")
		c.Want("OK", "JSON.MERGE", "doc", "$..b", `{"f":3}`)
		c.Want(`{"b":{"b":{"f":3},"f":3}}`, "JSON.GET", "doc")
	})
}

func TestJSONMSetIsAllOrNothing(t *testing.T) {
	jsonOnBothEncodings(t, func(c *servertest.Client) {
		c.WantError("expected value", "JSON.MSET", "doc", "$.n", "2", "other", "$", "x")
		c.WantError("at the root", "JSON.MSET", "doc", "$.n", "2", "other", "$.a", "1")
		c.WantError("index out of range", "JSON.MSET", "other", "$", "1", "doc", "$.a", "[]", "doc", "$.a[0]", "1")
		c.Want(jsonSample, "JSON.GET", "doc")
		c.Want(0, "EXISTS", "other")
		c.Want("OK", "JSON.MSET", "doc", "$.o.y", "1", "other", "$", "{}", "doc", "$.o.x", "2", "other", "$.a", "[0]",
			"other", "$.a[0]", "3")
		c.Want("OK", "JSON.MSET", "doc", "$.o.s", "{}", "doc", "$.o.s.k", "4")
		c.Want(`{"n":10,"s":{"k":4},"a":[],"y":1,"x":2}`, "JSON.GET", "doc", "o")
		c.Want(`{"a":[3]}`, "JSON.GET", "other")
	})
}

func TestJSONScalars(t *testing.T) {
	jsonOnBothEncodings(t, func(c *servertest.Client) {
		c.Want(`[null,3,3.5]`, "JSON.NUMINCRBY", "doc", `$["s","n","f"]`, 2)
		c.Want(`[4,4]`, "JSON.NUMINCRBY", "doc", `$["n","n"]`, 1)
		c.Want(`7.0`, "JSON.NUMMULTBY", "doc", "f", 2)
		c.Want(`[16,100]`, "JSON.NUMPOWBY", "doc", "$..n", 2)
		c.WantError("overflow", "JSON.NUMINCRBY", "doc", "$..n", "9223372036854775757")
		c.Want(`[16,100]`, "JSON.GET", "doc", "$..n")
		c.WantError("does not contains a number", "JSON.NUMINCRBY", "doc", "s", 1)
		c.WantError("bad input number", "JSON.NUMINCRBY", "doc", "n", `"1"`)
		c.WantError("doesn't exist", "JSON.NUMINCRBY", "absent", "$", 1)
		c.Want([]any{0, nil}, "JSON.TOGGLE", "doc", `$["t","z"]`)
		c.Want("true", "JSON.TOGGLE", "doc", "t")
		c.Want([]any{4, 3}, "JSON.STRAPPEND", "doc", "$..s", `"é"`)
		c.WantError("expected string", "JSON.STRAPPEND", "doc", "s", "1")
		c.WantError("not a string", "JSON.STRAPPEND", "doc", `"x"`)
		c.Want(`"abé"`, "JSON.GET", "doc", "s")
		c.Want([]any{4, nil}, "JSON.STRLEN", "doc", `$["s","n"]`)
		c.WantError("expected string but found integer", "JSON.STRLEN", "doc", "n")
		c.Want(nil, "JSON.STRLEN", "absent")
	})
}

func TestJSONContainers(t *testing.T) {
	jsonOnBothEncodings(t, func(c *servertest.Client) {
		c.Want([]any{5, 2}, "JSON.ARRAPPEND", "doc", "$..a", `{"x":1,"y":2}`, "2.0")
		c.WantError("out of bounds", "JSON.ARRINSERT", "doc", "$..a", 3, "0")
		c.Want(7, "JSON.ARRINSERT", "doc", "a", -4, `"p"`, `"q"`)
		c.Want(`[1,"p","q",2,3,{"x":1,"y":2},2.0]`, "JSON.GET", "doc", "a")
		c.Want([]any{5, 0}, "JSON.ARRINDEX", "doc", "$..a", `{"y":2,"x":1}`)
		c.Want(6, "JSON.ARRINDEX", "doc", "a", "2.0")
		c.Want(-1, "JSON.ARRINDEX", "doc", "a", "2.0", 0, -1)
		c.Want(-1, "JSON.ARRINDEX", "doc", "a", "1", 1)
		c.Want([]any{"2.0", "2.0"}, "JSON.ARRPOP", "doc", "$..a")
		c.WantError("integer", "JSON.ARRPOP", "doc", "a", "first")
		c.Want("1", "JSON.ARRPOP", "doc", "a", -99)
		c.Want([]any{3, 0}, "JSON.ARRTRIM", "doc", "$..a", 1, -2)
		c.Want(`[["q",2,3],[]]`, "JSON.GET", "doc", "$..a")
		c.Want(nil, "JSON.ARRPOP", "doc", "o.a")
		c.Want([]any{3, nil}, "JSON.ARRLEN", "doc", `$["a","o"]`)
		c.WantError("not an array", "JSON.ARRLEN", "doc")
		c.Want([]any{nil, []string{"n", "s", "a"}}, "JSON.OBJKEYS", "doc", `$["a","o"]`)
		c.Want(7, "JSON.OBJLEN", "doc")
		c.Want(2, "JSON.DEL", "doc", "$.a[?(@>1)]")
		c.Want(2, "JSON.FORGET", "doc", "$..s")
		c.Want(4, "JSON.CLEAR", "doc", "$..*")
		c.Want(`{"n":0,"f":0,"t":true,"z":null,"a":[],"o":{}}`, "JSON.GET", "doc")
		c.Want(1, "JSON.DEL", "doc")
		c.Want(0, "EXISTS", "doc")
	})
}

func TestJSONInRESP3(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	c := s.Client3()
	c.Want("OK", "JSON.SET", "doc", "$", `{"a":[1.5,true,{"b":null}],"n":1}`)
	c.Want([]any{nil, 2}, "JSON.NUMINCRBY", "doc", "$.*", 1)
	c.Want([]any{[]string{"array", "integer"}}, "JSON.TYPE", "doc", "$.*")
	c.Want([]any{[]any{1.5, true, map[string]any{"b": nil}}, []any{2}},
		"JSON.GET", "doc", "FORMAT", "EXPAND", "$.a[*]", "n")
	c.Want([]any{`{"b":null}`}, "JSON.ARRPOP", "doc", "FORMAT", "EXPAND1", "$.a")
	s.Client().WantError("not supported on RESP2", "JSON.GET", "doc", "FORMAT", "EXPAND")
}

func TestJSONUnderTheMemoryLimit(t *testing.T) {
	t.Parallel()
	const limit = 2 << 20
	c := servertest.Start(t, "--maxmemory", fmt.Sprint(limit)).Client()
	c.Want("OK", "JSON.SET", "doc", "$", `{"log":[],"n":1}`)
	line, lines := `"`+strings.Repeat("x", 900)+`"`, 0
	for !c.Do("JSON.ARRAPPEND", "doc", "$.log", line, line, line, line).IsError() {
		lines += 4
	}
	if used := c.InfoInt("used_memory"); used > limit || lines*900 < limit*3/4 {
		t.Fatalf("%d lines take %d bytes", lines, used)
	}
	huge := `"` + strings.Repeat("x", 200_000) + `"`
	c.WantError("OOM", "JSON.SET", "doc", "$", "["+strings.Repeat(huge+",", 11)+"0]")
	c.WantError("OOM", "JSON.MSET", "doc", "$.n", "2", "other", "$", huge)
	c.Want(lines, "JSON.ARRLEN", "doc", "log")
	c.Want("2", "JSON.NUMINCRBY", "doc", "n", 1)
	c.Want(1, "JSON.ARRTRIM", "doc", "log", 0, 0)
	c.Want("OK", "JSON.SET", "other", "$", huge)
}

func TestJSONRefusesRunawayWork(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Want("OK", "JSON.SET", "deep", "$", strings.Repeat("[", 100)+strings.Repeat("]", 100))
	c.WantError("too much work", "JSON.DEL", "deep", "$"+strings.Repeat("..*", 20)+".none")
	c.Want("OK", "JSON.SET", "wide", "$", "[["+strings.Repeat("0,", 20_000)+"0]]")
	c.WantError("too much work", "JSON.ARRINDEX", "wide", "$["+strings.Repeat("0,", 20_000)+"0]", "1")
	c.WantError("exceed 512 MB", "JSON.SET", "wide", "$[0][*]", `"`+strings.Repeat("x", 100_000)+`"`)
}

func TestJSONSurvivesRestarts(t *testing.T) {
	t.Parallel()
	for _, appendOnly := range []string{"yes", "no"} {
		s := servertest.Start(t, "--appendonly", appendOnly)
		c := s.Client3()
		c.Want("OK", "JSON.MSET", "small", "$", jsonSample, "large", "$", "["+strings.Repeat(jsonSample+",", 3000)+"0]")
		c.Want([]any{0}, "JSON.ARRPOP", "large", "FORMAT", "EXPAND", "$")
		c.Must("JSON.NUMINCRBY", "large", "$[::7]..n", 0.25)
		c.Want(300, "JSON.DEL", "large", "$[::10]")
		want := c.Must("JSON.MGET", "small", "large", ".").Strings()
		c.Want("OK", "SAVE")
		s.Restart("--appendonly", appendOnly)
		s.Client().Want(want, "JSON.MGET", "small", "large", ".")
	}
}
