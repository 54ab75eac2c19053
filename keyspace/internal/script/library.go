package script

import (
	"maps"
	"slices"
	"strings"
	"time"

	"ebb/keyspace/internal/script/lua"
	"ebb/resp"
)

// A Library is a source text and the functions that it registered.
type Library struct {
	Name      string
	Source    string
	Functions []*Function

	bytes      int  // as charged
	reachable  int  // the part of it that its functions lead to: their code, and the library's variables
	mutable    bool // a call may change those
	unmeasured int  // bytes that calls have allocated since reachable was measured
	overdrew   bool // its variables have grown while the server was full
	registered map[string]bool
}

// A Function is a program that a library has registered.
type Function struct {
	Program
	Description *string
}

// What a library and a function take besides their texts and code, with their slots in the catalog.
const (
	libraryOverhead  = 112 + 2*24
	functionOverhead = 64 + 8 + 2*24
)

func (p *Function) size() int {
	size := functionOverhead + 2*lua.HeapSize(len(p.Name))
	if p.Description != nil {
		size += lua.HeapSize(len(*p.Description))
	}
	return size
}

// measure sets a library's size.
func (e *Engine) measure(library *Library) {
	size := libraryOverhead + lua.HeapSize(len(library.Source)) + lua.HeapSize(len(library.Name))
	callbacks := make([]lua.Value, len(library.Functions))
	for i, function := range library.Functions {
		callbacks[i] = function.callback.Value()
		size += function.size()
	}
	library.reachable, library.mutable = e.machine.Measure(callbacks)
	library.bytes, library.unmeasured = withOverhead(size+library.reachable), 0
}

// followState charges for what a library's calls keep in its variables. Measuring takes time in proportion to that,
// so it waits until the calls have allocated a part of it.
func (e *Engine) followState(library *Library, allocated int) {
	library.unmeasured += allocated
	if library.unmeasured < library.reachable/8+4<<10 {
		return
	}
	before, reachableBefore := library.bytes, library.reachable
	e.measure(library)
	e.libraries.reachable += library.reachable - reachableBefore
	growth := library.bytes - before
	if growth > 0 && e.reserve(growth) != nil {
		library.overdrew = true
		e.overdraft += growth
	}
	e.libraries.bytes += growth
	e.budget.Charge(growth)
}

// Variables are charged only after they have grown. Those of all libraries may pass maxmemory by this much, and by
// 1/overdraftShare of it.
const (
	leastOverdraft = 64 << 10
	overdraftShare = 64
)

// checkState refuses to call a library whose variables have outgrown a limit.
func (e *Engine) checkState(library *Library) *Failure {
	server, limit := e.budget.Limits()
	var passed string
	switch {
	case int64(library.reachable) > limit+limit/8:
		passed = "script-max-memory"
	case !library.overdrew || int64(e.overdraft) <= leastOverdraft+server/overdraftShare:
		return nil
	case e.reserve(0) != nil:
		passed = "maxmemory"
	default:
		library.overdrew, e.overdraft = false, 0
		return nil
	}
	return &Failure{Reply: resp.Error("OOM the variables of library '" + library.Name + "' have outgrown " + passed +
		"; FUNCTION LOAD REPLACE frees them")}
}

// A catalog is a set of libraries in which no two functions share a name, whatever its case.
type catalog struct {
	byName    map[string]*Library
	functions map[string]*Function
	bytes     int
	reachable int
}

// A Policy says what becomes of the libraries that are there when others are loaded.
type Policy int

// The policies, as FUNCTION RESTORE names them.
const (
	Append  Policy = iota // they stay, and a library of the same name is an error
	Replace               // one of the same name is replaced
	Flush                 // all go
)

// Function returns the function of the given name, in any case, or nil.
func (e *Engine) Function(name []byte) *Program {
	function := e.libraries.functions[string(name)]
	if function == nil {
		var room [64]byte
		lower := append(room[:0], name...)
		for i, b := range lower {
			if 'A' <= b && b <= 'Z' {
				lower[i] += 'a' - 'A'
			}
		}
		function = e.libraries.functions[string(lower)]
	}
	if function == nil {
		return nil
	}
	return &function.Program
}

