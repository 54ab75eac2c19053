package script

import (
	"maps"
	"slices"
	"strings"
	"time"

	"ebb/resp"
)

// A Library is a source text and the functions that it registered.
type Library struct {
	Name      string
	Source    string
	Functions []*Program

	bytes      int
	registered map[string]bool
}

// A catalog is a set of libraries in which no two functions share a name, whatever its case.
type catalog struct {
	byName    map[string]*Library
	functions map[string]*Program
	bytes     int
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
	if p := e.libraries.functions[string(name)]; p != nil {
		return p
	}
	return e.libraries.functions[strings.ToLower(string(name))]
}

// Libraries returns every library, in the order of their names.
func (e *Engine) Libraries() []*Library {
	return slices.SortedFunc(maps.Values(e.libraries.byName), func(a, b *Library) int {
		return strings.Compare(a.Name, b.Name)
	})
}

// LoadLibraries loads all the sources or none, and returns the libraries. Together they may run for timeout.
func (e *Engine) LoadLibraries(sources [][]byte, policy Policy, timeout time.Duration) ([]*Library, error) {
	next := catalog{byName: map[string]*Library{}, functions: map[string]*Program{}}
	if policy != Flush {
		maps.Copy(next.byName, e.libraries.byName)
		maps.Copy(next.functions, e.libraries.functions)
		next.bytes = e.libraries.bytes
	}
	loaded, bodies := make([]*Library, len(sources)), make([]string, len(sources))
	for i, source := range sources {
		library := &Library{Source: string(source)}
		var err error
		bodies[i], err = library.readShebang()
		if err != nil {
			return nil, err
		}
		// All that are replaced go first, since a function may have moved from one library to another.
		loaded[i] = library
		if policy == Replace {
			next.remove(library.Name)
		}
	}
	for i, library := range loaded {
		if next.byName[library.Name] != nil {
			return nil, &ExistsError{library.Name}
		}
		if err := e.register(library, bodies[i], &timeout); err != nil {
			return nil, err
		}
		if err := next.add(library); err != nil {
			return nil, err
		}
		if int64(next.bytes) > *e.memoryLimit {
			return nil, resp.Error("OOM the loaded libraries would take more than script-max-memory")
		}
	}
	e.libraries = next
	return loaded, nil
}

// An ExistsError names a library that is loaded already. FUNCTION LOAD and RESTORE word it differently.
type ExistsError struct{ Library string }

func (e *ExistsError) Error() string { return "Library " + e.Library + " already exists" }

// DeleteLibrary removes a library, and reports whether it was there.
func (e *Engine) DeleteLibrary(name string) bool { return e.libraries.remove(name) }

// FlushLibraries removes every library.
func (e *Engine) FlushLibraries() {
	e.libraries = (catalog{})
	if e.machine != nil {
		e.machine.Shed()
	}
}

func (c *catalog) add(library *Library) error {
	for _, p := range library.Functions {
		name := strings.ToLower(p.Name)
		if c.functions[name] != nil {
			return resp.Error("ERR Function " + p.Name + " already exists")
		}
		c.functions[name] = p
	}
	c.byName[library.Name] = library
	c.bytes += library.bytes
	return nil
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
	return true
}
