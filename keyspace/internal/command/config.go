package command

import (
	"bytes"
	"strings"

	"ebb/internal/config"
	"ebb/internal/host/maxprocs"
	"ebb/keyspace/internal/glob"
	"ebb/resp"
)

func configCommands() []Spec {
	const flags = Admin | NoScript | Loading | Stale
	return []Spec{
		{"config", -2, 0, noKeys, nil, "", "Reads and changes the settings."},
		{"config|get", -3, flags, noKeys, configGet, "parameter [parameter ...]", "Returns the settings whose names match glob patterns."},
		{"config|set", -4, flags, noKeys, configSet, "parameter value [parameter value ...]", "Changes settings, all of them or none."},
		{"config|rewrite", 2, flags, noKeys, configRewrite, "", "Writes the present settings to the file that they were read from."},
		{"config|resetstat", 2, flags, noKeys, configResetstat, "", "Sets INFO's counters to zero."},
		helpSpec("config"),
	}
}

// maxConfigBytes bounds the arguments of CONFIG, each pattern of which is tried on every setting.
const maxConfigBytes = 64 << 10

func configArgs(c *Call) ([]string, error) {
	if totalBytes(c.Args)+len(c.Args) > maxConfigBytes {
		return nil, errorf("the arguments of CONFIG may be at most %d bytes in all", maxConfigBytes)
	}
	args := make([]string, len(c.Args)-2)
	for i := range args {
		args[i] = string(c.Arg(i + 2))
	}
	return args, nil
}

// CONFIG GET parameter [parameter ...]
func configGet(c *Call) error {
	patterns, err := configArgs(c)
	if err != nil {
		return err
	}
	var pairs []string
	listed := map[string]bool{}
	add := func(name, value string) {
		if lower := strings.ToLower(name); !listed[lower] {
			listed[lower] = true
			pairs = append(pairs, name, value)
		}
	}
	var all [][2]string
	for name, value := range c.Server.Config.All() {
		all = append(all, [2]string{name, value})
	}
	for _, pattern := range patterns {
		// As in Redis, a plain name comes back as the client spelt it.
		if value, found := c.Server.Config.Get(pattern); found {
			add(pattern, value)
			continue
		}
		lower := bytes.ToLower([]byte(pattern))
		for _, setting := range all {
			if glob.Match(lower, []byte(setting[0])) {
				add(setting[0], setting[1])
			}
		}
	}
	c.Reply.Map(len(pairs) / 2)
	for _, text := range pairs {
		c.Reply.BulkString(text)
	}
	return nil
}

// CONFIG SET parameter value [parameter value ...]
func configSet(c *Call) error {
	pairs, err := configArgs(c)
	if err != nil {
		return err
	}
	s := c.Server
	undo, err := s.Config.Set(pairs...)
	if err != nil {
		return err
	}
	if err := s.reconfigure(); err != nil {
		undo()
		if err := s.reconfigure(); err != nil {
			s.Log.Error("cannot go back to the settings before CONFIG SET", "error", err)
		}
		return config.SetFailed(pairs[0], err)
	}
	c.tendFiles()
	return c.Reply.OK()
}

// CONFIG REWRITE
func configRewrite(c *Call) error {
	s := c.Server
	if s.Config.File == "" {
		return config.ErrNoFile
	}
	// Each rewrite waits for the one before it, so the last settings are the ones that stay.
	settings, previous, done := s.Config.Clone(), s.lastRewrite, make(chan struct{})
	s.lastRewrite = done
	rewrite := func() (reply func(*resp.Writer) error) {
		defer close(done)
		if previous != nil {
			<-previous
		}
		if err := settings.Rewrite(); err != nil {
			s.Log.Warn("CONFIG REWRITE failed", "error", err)
			return func(*resp.Writer) error { return errorf("Rewriting config file: %v", err) }
		}
		s.Log.Info("settings written", "file", settings.File)
		return (*resp.Writer).OK
	}
	if !c.CanWait() {
		return rewrite()(c.Reply)
	}
	resume := c.Suspend()
	maxprocs.Go(func() {
		reply := rewrite()
		s.Host.Post(func() { resume(reply) })
	})
	return nil
}

// CONFIG RESETSTAT
func configResetstat(c *Call) error {
	c.Server.resetStats()
	return c.Reply.OK()
}
