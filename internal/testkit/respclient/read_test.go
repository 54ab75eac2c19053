package respclient

import (
	"bufio"
	"errors"
	"io"
	"maps"
	"strings"
	"testing"
)

func read(wire string) (Reply, error) {
	return ReadReply(bufio.NewReaderSize(strings.NewReader(wire), 16))
}

var frames = map[string]string{
	"+OK\r\n":                         `+"OK"`,
	"-ERR no\r\n":                     `-"ERR no"`,
	":-7\r\n":                         `:-7`,
	"$4\r\na\r\nb\r\n":                `$"a\r\nb"`,
	"$20\r\n01234567890123456789\r\n": `$"01234567890123456789"`,
	"$-1\r\n":                         `$nil`,
	"*-1\r\n":                         `*nil`,
	"_\r\n":                           `_nil`,
	"=6\r\ntxt:hi\r\n":                `="hi"`,
	"%1\r\n#t\r\n~1\r\n,1.5\r\n":      `%[#t ~[,1.5]]`,
	"|1\r\n+a\r\n+b\r\n>1\r\n(9\r\n":  `>[(9]`,
}

func TestReadsEveryKindAndNoPartOfOne(t *testing.T) {
	for wire, want := range frames {
		if got, err := read(wire); err != nil || got.String() != want {
			t.Errorf("%q: got %v, %v; want %s", wire, got, err, want)
		}
		for cut := 1; cut < len(wire); cut++ {
			if _, err := read(wire[:cut]); !errors.Is(err, io.ErrUnexpectedEOF) {
				t.Errorf("%q: got error %v", wire[:cut], err)
			}
		}
	}
}

func TestRefusesMalformedFrames(t *testing.T) {
	for _, wire := range []string{"\n", "\r\n", "+OK\n", "+a\rb\r\n", "?\r\n", ":x\r\n", "$1\r\nabc\r\n", "%-1\r\n",
		"#x\r\n", "=2\r\nhi\r\n"} {
		if _, err := read(wire); !errors.Is(err, ErrMalformed) {
			t.Errorf("%q: got error %v", wire, err)
		}
	}
}

func TestParseInfoSplitsAtTheFirstColon(t *testing.T) {
	got := ParseInfo("# Server\r\na:1\r\n\r\naddr:[::1]:7\r\n")
	if want := map[string]string{"a": "1", "addr": "[::1]:7"}; !maps.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func FuzzReadReply(f *testing.F) {
	for wire := range frames {
		f.Add(wire)
	}
	f.Fuzz(func(t *testing.T, data string) {
		_, _ = read(data)
		if got, err := read(string(AppendCommand(nil, data))); err != nil || got.Elems[0].Text != data {
			t.Errorf("%q came back as %v, %v", data, got, err)
		}
	})
}
