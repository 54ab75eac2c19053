package resp

import "runtime"

// stepArgs arguments take a few tenths of a millisecond to collect.
const stepArgs = 1 << 14

// roomArgs is the most arguments whose slice can be allocated, and cleared, within a step.
const roomArgs = 4 * stepArgs

// leastBulkBytes is the length of an empty argument.
const leastBulkBytes = len("$0\r\n\r\n")

// A collection is the arguments so far of a request that is parsed in steps.
type collection struct {
	args  [][]byte      // its capacity is their final number
	room  chan [][]byte // delivers args, while another goroutine is allocating it
	start *byte         // of the input that they lie in
	at    int           // where the next begins
}

// Busy reports whether the last call of Next stopped early for InSteps, so that another should follow without more
// input.
func (p *Parser) Busy() bool { return p.collection.start != nil }

// beginSteps takes over a request of count arguments, the first of which is at in[at:].
func (p *Parser) beginSteps(in []byte, at, count int) {
	p.collection, p.missing = collection{start: &in[0], at: at}, count
	if count <= roomArgs {
		p.collection.args = make([][]byte, 0, count)
		return
	}
	room := make(chan [][]byte, 1)
	p.collection.room = room
	go func() { room <- make([][]byte, 0, count) }()
}

// step collects some more arguments, and returns as Next does.
func (p *Parser) step(in []byte, args [][]byte) ([][]byte, int, error) {
	c := &p.collection
	if c.start != &in[0] { // the input has moved
		p.Reset()
		return p.Next(in, args)
	}
	if c.args == nil {
		select {
		case c.args = <-c.room:
		default:
			runtime.Gosched()
			return args, 0, nil
		}
	}
	left := cap(c.args) - len(c.args)
	n := min(left, stepArgs)
	collected, end, err := p.bulks(in, c.at, n, c.args, true)
	switch {
	case end == 0:
		p.collection, p.missing = collection{}, p.missing+left-n
		return args, 0, err
	case n < left:
		c.args, c.at = collected, end
		return args, 0, nil
	}
	p.Reset()
	if len(args) == 0 {
		return collected, end, nil
	}
	return append(args, collected...), end, nil
}
