package scripting

import (
	"bytes"
	"errors"
	"time"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/glob"
	"ebb/keyspace/internal/persist/rdb"
	"ebb/keyspace/internal/script"
)

const (
	libraryLoadTime = 500 * time.Millisecond
	// A saved library has loaded before, so a slow moment at start-up must not lose it.
	savedLibraryLoadTime = time.Minute
)

// LibrarySources returns the code of every library, as snapshots and dumps hold it.
func (s *Scripts) LibrarySources() [][]byte {
	var sources [][]byte
	for _, library := range s.engine.Libraries() {
		sources = append(sources, []byte(library.Source))
	}
	return sources
}

// LoadSavedLibrary loads a library from a snapshot, whatever maxmemory says.
func (s *Scripts) LoadSavedLibrary(source []byte) error {
	defer s.op.SetMode(s.op.Mode())
	s.op.SetMode(db.Unlimited)
	_, err := s.engine.LoadLibraries([][]byte{source}, script.Replace, savedLibraryLoadTime)
	return err
}

// loadLibraries is refused on a full server, as in Redis, however small the libraries are.
func (s *Scripts) loadLibraries(c *call.Call, sources [][]byte, policy script.Policy) ([]*script.Library, error) {
	if c.DB.Op().Mode() < db.Committed && !c.DB.Op().Affords(call.TotalBytes(sources), 0) {
		return nil, db.ErrOOM
	}
	libraries, err := s.engine.LoadLibraries(sources, policy, libraryLoadTime)
	if err == nil {
		c.DB.Data().Changes++
	}
	return libraries, err
}

// FUNCTION LOAD [REPLACE] function-code
func (s *Scripts) functionLoad(c *call.Call) error {
	policy, last := script.Append, len(c.Args)-1
	for i := 2; i < last; i++ {
		if !c.Is(i, "replace") {
			return call.Errorf("Unknown option given: %s", call.Clip(c.Arg(i), call.QuoteLimit))
		}
		policy = script.Replace
	}
	libraries, err := s.loadLibraries(c, c.Args[last:], policy)
	if exists, ok := errors.AsType[*script.ExistsError](err); ok {
		return call.Errorf("Library '%s' already exists", exists.Library)
	} else if err != nil {
		return err
	}
	return c.Reply.BulkString(libraries[0].Name)
}

// FUNCTION DUMP
func (s *Scripts) functionDump(c *call.Call) error {
	return c.Reply.Bulk(rdb.DumpLibraries(s.LibrarySources()))
}

// FUNCTION RESTORE payload [FLUSH|APPEND|REPLACE]
func (s *Scripts) functionRestore(c *call.Call) error {
	policy := script.Append
	switch {
	case len(c.Args) > 4:
		return c.ErrSubcommandSyntax()
	case c.Is(3, "flush"):
		policy = script.Flush
	case c.Is(3, "replace"):
		policy = script.Replace
	case len(c.Args) == 4 && !c.Is(3, "append"):
		return call.Errorf("Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.")
	}
	sources, err := rdb.RestoreLibraries(c.Arg(2), s.settings.ScriptMaxMemory)
	if errors.Is(err, rdb.ErrFooter) {
		return call.Errorf("DUMP %v", err)
	} else if err != nil {
		return err
	}
	if _, err := s.loadLibraries(c, sources, policy); err != nil {
		return err
	}
	return c.Reply.OK()
}

// FUNCTION DELETE library-name
func (s *Scripts) functionDelete(c *call.Call) error {
	if !s.engine.DeleteLibrary(string(c.Arg(2))) {
		return call.Errorf("Library not found")
	}
	c.DB.Data().Changes++
	return c.Reply.OK()
}

// FUNCTION FLUSH [ASYNC|SYNC]
func (s *Scripts) functionFlush(c *call.Call) error {
	switch {
	case len(c.Args) > 3:
		return c.ErrSubcommandSyntax()
	case len(c.Args) == 3 && !c.Is(2, "sync") && !c.Is(2, "async"):
		return call.Errorf("FUNCTION FLUSH only supports SYNC|ASYNC option")
	}
	s.engine.FlushLibraries()
	c.DB.Data().Changes++
	return c.Reply.OK()
}

// FUNCTION LIST [LIBRARYNAME pattern] [WITHCODE]
func (s *Scripts) functionList(c *call.Call) error {
	pattern, filtered, withCode := []byte("*"), false, false
	for i := 2; i < len(c.Args); i++ {
		switch {
		case !withCode && c.Is(i, "withcode"):
			withCode = true
		case !filtered && c.Is(i, "libraryname"):
			i++
			if i == len(c.Args) {
				return call.Errorf("library name argument was not given")
			}
			pattern, filtered = bytes.ToLower(c.Arg(i)), true
		default:
			return call.Errorf("Unknown argument %s", call.Clip(c.Arg(i), call.QuoteLimit))
		}
	}
	start, count := c.Reply.Len(), 0
	for _, library := range s.engine.Libraries() {
		if glob.Match(pattern, bytes.ToLower([]byte(library.Name))) {
			replyLibrary(c, library, withCode)
			count++
		}
	}
	return c.Reply.Wrap(start, c.Reply.Array, count)
}

// FUNCTION STATS
func (s *Scripts) functionStats(c *call.Call) error {
	w, run := c.Reply, &s.run
	if run.program != nil && run.program.Library == nil {
		return errBusyScript
	}
	w.Map(2)
	w.BulkString("running_script")
	if run.program == nil {
		w.Null()
	} else {
		w.Map(3)
		w.BulkString("name")
		w.BulkString(run.program.Name)
		w.BulkString("command")
		w.Array(len(run.request))
		for _, arg := range run.request {
			w.Bulk(arg)
		}
		w.BulkString("duration_ms")
		w.Int64((c.Clock.Stopwatch() - run.started).Milliseconds())
	}
	stats := s.engine.Stats()
	w.BulkString("engines")
	w.Map(1)
	w.BulkString("LUA")
	w.Map(2)
	w.BulkString("libraries_count")
	w.Int(stats.Libraries)
	w.BulkString("functions_count")
	return w.Int(stats.Functions)
}

func replyLibrary(c *call.Call, library *script.Library, withCode bool) {
	w := c.Reply
	if withCode {
		w.Map(4)
	} else {
		w.Map(3)
	}
	w.BulkString("library_name")
	w.BulkString(library.Name)
	w.BulkString("engine")
	w.BulkString("LUA")
	w.BulkString("functions")
	w.Array(len(library.Functions))
	for _, function := range library.Functions {
		w.Map(3)
		w.BulkString("name")
		w.BulkString(function.Name)
		w.BulkString("description")
		if function.Description != nil {
			w.BulkString(*function.Description)
		} else {
			w.Null()
		}
		w.BulkString("flags")
		flags := function.Flags.Names()
		w.Set(len(flags))
		for _, flag := range flags {
			w.Status(flag)
		}
	}
	if withCode {
		w.BulkString("library_code")
		w.BulkString(library.Source)
	}
}
