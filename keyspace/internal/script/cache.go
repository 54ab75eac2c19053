package script

import (
	"crypto/sha1"
	"encoding/hex"
	"maps"

	"ebb/keyspace/internal/script/lua"
	"ebb/resp"
)

// SHALength is the length of a script's name.
const SHALength = 2 * sha1.Size

const (
	errCacheFull = resp.Error(
		"OOM the loaded scripts would take more than script-max-memory; free some with SCRIPT FLUSH")

	// A script that is no longer than this is kept as text, which takes a fraction of the room of its code.
	// The code of the most recently compiled is kept too, up to compiledRoom bytes and 1/compiledShare of maxmemory.
	shortScript   = 1 << 10
	compiledRoom  = 1 << 20
	compiledShare = 128

	// Scripts that only EVAL has sent may take 1/unpinnedShare of maxmemory, so that a client which puts its
	// arguments in the text cannot push the data out. The 500 that Redis keeps may take a larger share.
	unpinnedShare    = 256
	fewUnpinned      = 500
	fewUnpinnedShare = 16

	// scriptOverhead is what a script takes besides its text or code: an entry, a name and two slots of the map.
	scriptOverhead = 112 + 48 + 2*24
)

// A script is an entry of the cache.
type script struct {
	Program
	text         string  // of a short script
	older, newer *script // while it is not pinned
	bytes        int32   // with the code of a long script, but not of a short one
	codeBytes    int32   // of a short script, while it is compiled
	pinned, long bool
}

// A cache holds scripts. Those that only EVAL has sent make room, the least recently used first: a client that
// uses EVALSHA on one is ready to send it again.
type cache struct {
	bySHA          map[string]*script
	peak           int // of the map's length, since it was made
	oldest, newest *script
	unpinned       int
	compiled       []*script // the short scripts that have code, oldest first, and some that have been dropped

	bytes, pinnedBytes, compiledBytes int
	longBytes                         int // the part of bytes that long scripts take
	evicted                           int
}

func sha1Hex(text []byte) (digits [SHALength]byte) {
	sum := sha1.Sum(text)
	hex.Encode(digits[:], sum[:])
	return digits
}

func (c *cache) find(sha []byte) *script {
	if s := c.bySHA[string(sha)]; s != nil || len(sha) != SHALength {
		return s
	}
	var lower [SHALength]byte
	for i, digit := range sha {
		lower[i] = digit
		if 'A' <= digit && digit <= 'F' {
			lower[i] += 'a' - 'A'
		}
	}
	return c.bySHA[string(lower[:])]
}

// PeekScript returns the cached script with the given SHA-1, in either case, or nil. It may not be ready to run.
func (e *Engine) PeekScript(sha []byte) *Program {
	if s := e.scripts.find(sha); s != nil {
		return &s.Program
	}
	return nil
}

// Script returns the cached script with the given SHA-1, ready to run, or nil.
func (e *Engine) Script(sha []byte) (*Program, error) {
	s := e.scripts.find(sha)
	if s == nil {
		return nil, nil
	}
	return &s.Program, e.use(s)
}

func (e *Engine) use(s *script) (err error) {
	if c := &e.scripts; !s.pinned && s != c.newest {
		c.unlink(s)
		c.link(s)
	}
	if s.proto == nil {
		s.proto, err = e.compileScript(s.text)
		if err == nil {
			e.keepCode(s)
		}
	}
	return err
}

func (e *Engine) compileScript(text string) (*lua.Proto, error) {
	return e.compile("@user_script", text, "ERR Error compiling script (new function): ")
}

// LoadScript compiles and caches source. A pinned script stays until FlushScripts, and is refused if it does not fit.
// Another that does not fit can be run all the same.
func (e *Engine) LoadScript(source []byte, pin bool) (*Program, error) {
	sha := sha1Hex(source)
	s := e.scripts.bySHA[string(sha[:])]
	switch {
	case s == nil:
		return e.addScript(string(sha[:]), string(source), pin)
	case pin && !s.pinned:
		if err := e.checkPinned(s); err != nil {
			return nil, err
		}
		e.scripts.unlink(s)
		e.scripts.pin(s)
	}
	return &s.Program, e.use(s)
}

func (e *Engine) checkPinned(added *script) error {
	if int64(e.scripts.pinnedBytes)+int64(added.bytes) > e.memoryLimit() {
		return errCacheFull
	}
	return nil
}

