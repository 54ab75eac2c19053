package daemon

import (
	"cmp"
	"io"
	"log/slog"
	"os"

	"ebb/internal/config"
)

// newLogger logs to the file, or to standard output if its name is empty.
func newLogger(file string, level slog.Leveler) (*slog.Logger, error) {
	var out io.Writer = os.Stdout
	if file != "" {
		out = logFile(file)
		if _, err := out.Write(nil); err != nil {
			return nil, err
		}
	}
	return slog.New(slog.NewTextHandler(out, &slog.HandlerOptions{Level: level, ReplaceAttr: nameVerbose})), nil
}

// nameVerbose spells the level that slog would call DEBUG+2.
func nameVerbose(_ []string, a slog.Attr) slog.Attr {
	if a.Key == slog.LevelKey && a.Value.Equal(slog.AnyValue(config.LevelVerbose)) {
		return slog.String(a.Key, "VERBOSE")
	}
	return a
}

// A logFile is opened anew for each line, so logrotate can move it away without telling the server.
type logFile string

func (name logFile) Write(line []byte) (int, error) {
	f, err := os.OpenFile(string(name), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o640)
	if err != nil {
		// The process may be out of descriptors, which is just when its log matters.
		_, _ = os.Stderr.Write(line)
		return 0, err
	}
	n, err := f.Write(line)
	return n, cmp.Or(err, f.Close())
}
