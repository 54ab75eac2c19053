package lua

// An arena is memory that transient runs use over and over, so that a typical script leaves Go no garbage to collect.
// What does not fit, and everything in other runs, comes from the Go heap.
type arena struct {
	bytes      pool[byte]
	values     pool[Value]
	nodes      pool[node]
	tables     pool[Table]
	functions  pool[Function]
	upvalues   pool[upvalue]
	references pool[*upvalue]
}

// A pool hands out the elements of one allocation in order. Outside a transient run it has no room.
type pool[T any] struct {
	elements []T // its length is what the present run may use
	used     int
}

func (p *pool[T]) open(capacity int) {
	if p.elements == nil {
		p.elements = make([]T, capacity)
	}
	p.elements = p.elements[:capacity]
}

func (p *pool[T]) close() {
	if p.used > 0 {
		clear(p.elements[:p.used])
	}
	p.elements, p.used = p.elements[:0], 0
}

// take returns n zero elements.
func (p *pool[T]) take(n int) []T {
	end := p.used + n
	if end > len(p.elements) {
		return make([]T, n)
	}
	taken := p.elements[p.used:end:end]
	p.used = end
	return taken
}

func (p *pool[T]) one() *T {
	if p.used == len(p.elements) {
		return new(T)
	}
	p.used++
	return &p.elements[p.used-1]
}

// open makes the arena available. It takes about 330 KB.
func (a *arena) open() {
	a.bytes.open(128 << 10)
	a.values.open(4096)
	a.nodes.open(2048)
	a.tables.open(512)
	a.functions.open(128)
	a.upvalues.open(128)
	a.references.open(512)
}

func (a *arena) close() {
	a.bytes.used = 0 // a string is written before it is read, so these need no clearing
	a.bytes.close()
	a.values.close()
	a.nodes.close()
	a.tables.close()
	a.functions.close()
	a.upvalues.close()
	a.references.close()
}