func (e *Engine) addScript(sha, source string, pin bool) (*Program, error) {
	s := &script{Program: Program{Name: sha}}
	body, err := s.readShebang(source)
	if err != nil {
		return nil, err
	}
	s.proto, err = e.compileScript(body)
	if err != nil {
		return nil, err
	}
	s.long = len(source) > shortScript
	if !s.long {
		s.text, s.bytes = body, int32(withOverhead(scriptOverhead+lua.HeapSize(len(source))))
	} else {
		s.bytes = int32(withOverhead(scriptOverhead + e.machine.Cache(s.proto)))
	}
	if pin {
		err = e.checkPinned(s)
	}
	if err == nil {
		err = e.makeRoom(int(s.bytes))
	}
	switch {
	case err == nil:
		e.insert(s, pin)
		if !s.long {
			e.keepCode(s)
		}
	case pin:
		return nil, err
	}
	return &s.Program, nil
}

// makeRoom keeps the cache within its bounds, and reserves bytes for a new script.
func (e *Engine) makeRoom(bytes int) error {
	server, limit := e.budget.Limits()
	for e.scripts.oldest != nil && !e.scripts.hasRoom(bytes, server, limit) {
		e.dropOldest()
	}
	return e.reserve(bytes)
}

func (c *cache) hasRoom(bytes int, server, limit int64) bool {
	share := int64(unpinnedShare)
	if c.unpinned < fewUnpinned {
		share = fewUnpinnedShare
	}
	return int64(c.bytes+bytes) <= limit && (server == 0 || int64(c.bytes-c.pinnedBytes+bytes) <= server/share)
}

// reserve asks the budget for bytes, and drops scripts that are not pinned if that helps.
func (e *Engine) reserve(bytes int) error {
	c := &e.scripts
	err := e.budget.Reserve(bytes)
	if err == nil || e.budget.Reserve(max(bytes-(c.bytes-c.pinnedBytes), 0)) != nil {
		return err
	}
	for ; err != nil && c.oldest != nil; err = e.budget.Reserve(bytes) {
		e.dropOldest()
	}
	return err
}

func (e *Engine) insert(s *script, pin bool) {
	c := &e.scripts
	if c.bySHA == nil {
		c.bySHA = map[string]*script{}
	}
	c.bySHA[s.Name] = s
	c.peak = max(c.peak, len(c.bySHA))
	c.count(s, 1)
	e.budget.Charge(int(s.bytes))
	if pin {
		c.pin(s)
	} else {
		c.link(s)
	}
}

// count adds a script's bytes to the totals, or with a sign of -1 takes them off.
func (c *cache) count(s *script, sign int) {
	c.bytes += sign * int(s.bytes)
	if s.long {
		c.longBytes += sign * int(s.bytes)
	}
}

func (c *cache) pin(s *script) {
	s.pinned = true
	c.pinnedBytes += int(s.bytes)
}

func (c *cache) link(s *script) {
	if c.newest == nil {
		c.oldest = s
	} else {
		c.newest.newer = s
	}
	s.older, c.newest = c.newest, s
	c.unpinned++
}

func (c *cache) unlink(s *script) {
	if s.older == nil {
		c.oldest = s.newer
	} else {
		s.older.newer = s.newer
	}
	if s.newer == nil {
		c.newest = s.older
	} else {
		s.newer.older = s.older
	}
	s.older, s.newer = nil, nil
	c.unpinned--
}

func (e *Engine) dropOldest() {
	c, s := &e.scripts, e.scripts.oldest
	c.unlink(s)
	delete(c.bySHA, s.Name)
	c.count(s, -1)
	c.evicted++
	e.budget.Charge(-int(s.bytes))
	s.text = "" // its code, if it has any, goes in its turn
	if len(c.bySHA) < c.peak/2 {
		c.bySHA, c.peak = maps.Collect(maps.All(c.bySHA)), len(c.bySHA) // a map never shrinks by itself
	}
}

// keepCode counts the code of a short script, and forgets that of the oldest others if there is too much.
func (e *Engine) keepCode(s *script) {
	c, room := &e.scripts, compiledRoom
	if server, _ := e.budget.Limits(); server > 0 {
		room = min(room, int(server/compiledShare))
	}
	before := c.compiledBytes
	s.codeBytes = int32(withOverhead(e.machine.Cache(s.proto)))
	c.compiledBytes += int(s.codeBytes)
	for len(c.compiled) > 0 && c.compiledBytes > room {
		oldest := c.compiled[0]
		c.compiledBytes -= int(oldest.codeBytes)
		oldest.proto, c.compiled[0], c.compiled = nil, nil, c.compiled[1:]
	}
	c.compiled = append(c.compiled, s)
	e.budget.Charge(c.compiledBytes - before)
}

// FlushScripts empties the cache, and puts the settings of the scripts' libraries back to their defaults.
func (e *Engine) FlushScripts() {
	bytes := e.Stats().ScriptBytes
	e.budget.Charge(-bytes)
	e.noteGarbage(bytes)
	e.scripts, e.scriptGlobals = cache{evicted: e.scripts.evicted}, nil
}
