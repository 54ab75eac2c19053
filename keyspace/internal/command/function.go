package command

import (
	"bytes"
	"errors"
	"time"

	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/glob"
	"ebb/keyspace/internal/persist/rdb"
	"ebb/keyspace/internal/script"
)

func functionCommands() []Spec {
	return []Spec{
		{"function", -2, 0, noKeys, nil, "", "Manages libraries of functions."},
		{"function|delete", 3, Write | NoScript, noKeys, functionDelete, "library-name", "Removes a library."},
		{"function|dump", 2, NoScript, noKeys, functionDump, "", "Returns all libraries as one payload."},
		{"function|flush", -2, Write | NoScript, noKeys, functionFlush, "[ASYNC|SYNC]", "Removes all libraries."},
		{"function|kill", 2, NoScript | AllowBusy, noKeys, killProgram(errBusyFunction), "", "Stops a function that has not written."},
		{"function|list", -2, NoScript, noKeys, functionList, "[LIBRARYNAME pattern] [WITHCODE]", "Describes the libraries."},
		{"function|load", -3, Write | DenyOOM | NoScript, noKeys, functionLoad, "[REPLACE] function-code", "Loads a library."},
		{"function|restore", -3, Write | DenyOOM | NoScript, noKeys, functionRestore, "payload [FLUSH|APPEND|REPLACE]", "Loads the libraries of a dump."},
		{"function|stats", 2, NoScript | AllowBusy, noKeys, functionStats, "", "Describes the running function, and counts the loaded ones."},
		helpSpec("function"),
	}
}

const (
	libraryLoadTime = 500 * time.Millisecond
	// A saved library has loaded before, so a slow moment at start-up must not lose it.
	savedLibraryLoadTime = time.Minute
)

// librarySources returns the code of every library, as snapshots and dumps hold it.
func (s *Server) librarySources() [][]byte {
	var sources [][]byte
	for _, library := range s.scripts.Libraries() {
		sources = append(sources, []byte(library.Source))
	}
	return sources
}

// loadSavedLibrary loads a library from a snapshot.
func (s *Server) loadSavedLibrary(source []byte) error {
	_, err := s.scripts.LoadLibraries([][]byte{source}, script.Replace, savedLibraryLoadTime)
	return err
}

// loadLibraries is refused on a full server, as in Redis, though libraries are outside maxmemory.
func (c *Call) loadLibraries(sources [][]byte, policy script.Policy) ([]*script.Library, error) {
	s := c.Server
	if s.op.Mode() != db.Committed && !s.op.Affords(totalBytes(sources), 0) {
		return nil, db.ErrOOM
	}
	libraries, err := s.scripts.LoadLibraries(sources, policy, libraryLoadTime)
	if err == nil {
		s.Data.Changes++
	}
	return libraries, err
}

// FUNCTION LOAD [REPLACE] function-code
func functionLoad(c *Call) error {
	policy, last := script.Append, len(c.Args)-1
	for i := 2; i < last; i++ {
		if !c.Is(i, "replace") {
			return errorf("Unknown option given: %s", clip(c.Arg(i), quoteLimit))
		}
		policy = script.Replace
	}
	libraries, err := c.loadLibraries(c.Args[last:], policy)
	if exists, ok := errors.AsType[*script.ExistsError](err); ok {
		return errorf("Library '%s' already exists", exists.Library)
	} else if err != nil {
		return err
	}
	return c.Reply.BulkString(libraries[0].Name)
}

// FUNCTION DUMP
func functionDump(c *Call) error { return c.Reply.Bulk(rdb.DumpLibraries(c.Server.librarySources())) }

// FUNCTION RESTORE payload [FLUSH|APPEND|REPLACE]
func functionRestore(c *Call) error {
	policy := script.Append
	switch {
	case len(c.Args) > 4:
		return c.errSubcommandSyntax()
	case c.Is(3, "flush"):
		policy = script.Flush
	case c.Is(3, "replace"):
		policy = script.Replace
	case len(c.Args) == 4 && !c.Is(3, "append"):
		return errorf("Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.")
	}
	sources, err := rdb.RestoreLibraries(c.Arg(2), c.Server.Config.ScriptMaxMemory)
	if errors.Is(err, rdb.ErrFooter) {
		return errorf("DUMP %v", err)
	} else if err != nil {
		return err
	}
	if _, err := c.loadLibraries(sources, policy); err != nil {
		return err
	}
	return c.Reply.OK()
}

// FUNCTION DELETE library-name
func functionDelete(c *Call) error {
	if !c.Server.scripts.DeleteLibrary(string(c.Arg(2))) {
		return errorf("Library not found")
	}
	c.Server.Data.Changes++
	return c.Reply.OK()
}

// FUNCTION FLUSH [ASYNC|SYNC]
func functionFlush(c *Call) error {
	switch {
	case len(c.Args) > 3:
		return c.errSubcommandSyntax()
	case len(c.Args) == 3 && !c.Is(2, "sync") && !c.Is(2, "async"):
		return errorf("FUNCTION FLUSH only supports SYNC|ASYNC option")
	}
	c.Server.scripts.FlushLibraries()
	c.Server.Data.Changes++
	return c.Reply.OK()
}

// FUNCTION LIST [LIBRARYNAME pattern] [WITHCODE]
func functionList(c *Call) error {
	pattern, filtered, withCode := []byte("*"), false, false
	for i := 2; i < len(c.Args); i++ {
		switch {
		case !withCode && c.Is(i, "withcode"):
			withCode = true
		case !filtered && c.Is(i, "libraryname"):
			i++
			if i == len(c.Args) {
				return errorf("library name argument was not given")
			}
			pattern, filtered = bytes.ToLower(c.Arg(i)), true
		default:
			return errorf("Unknown argument %s", clip(c.Arg(i), quoteLimit))
		}
	}
	start, count := c.Reply.Len(), 0
	for _, library := range c.Server.scripts.Libraries() {
		if glob.Match(pattern, bytes.ToLower([]byte(library.Name))) {
			c.replyLibrary(library, withCode)
			count++
		}
	}
	return c.Reply.Wrap(start, c.Reply.Array, count)
}

func (c *Call) replyLibrary(library *script.Library, withCode bool) {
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

// FUNCTION STATS
func functionStats(c *Call) error {
	w, run := c.Reply, &c.Server.scripts.run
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
		w.Int64((c.Server.Clock.Stopwatch() - run.started).Milliseconds())
	}
	stats := c.Server.scripts.Stats()
	w.BulkString("engines")
	w.Map(1)
	w.BulkString("LUA")
	w.Map(2)
	w.BulkString("libraries_count")
	w.Int(stats.Libraries)
	w.BulkString("functions_count")
	return w.Int(stats.Functions)
}
