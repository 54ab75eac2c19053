package script

import (
	"crypto/sha1"
	"encoding/hex"

	"ebb/resp"
)

// SHALength is the length of a script's name.
const SHALength = 2 * sha1.Size

const errCacheFull = resp.Error("OOM the loaded scripts would take more than script-max-memory; free some with SCRIPT FLUSH")

// A cache holds scripts up to the memory limit. Those that only EVAL has sent make room, oldest first:
// a client that uses EVALSHA on one is ready to send it again.
type cache struct {
	bySHA       map[string]*Program
	pinned      map[*Program]bool
	arrivals    []*Program // includes scripts that were pinned later
	bytes       int
	pinnedBytes int
}

func sha1Hex(text []byte) (digits [SHALength]byte) {
	sum := sha1.Sum(text)
	hex.Encode(digits[:], sum[:])
	return digits
}

// Script returns the cached script with the given SHA-1, in either case, or nil.
func (e *Engine) Script(sha []byte) *Program {
	var lower [SHALength]byte
	if len(sha) != len(lower) {
		return nil
	}
	for i, digit := range sha {
		lower[i] = digit
		if 'A' <= digit && digit <= 'F' {
			lower[i] += 'a' - 'A'
		}
	}
	return e.scripts.bySHA[string(lower[:])]
}

// LoadScript compiles and caches source. A pinned script stays until FlushScripts.
func (e *Engine) LoadScript(source []byte, pin bool) (*Program, error) {
	sha := sha1Hex(source)
	p := e.scripts.bySHA[string(sha[:])]
	if p == nil {
		p = &Program{Name: string(sha[:])}
		body, err := p.readShebang(string(source))
		if err != nil {
			return nil, err
		}
		p.chunk, err = e.compile("user_script", body, "ERR Error compiling script (new function): ")
		if err != nil {
			return nil, err
		}
	}
	return p, e.scripts.keep(p, pin, int(*e.memoryLimit))
}

func (c *cache) keep(p *Program, pin bool, limit int) error {
	if c.bySHA == nil {
		c.bySHA, c.pinned = map[string]*Program{}, map[*Program]bool{}
	}
	if pin && !c.pinned[p] {
		if c.pinnedBytes+p.chunk.Size > limit {
			return errCacheFull
		}
		c.pinned[p] = true
		c.pinnedBytes += p.chunk.Size
	}
	if c.bySHA[p.Name] == nil {
		c.bySHA[p.Name], c.arrivals = p, append(c.arrivals, p)
		c.bytes += p.chunk.Size
	}
	for c.bytes > limit && len(c.arrivals) > 0 {
		if oldest := c.arrivals[0]; !c.pinned[oldest] {
			delete(c.bySHA, oldest.Name)
			c.bytes -= oldest.chunk.Size
		}
		c.arrivals[0], c.arrivals = nil, c.arrivals[1:]
	}
	return nil
}

// FlushScripts empties the cache, and puts the settings of the scripts' libraries back to their defaults.
func (e *Engine) FlushScripts() {
	e.scripts = cache{}
	if e.scriptGlobals != nil {
		e.machine.Forget(e.scriptGlobals)
		e.scriptGlobals = nil
	}
}
