package disk

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestLockExcludesOnlyTheSameFileAndLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	first, err := Acquire(filepath.Join(dir, "a.rdb"))
	must(t, err)
	other, err := Acquire(filepath.Join(dir, "b.rdb"))
	must(t, err)
	if _, err := Acquire(filepath.Join(dir, "a.rdb")); !errors.Is(err, ErrLocked) {
		t.Errorf("a second lock gave %v", err)
	}
	first.Release()
	other.Release()
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}

func TestFileChangesOnlyOnCommitAndStaysPrivate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	must(t, os.WriteFile(path, []byte("old"), 0o600))
	draft, err := NewDraft(path)
	must(t, err)
	_, err = draft.Write([]byte("half"))
	must(t, err)
	draft.Discard()
	if got, _ := os.ReadFile(path); string(got) != "old" {
		t.Errorf("got %q", got)
	}
	must(t, Replace(path, []byte("new")))
	got, _ := os.ReadFile(path)
	info, _ := os.Stat(path)
	if left, _ := os.ReadDir(filepath.Dir(path)); string(got) != "new" || info.Mode().Perm() != 0o600 || len(left) != 1 {
		t.Errorf("got %q with mode %v among %v", got, info.Mode(), left)
	}
}
