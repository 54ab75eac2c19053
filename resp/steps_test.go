package resp

import (
	"fmt"
	"slices"
	"strconv"
	"testing"
)

func manyArgs(count int) (request []byte, args []string) {
	request = fmt.Appendf(nil, "*%d\r\n", count)
	for i := range count {
		arg := strconv.Itoa(i)
		request, args = fmt.Appendf(request, "$%d\r\n%s\r\n", len(arg), arg), append(args, arg)
	}
	return request, args
}

// parseInSteps calls Next for as long as the parser is busy.
func parseInSteps(p *Parser, input []byte) (args []string, n, calls int, err error) {
	for {
		all, n, err := p.Next(input, nil)
		calls++
		if !p.Busy() {
			for _, arg := range all {
				args = append(args, string(arg))
			}
			return args, n, calls, err
		}
	}
}

func TestVeryManyArgumentsParseInSteps(t *testing.T) {
	for _, count := range []int{stepArgs, stepArgs + 1, roomArgs, roomArgs + 1, 3 * roomArgs} {
		request, want := manyArgs(count)
		p := Parser{Limits: Limits{MaxBulkBytes: 100}, InSteps: true}
		for _, end := range []int{len(request) / 3, len(request) - 1} {
			if _, n, _, err := parseInSteps(&p, request[:end]); n != 0 || err != nil {
				t.Fatalf("%d of %d bytes give %d, %v", end, len(request), n, err)
			}
		}
		args, n, calls, err := parseInSteps(&p, slices.Concat(request, []byte("PING\r\n")))
		if err != nil || n != len(request) || !slices.Equal(args, want) || calls < count/stepArgs {
			t.Errorf("%d arguments give %d in %d of %d bytes, after %d calls: %v", count, len(args), n, len(request), calls, err)
		}
	}
}

func TestStepsMeetAFaultAndSurviveAMoveOfTheInput(t *testing.T) {
	request, want := manyArgs(2 * roomArgs)
	p := Parser{Limits: Limits{MaxBulkBytes: 100}, InSteps: true}
	if _, n, err := p.Next(request, nil); n != 0 || err != nil || !p.Busy() {
		t.Fatalf("the first step gives %d, %v", n, err)
	}
	moved := slices.Clone(request)
	clear(request)
	if args, _, _, err := parseInSteps(&p, moved); err != nil || !slices.Equal(args, want) {
		t.Errorf("after a move: %d arguments, %v", len(args), err)
	}
	moved[len(moved)-len("$6\r\n131071\r\n")] = '+'
	if _, _, _, err := parseInSteps(&p, moved); err == nil {
		t.Error("a fault in the last argument is missed")
	}
}
