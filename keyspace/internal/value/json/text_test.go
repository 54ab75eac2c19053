package json

import (
	"bytes"
	std "encoding/json"
	"math"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"ebb/keyspace/internal/store/storetest"
)

func mustParse(t storetest.TB, text string) Value {
	t.Helper()
	v, err := Parse([]byte(text))
	if err != nil {
		t.Fatalf("Parse(%.200q): %v", text, err)
	}
	return v
}

func textOf(v Value) string { return string(AppendText(nil, v)) }

func TestTextKeepsOrderAndNumbers(t *testing.T) {
	deepest := strings.Repeat("[", MaxDepth) + strings.Repeat("]", MaxDepth)
	for text, want := range map[string]string{
		`{ "z" : 1, "a" : [ ] , "m":{} }`:                        `{"z":1,"a":[],"m":{}}`,
		`{"a":1,"b":2,"a":[3],"c":4,"b":5}`:                      `{"a":[3],"b":5,"c":4}`,
		`[0,63,64,127,128,-1,-128,-129,32768]`:                   `[0,63,64,127,128,-1,-128,-129,32768]`,
		`[9223372036854775807,-9223372036854775808]`:             `[9223372036854775807,-9223372036854775808]`,
		`[18446744073709551615,18446744073709551616]`:            `[18446744073709551615,1.8446744073709552e19]`,
		`[-0,1.0,1e2,1e15,1E16]`:                                 `[-0.0,1.0,100.0,1000000000000000.0,1e16]`,
		`[1e-5,1.5e-6,1e-400,1.635e+308,0.1e1]`:                  `[0.00001,1.5e-6,0.0,1.635e308,1.0]`,
		`"\"\\\/\b\f\n\r\t\u0001\u001F\u00e9\ud83d\ude00\ufffd"`: `"\"\\/\b\f\n\r\t\u0001\u001fé😀` + "\ufffd\"",
		deepest: deepest,
	} {
		if got := textOf(mustParse(t, text)); got != want {
			t.Errorf("%s reads back as %s, want %s", text, got, want)
		}
	}
}

func TestParseErrorsNameCauseAndPlace(t *testing.T) {
	for text, want := range map[string]string{
		``:                              "EOF while parsing a value at line 1 column 0",
		`hello`:                         "expected value at line 1 column 1",
		`nul!`:                          "expected ident at line 1 column 4",
		"[1,\n2":                        "EOF while parsing a list at line 2 column 1",
		`[1,]`:                          "trailing comma at line 1 column 4",
		`[1 2]`:                         "expected `,` or `]` at line 1 column 4",
		`{a:1}`:                         "key must be a string at line 1 column 2",
		`{"a" 1}`:                       "expected `:` at line 1 column 6",
		`01`:                            "invalid number at line 1 column 2",
		`1e999`:                         "number out of range at line 1 column 5",
		`true false`:                    "trailing characters at line 1 column 6",
		`"a`:                            "EOF while parsing a string at line 1 column 2",
		`"\x"`:                          "invalid escape at line 1 column 3",
		`"\ud800x"`:                     "unexpected end of hex escape at line 1 column 8",
		"\"\xff\"":                      "Couldn't parse as UTF-8 string",
		strings.Repeat("[", MaxDepth+1): "recursion limit exceeded at line 1 column 129",
	} {
		if _, err := Parse([]byte(text)); err == nil || err.Error() != want {
			t.Errorf("Parse(%q) = %v, want %s", text, err, want)
		}
	}
}

func TestPrinterIndents(t *testing.T) {
	p := Printer{Indent: []byte(">"), Newline: []byte("|"), Space: []byte("_")}
	p.Value(mustParse(t, `{"a":[1,{}],"b":[]}`))
	if got, _ := p.Text(); string(got) != `{|>"a":_[|>>1,|>>{}|>],|>"b":_[]|}` {
		t.Errorf("got %s", got)
	}
}

func TestArithmeticIsExactOrRefused(t *testing.T) {
	for _, c := range []struct {
		op         func(a, b Value) (Value, error)
		a, b, want string
	}{
		{Add, "9007199254740992", "1", "9007199254740993"},
		{Add, "5", "0", "5"},
		{Add, "1.5", "1.5", "3.0"},
		{Add, "9223372036854775807", "1", errOverflow.Error()},
		{Add, "-9223372036854775808", "-1", errOverflow.Error()},
		{Add, "9223372036854775808", "1", "9.223372036854776e18"},
		{Multiply, "-1", "-9223372036854775808", errOverflow.Error()},
		{Multiply, "-9223372036854775808", "-1", errOverflow.Error()},
		{Multiply, "1e308", "2", errNotFinite.Error()},
		{Power, "-2", "63", textOf(NewInt(math.MinInt64))},
		{Power, "-1", "9223372036854775807", "-1"},
		{Power, "2", "9223372036854775807", errOverflow.Error()},
		{Power, "2", "-1", "0.5"},
	} {
		var got string
		if v, err := c.op(mustParse(t, c.a), mustParse(t, c.b)); err != nil {
			got = err.Error()
		} else {
			got = textOf(v)
		}
		if got != c.want {
			t.Errorf("%s and %s give %s, want %s", c.a, c.b, got, c.want)
		}
	}
}

// FuzzParse holds the parser against encoding/json, which differs only in letting through lone surrogates,
// bad UTF-8, deeper nesting and numbers out of range.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{`{"a":[1,-2.5e3,"x\u00e9\n",null,true],"a":{"":false}}`, `"\ud83d\ude00"`, `[01]`,
		`18446744073709551615`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		var want, got any
		stdErr := std.Unmarshal(text, &want)
		v, err := Parse(text)
		if err != nil {
			cause := err.Error()
			stricter := !utf8.Valid(text) || strings.Contains(cause, "hex escape") ||
				strings.Contains(cause, "limit") ||
				strings.Contains(cause, "range") || bytes.Contains(bytes.ToLower(text), []byte(`\ud`))
			if stdErr == nil && !stricter {
				t.Fatalf("refused valid text: %v", err)
			}
			return
		}
		printed := AppendText(nil, v)
		if err := std.Unmarshal(printed, &got); stdErr != nil || err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("printed as %s (%v, %v)", printed, stdErr, err)
		}
		if again := mustParse(t, string(printed)); !bytes.Equal(again.cell, v.cell) {
			t.Fatalf("%s reads back differently", printed)
		}
	})
}
