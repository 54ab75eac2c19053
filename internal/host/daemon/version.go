package daemon

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"
)

// A Build identifies the binary, from what the Go toolchain recorded in it.
type Build struct {
	Version  string // a tag, a pseudo-version, or "devel"
	Commit   string // "" if the binary was built by go run, or outside a checkout
	Modified bool   // whether the checkout had changes that were not committed
}

// ThisBuild describes the running binary.
func ThisBuild() Build {
	build := Build{Version: "devel"}
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return build
	}
	if version, tagged := strings.CutPrefix(info.Main.Version, "v"); tagged {
		build.Version = version
	}
	for _, setting := range info.Settings {
		switch setting.Key {
		case "vcs.revision":
			build.Commit = setting.Value
		case "vcs.modified":
			build.Modified = setting.Value == "true"
		}
	}
	return build
}

// String returns the line that --version prints.
func (b Build) String() string {
	commit := b.Commit
	if commit == "" {
		commit = "unknown"
	} else if b.Modified {
		commit += " with changes"
	}
	platform := runtime.GOOS + "/" + runtime.GOARCH
	return fmt.Sprintf("ebb %s (commit %s, %s %s)", b.Version, commit, runtime.Version(), platform)
}