// Libraries returns every library, in the order of their names.
func (e *Engine) Libraries() []*Library {
	return slices.SortedFunc(maps.Values(e.libraries.byName), func(a, b *Library) int {
		return strings.Compare(a.Name, b.Name)
	})
}

// LoadLibraries loads all the sources or none, and returns the libraries. Together they may run for timeout.
func (e *Engine) LoadLibraries(sources [][]byte, policy Policy, timeout time.Duration) ([]*Library, error) {
	before := e.libraries
	if policy == Flush || before.byName == nil {
		e.libraries = catalog{byName: map[string]*Library{}, functions: map[string]*Function{}}
	}
	var change change
	err := e.loadInto(&change, sources, policy, timeout)
	if err == nil {
		err = e.reserve(max(e.libraries.bytes-before.bytes, 0))
	}
	if err != nil {
		change.undo(&e.libraries)
		e.libraries = before
		return nil, err
	}
	e.chargeLibraries(before.bytes)
	return change.added, nil
}

// A change is what loading has done to the catalog so far.
type change struct{ removed, added []*Library }

func (c *change) undo(libraries *catalog) {
	for _, library := range c.added {
		libraries.remove(library.Name)
	}
	for _, library := range c.removed {
		libraries.add(library)
	}
}

func (e *Engine) loadInto(change *change, sources [][]byte, policy Policy, timeout time.Duration) error {
	loaded, bodies := make([]*Library, len(sources)), make([]string, len(sources))
	for i, source := range sources {
		loaded[i] = &Library{Source: string(source)}
		var err error
		bodies[i], err = loaded[i].readShebang()
		if err != nil {
			return err
		}
		// All that are replaced go first, since a function may have moved from one library to another.
		if old := e.libraries.byName[loaded[i].Name]; old != nil && policy == Replace {
			e.libraries.remove(old.Name)
			change.removed = append(change.removed, old)
		}
	}
	for i, library := range loaded {
		if e.libraries.byName[library.Name] != nil {
			return &ExistsError{library.Name}
		}
		if err := e.register(library, bodies[i], &timeout); err != nil {
			return err
		}
		if err := e.libraries.checkNames(library); err != nil {
			return err
		}
		e.measure(library)
		e.libraries.add(library)
		change.added = append(change.added, library)
		if int64(e.libraries.bytes) > e.memoryLimit() {
			return resp.Error("OOM the loaded libraries would take more than script-max-memory")
		}
	}
	return nil
}

// chargeLibraries settles the account after a change from so many bytes.
func (e *Engine) chargeLibraries(before int) {
	e.budget.Charge(e.libraries.bytes - before)
	e.noteGarbage(before - e.libraries.bytes)
}

// An ExistsError names a library that is loaded already. FUNCTION LOAD and RESTORE word it differently.
type ExistsError struct{ Library string }

func (e *ExistsError) Error() string { return "Library " + e.Library + " already exists" }

// DeleteLibrary removes a library, and reports whether it was there.
func (e *Engine) DeleteLibrary(name string) bool {
	defer e.chargeLibraries(e.libraries.bytes)
	return e.libraries.remove(name)
}

// FlushLibraries removes every library.
func (e *Engine) FlushLibraries() {
	before := e.libraries.bytes
	e.libraries = catalog{}
	e.chargeLibraries(before)
}

func (c *catalog) checkNames(library *Library) error {
	own := make(map[string]bool, len(library.Functions))
	for _, function := range library.Functions {
		name := strings.ToLower(function.Name)
		if own[name] || c.functions[name] != nil {
			return resp.Error("ERR Function " + function.Name + " already exists")
		}
		own[name] = true
	}
	return nil
}

func (c *catalog) add(library *Library) {
	for _, function := range library.Functions {
		c.functions[strings.ToLower(function.Name)] = function
	}
	c.byName[library.Name] = library
	c.bytes += library.bytes
	c.reachable += library.reachable
}

func (c *catalog) remove(name string) bool {
	library := c.byName[name]
	if library == nil {
		return false
	}
	for _, p := range library.Functions {
		delete(c.functions, strings.ToLower(p.Name))
	}
	delete(c.byName, name)
	c.bytes -= library.bytes
	c.reachable -= library.reachable
	return true
}
