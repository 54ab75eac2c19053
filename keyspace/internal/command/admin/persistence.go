package admin

import (
	"strings"

	"ebb/internal/config"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/durability"
	"ebb/resp"
)

// Commands returns the commands.
func (p Persistence) Commands() []call.Spec {
	return []call.Spec{{
		Name: "save", Arity: 1, Run: p.save,
		Flags:   call.Admin | call.NoScript | call.NoAsyncLoading | call.NoMulti | call.ReadsAll,
		Summary: "Saves a snapshot while all clients wait.",
	}, {
		Name: "bgsave", Arity: -1, Run: p.bgsave,
		Flags:  call.Admin | call.NoScript | call.NoAsyncLoading | call.ReadsAll,
		Syntax: "[SCHEDULE]", Summary: "Saves a snapshot in the background.",
	}, {
		Name: "lastsave", Arity: 1, Run: p.lastsave,
		Flags: call.Loading | call.Stale | call.Fast, Categories: call.Administration | call.Dangerous,
		Tips:    call.RandomOutput,
		Summary: "Returns the Unix time of the last snapshot.",
	}, {
		Name: "bgrewriteaof", Arity: 1, Run: p.bgrewriteaof,
		Flags:   call.Admin | call.NoScript | call.NoAsyncLoading | call.ReadsAll,
		Summary: "Rewrites the write log in the background.",
	}, {
		Name: "shutdown", Arity: -1, Run: p.shutdown,
		Flags:  call.Admin | call.NoScript | call.Loading | call.Stale | call.NoMulti | call.AllowBusy | call.ReadsAll,
		Syntax: "[NOSAVE|SAVE] [NOW] [FORCE] [ABORT]", Summary: "Saves if there are save points, and stops the server.",
	}}
}

// Persistence has the commands that save the data, and SHUTDOWN.
type Persistence struct {
	Settings *config.Settings
	Files    *durability.Files
	Shutdown func(*call.Call, ShutdownOptions) error
}

// ShutdownOptions are those of SHUTDOWN. Save is also set if there are save points.
type ShutdownOptions struct{ Save, NoSave, Now, Force, Abort bool }

const errSaving = resp.Error("ERR Background save already in progress")

// SAVE
func (p Persistence) save(c *call.Call) error {
	if p.Files.Saving() {
		return errSaving
	}
	err := p.Files.Save()
	p.Files.Follow()
	if err != nil {
		return call.Errorf("the snapshot was not saved: %v", err)
	}
	return c.Reply.OK()
}

// BGSAVE [SCHEDULE]
func (p Persistence) bgsave(c *call.Call) error {
	schedule := c.Is(1, "schedule")
	switch {
	case len(c.Args) > 2 || len(c.Args) == 2 && !schedule:
		return call.ErrSyntax
	case p.Files.Saving():
		return errSaving
	case p.Files.Rewriting() && !schedule && c.CanWait():
		return call.Errorf("Another child process is active (AOF?): can't BGSAVE right now. " +
			"Use BGSAVE SCHEDULE in order to schedule a BGSAVE whenever possible.")
	}
	if err := p.Files.ScheduleSave(); err != nil {
		return err
	}
	return p.begin(c, "Background saving", p.Files.Saving)
}

// BGREWRITEAOF
func (p Persistence) bgrewriteaof(c *call.Call) error {
	if p.Files.Rewriting() {
		return call.Errorf("Background append only file rewriting already in progress")
	}
	if err := p.Files.ScheduleRewrite(); err != nil {
		return err
	}
	return p.begin(c, "Background append only file rewriting", p.Files.Rewriting)
}

// begin begins a scheduled task if it can, and says whether it did.
func (p Persistence) begin(c *call.Call, what string, running func() bool) error {
	p.Files.TendFor(c)
	if running() {
		return c.Reply.Status(what + " started")
	}
	return c.Reply.Status(what + " scheduled")
}

// LASTSAVE
func (p Persistence) lastsave(c *call.Call) error { return c.Reply.Int64(p.Files.LastSave().Unix()) }

// SHUTDOWN [NOSAVE|SAVE] [NOW] [FORCE] [ABORT]
func (p Persistence) shutdown(c *call.Call) error {
	var o ShutdownOptions
	options := map[string]*bool{"save": &o.Save, "nosave": &o.NoSave, "now": &o.Now, "force": &o.Force, "abort": &o.Abort}
	for _, arg := range c.Args[1:] {
		option := options[strings.ToLower(string(arg))]
		if option == nil {
			return call.ErrSyntax
		}
		*option = true
	}
	if o.Save && o.NoSave || o.Abort && o != (ShutdownOptions{Abort: true}) {
		return call.ErrSyntax
	}
	o.Save = o.Save || !o.NoSave && len(p.Settings.Save) > 0
	return p.Shutdown(c, o)
}
