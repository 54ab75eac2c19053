package resp

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// transcript parses input as it arrives in pieces of a size, and lists the requests and then any error.
func transcript(input []byte, piece int, guest bool) (lines []string) {
	p := Parser{Limits: Limits{MaxBulkBytes: 1 << 20, Guest: guest}}
	for at, end := 0, 0; ; {
		args, n, err := p.Next(input[at:end], nil)
		switch {
		case err != nil:
			return append(lines, err.Error())
		case n > 0:
			lines, at = append(lines, fmt.Sprintf("%q", args)), at+n
		case end == len(input):
			return lines
		default:
			end = min(end+piece, len(input))
		}
	}
}

var requests = map[string]string{
	"*2\r\n$3\r\nGET\r\n$0\r\n\r\n":        `["GET" ""]`,
	"*1\r\n$12\r\n\r\n\x00*$\r\n12345\r\n": `["\r\n\x00*$\r\n12345"]`,
	"*0\r\n":                               `[]`,
	"*-1\r\n":                              `[]`,
	"  \r\n":                               `[]`,
	"SET  a\tb\n":                          `["SET" "a" "b"]`,
	`a"\x41\n\"\q" '\'\n' ""` + "\r\n":     `["aA\n\"q" "'\\n" ""]`,
	"a \"b\r\n":                            "ERR Protocol error: unbalanced quotes in request",
	"a 'b'c\r\n":                           "ERR Protocol error: unbalanced quotes in request",
	"*x\r\n":                               "ERR Protocol error: invalid multibulk length",
	"*01\r\n":                              "ERR Protocol error: invalid multibulk length",
	"*16777217\r\n":                        "ERR Protocol error: invalid multibulk length",
	"*1\r\n+1\r\n":                         "ERR Protocol error: expected '$', got '+'",
	"*1\r\n$-1\r\n":                        "ERR Protocol error: invalid bulk length",
	"*1\r\n$1048577\r\n":                   "ERR Protocol error: invalid bulk length",
}

func TestRequestsParseAlikeHoweverTheyAreSplit(t *testing.T) {
	for input, want := range requests {
		for piece := 1; piece <= len(input); piece++ {
			if got := transcript([]byte(input), piece, false); !slices.Equal(got, []string{want}) {
				t.Errorf("%q in pieces of %d gives %q, want %s", input, piece, got, want)
			}
		}
	}
}

func TestLimits(t *testing.T) {
	long := strings.Repeat("1", MaxLineBytes+1)
	for _, test := range []struct {
		input, want string
		guest       bool
	}{
		{long, "too big inline request", false},
		{long + "\n", "too big inline request", false},
		{"*" + long, "too big mbulk count string", false},
		{"*1\r\n$" + long, "too big bulk count string", false},
		{"*11\r\n", "unauthenticated multibulk length", true},
		{"*1\r\n$16385\r\n", "unauthenticated bulk length", true},
	} {
		got := transcript([]byte(test.input), 1000, test.guest)
		if len(got) != 1 || !strings.HasSuffix(got[0], test.want) {
			t.Errorf("%.20q gives %.80q, want %s", test.input, got, test.want)
		}
	}
}

func TestAnnouncedSizesAllocateNothing(t *testing.T) {
	input := []byte("*16000000\r\n$500000000\r\nabc")
	allocations := testing.AllocsPerRun(10, func() {
		p := Parser{Limits: Limits{MaxBulkBytes: 512 << 20}}
		if _, n, err := p.Next(input, nil); n != 0 || err != nil {
			t.Fatal(n, err)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func FuzzParser(f *testing.F) {
	for input := range requests {
		f.Add([]byte(input+input), uint8(2), false)
	}
	f.Fuzz(func(t *testing.T, input []byte, piece uint8, guest bool) {
		whole, split := transcript(input, len(input), guest), transcript(input, int(piece)+1, guest)
		if !slices.Equal(whole, split) {
			t.Errorf("whole: %q\nsplit: %q", whole, split)
		}
	})
}

func FuzzParseInt(f *testing.F) {
	for _, seed := range []string{
		"0", "-0", "+1", "01", "-", "", "9223372036854775807", "9223372036854775808", "-9223372036854775808",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		want, err := strconv.ParseInt(text, 10, 64)
		canonical := err == nil && strconv.FormatInt(want, 10) == text
		if got, ok := ParseInt([]byte(text)); ok != canonical || ok && got != want {
			t.Errorf("ParseInt(%q) = %d, %v", text, got, ok)
		}
	})
}

func TestWriterEncodesBothProtocols(t *testing.T) {
	for resp3, want := range map[bool]string{
		false: "*2\r\n$3\r\ninf\r\n$19\r\n0.10000000000000001\r\n$-1\r\n*-1\r\n:1\r\n$1\r\nx\r\n-ERR a  b\r\n:-123\r\n",
		true:  "%1\r\n,inf\r\n,0.10000000000000001\r\n_\r\n_\r\n#t\r\n=5\r\ntxt:x\r\n-ERR a  b\r\n:-123\r\n",
	} {
		w := Writer{RESP3: resp3}
		w.Double(math.Inf(1))
		w.Double(0.1)
		w.Wrap(0, w.Map, 1)
		w.Null()
		w.NullArray()
		w.Bool(true)
		w.Verbatim("x")
		w.Error("ERR a\r\nb")
		w.Int(-123)
		if got := string(w.Bytes()); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
