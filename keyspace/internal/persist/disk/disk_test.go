package disk

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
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

func TestLockWorksUnderTheRulesOfNFS(t *testing.T) {
	t.Cleanup(func() { flock = syscall.Flock })
	flock = func(fd, how int) error {
		if flags, _ := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0); flags&unix.O_ACCMODE == unix.O_RDONLY {
			return syscall.EBADF
		}
		return syscall.Flock(fd, how)
	}
	path := filepath.Join(t.TempDir(), "a.rdb")
	lock, err := Acquire(path)
	must(t, err)
	if _, err := Acquire(path); !errors.Is(err, ErrLocked) || lock.Unenforced != nil {
		t.Errorf("a second lock gave %v, and the first %v", err, lock.Unenforced)
	}
	lock.Release()

	for _, refusal := range []error{syscall.ENOLCK, syscall.EOPNOTSUPP, syscall.ENOSYS} {
		flock = func(int, int) error { return refusal }
		lock, err := Acquire(path)
		must(t, err)
		if !errors.Is(lock.Unenforced, refusal) {
			t.Errorf("without locks, got %v, want %v", lock.Unenforced, refusal)
		}
		lock.Release()
	}
	if left, _ := os.ReadDir(filepath.Dir(path)); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}

func TestFileChangesOnlyOnCommitAndStaysPrivate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	must(t, os.WriteFile(path, []byte("old"), 0o600))
	temp, err := CreateTemp(path)
	must(t, err)
	_, err = temp.Write([]byte("half"))
	must(t, err)
	temp.Discard()
	if got, _ := os.ReadFile(path); string(got) != "old" {
		t.Errorf("got %q", got)
	}
	must(t, Replace(path, []byte("new")))
	got, _ := os.ReadFile(path)
	info, _ := os.Stat(path)
	left, _ := os.ReadDir(filepath.Dir(path))
	if string(got) != "new" || info.Mode().Perm() != 0o600 || len(left) != 1 {
		t.Errorf("got %q with mode %v among %v", got, info.Mode(), left)
	}
}
