package admin

import (
	"bytes"
	"log/slog"
	"slices"
	"strings"

	"ebb/internal/config"
	"ebb/keyspace/internal/acl"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/durability"
	"ebb/keyspace/internal/glob"
	"ebb/resp"
)

// Commands returns the commands.
func (s Settings) Commands() []call.Spec {
	return []call.Spec{{
		Name: "config", Arity: -2,
		Summary: "Reads and changes the settings.",
	}, {
		Name: "config|get", Arity: -3, Run: s.configGet,
		Flags:  call.Admin | call.NoScript | call.Loading | call.Stale,
		Syntax: "parameter [parameter ...]", Summary: "Returns the settings whose names match glob patterns.",
	}, {
		Name: "config|set", Arity: -4, Run: s.configSet,
		Flags: call.Admin | call.NoScript | call.Loading | call.Stale, Secret: isSecretSetting,
		Tips:   call.ToAllNodes | call.AllSucceed,
		Syntax: "parameter value [parameter value ...]", Summary: "Changes settings, all of them or none.",
	}, {
		Name: "config|rewrite", Arity: 2, Run: s.configRewrite,
		Flags:   call.Admin | call.NoScript | call.Loading | call.Stale,
		Summary: "Writes the present settings to the file that they were read from.",
	}, {
		Name: "config|resetstat", Arity: 2, Run: s.configResetstat,
		Flags:   call.Admin | call.NoScript | call.Loading | call.Stale,
		Summary: "Sets INFO's counters to zero.",
	}}
}

// maxConfigBytes bounds the arguments of CONFIG, each pattern of which is tried on every setting.
const maxConfigBytes = 64 << 10

func configArgs(c *call.Call) ([]string, error) {
	if call.TotalBytes(c.Args)+len(c.Args) > maxConfigBytes {
		return nil, call.Errorf("the arguments of CONFIG may be at most %d bytes in all", maxConfigBytes)
	}
	args := make([]string, len(c.Args)-2)
	for i := range args {
		args[i] = string(c.Arg(i + 2))
	}
	return args, nil
}

// CONFIG GET parameter [parameter ...]
func (s Settings) configGet(c *call.Call) error {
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
	for name, value := range s.Config.All() {
		all = append(all, [2]string{name, value})
	}
	for _, pattern := range patterns {
		// As in Redis, a plain name comes back as the client spelt it.
		if value, found := s.Config.Get(pattern); found {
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

// namesSecret errs towards hiding, since a setting has several spellings and a mistyped one is refused, not lost.
func namesSecret(name []byte) bool {
	name = bytes.ToLower(name[:min(len(name), call.QuoteLimit)])
	return bytes.Contains(name, []byte("pass")) || bytes.Contains(name, []byte("auth"))
}

// Settings has CONFIG.
type Settings struct {
	Config *config.Config
	Users  *acl.Users
	Files  *durability.Files
	Log    *slog.Logger
	// Apply brings the server into line with Config.
	Apply      func() error
	ResetStats func()
	// LastRewrite has a channel that is closed when the last CONFIG REWRITE has ended.
	LastRewrite *<-chan struct{}
}

// CONFIG SET parameter value [parameter value ...]
func (s Settings) configSet(c *call.Call) error {
	pairs, err := configArgs(c)
	if err != nil {
		return err
	}
	undo, err := s.Config.Set(pairs...)
	if err != nil {
		return err
	}
	if err := s.Apply(); err != nil {
		undo()
		if err := s.Apply(); err != nil {
			s.Log.Error("cannot go back to the settings before CONFIG SET", "error", err)
		}
		return config.SetFailed(pairs[0], err)
	}
	for pair := range slices.Chunk(pairs, 2) {
		if config.Fold(pair[0]) == "requirepass" {
			s.Users.FollowSettings(true)
		}
	}
	s.Files.TendFor(c)
	return c.Reply.OK()
}

// CONFIG REWRITE
func (s Settings) configRewrite(c *call.Call) error {
	if s.Config.File == "" {
		return config.ErrNoFile
	}
	c.AsJob()
	settings := s.Config.Clone()
	if settings.ACLFile == "" {
		settings.Users = s.Users.Declarations()
	}
	// Each rewrite waits for the one before it, so the last settings are the ones that stay.
	previous, done := *s.LastRewrite, make(chan struct{})
	*s.LastRewrite = done
	var err error
	c.Await(func() {
		defer close(done)
		if previous != nil {
			<-previous
		}
		err = settings.Rewrite()
	})
	if err != nil {
		s.Log.Warn("CONFIG REWRITE failed", "error", err)
		return call.Errorf("Rewriting config file: %v", err)
	}
	s.Log.Info("settings written", "file", settings.File)
	return c.Reply.OK()
}

// CONFIG RESETSTAT
func (s Settings) configResetstat(c *call.Call) error {
	s.ResetStats()
	return c.Reply.OK()
}

func isSecretSetting(args resp.Command, i int) bool { return i > 2 && namesSecret(args[i-1]) }
