package servertest

import (
	"os"
	"path/filepath"
	"testing"
)

// TempFile writes a file in a directory of its own and returns its path.
func TempFile(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// FileText returns what a file holds, or "" if there is none.
func FileText(path string) string {
	text, _ := os.ReadFile(path)
	return string(text)
}
