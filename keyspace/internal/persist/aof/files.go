package aof

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"

	"ebb/keyspace/internal/persist/disk"
)

// files is the log's state on disk. It belongs to the writer's goroutine. After each system call that it makes, the
// directory holds a log that loads and lacks nothing that has been reported as written.
type files struct {
	layout     Layout
	total      *atomic.Int64
	syncFailed *atomic.Bool

	listed    manifest
	increment *os.File // nil while the log is stopped
	length    int64    // of the increment's whole commands
	unsynced  bool     // it has been written to since files last called fsync
	// unlisted is set while the log is being turned on. Until there is a base for it the increment means nothing,
	// so it has a temporary name.
	unlisted bool
}

func (f *files) unlistedPath() string {
	return disk.TempPath(f.layout.path(f.layout.Name + ".incr.aof"))
}

func (f *files) nextIncrement() part {
	seq := f.listed.nextSeq(roleIncrement)
	return part{f.layout.incrementName(seq), seq, roleIncrement}
}

// list replaces the manifest.
func (f *files) list(m manifest) error {
	if err := disk.Replace(f.layout.ManifestPath(), m.text()); err != nil {
		// The new manifest may be in place with only the directory's fsync failed, so the disk is checked.
		if found, readErr := f.layout.read(); readErr != nil || !slices.Equal(found, m) {
			return err
		}
		f.syncFailed.Store(true)
	}
	f.listed = m
	f.measure()
	return nil
}

func (f *files) measure() {
	var total int64
	for _, p := range f.listed {
		if info, err := os.Stat(f.layout.path(p.name)); err == nil && p.role != roleHistory {
			total += info.Size()
		}
	}
	f.total.Store(total)
}

func (f *files) open() (err error) {
	f.listed, err = f.layout.adopt()
	if err != nil {
		return err
	}
	// Temporary files that a crash has left behind.
	_ = disk.Remove(f.unlistedPath())
	_ = disk.Remove(disk.TempPath(f.layout.BasePath()))
	f.measure()
	for _, p := range slices.Backward(f.listed) {
		if p.role == roleIncrement {
			return f.reopen(f.layout.path(p.name))
		}
	}
	return f.rotate()
}

func (f *files) reopen(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	f.length = info.Size()
	f.increment, err = os.OpenFile(path, os.O_WRONLY, 0)
	return err
}

func create(path string) (*os.File, error) {
	return disk.Create(path, 0o644)
}

// rotate lists a new increment and moves on to it.
func (f *files) rotate() error {
	// Only the last part may be cut short, so the present one has to be whole before another is listed.
	if err := f.sync(); err != nil {
		return err
	}
	next := f.nextIncrement()
	file, err := create(f.layout.path(next.name))
	if err != nil {
		return err
	}
	if err := f.list(f.listed.with(next)); err != nil {
		_ = file.Close()
		_ = disk.Remove(file.Name())
		return err
	}
	f.stop()
	f.increment = file
	return nil
}

// append writes all the steps' commands or none. Since it writes at an offset, another try dirties every page again,
// which is what makes an fsync after a failed one mean something.
func (f *files) append(steps []step, sync bool) (err error) {
	if f.increment == nil {
		return nil // turning the log on has failed, and its rewrite will say so
	}
	end := f.length
	for i := 0; i < len(steps) && err == nil; i++ {
		err = disk.WriteAt(f.increment, steps[i].data, end)
		end += int64(len(steps[i].data))
	}
	if sync && err == nil {
		err = disk.Sync(f.increment)
	}
	if err != nil {
		_ = f.increment.Truncate(f.length) // a tail that stays is overwritten by the next try, or cut when loaded
		return err
	}
	f.total.Add(end - f.length)
	f.length, f.unsynced = end, !sync
	return nil
}

func (f *files) sync() error {
	if f.increment == nil {
		return nil
	}
	err := disk.Sync(f.increment)
	if err != nil {
		f.syncFailed.Store(true)
	}
	f.unsynced = err != nil
	return err
}

func (f *files) stop() {
	if f.increment == nil {
		return
	}
	if f.unlisted {
		_ = disk.Remove(f.unlistedPath())
	} else {
		_ = f.sync() // noted in syncFailed
	}
	_ = f.increment.Close()
	f.increment, f.length, f.unlisted, f.unsynced = nil, 0, false, false
}

func (f *files) beginRewrite(appending bool) (err error) {
	if f.increment != nil && !f.unlisted {
		return f.rotate()
	}
	f.stop()
	f.listed, err = f.layout.read()
	if err != nil || !appending {
		return err
	}
	f.increment, err = create(f.unlistedPath())
	f.unlisted = err == nil
	return err
}

func (f *files) commitRewrite(base *disk.TempFile) error {
	seq := f.listed.nextSeq(roleBase)
	m := manifest{{f.layout.baseName(seq), seq, roleBase}}
	if len(f.listed) == 0 {
		// Until it becomes the first manifest, this file tells checkNoOrphans that none has been lost.
		if err := os.WriteFile(disk.TempPath(f.layout.ManifestPath()), nil, 0o644); err != nil {
			return err
		}
	}
	if err := base.Commit(f.layout.path(m[0].name)); err != nil {
		return err
	}
	syncFailed := f.syncFailed.Swap(false)
	err := f.listWithIncrement(m)
	if err != nil {
		f.syncFailed.Store(syncFailed)
		_ = disk.Remove(f.layout.path(m[0].name))
	}
	return err
}

// listWithIncrement lists a new base and the increment that was begun with it, and deletes the parts they replace.
func (f *files) listWithIncrement(m manifest) error {
	old := f.listed
	switch {
	case f.unlisted:
		m = m.with(f.nextIncrement())
		path := f.layout.path(m[1].name)
		err := errors.Join(f.sync(), disk.SyncDir(filepath.Dir(f.layout.Dir)), disk.Rename(f.unlistedPath(), path))
		if err != nil {
			_ = disk.Remove(path)
			return err
		}
		if err := f.list(m); err != nil {
			_ = disk.Remove(path)
			return err
		}
		f.unlisted = false
	case f.increment != nil:
		m = m.with(old[len(old)-1])
		fallthrough
	default:
		if err := f.list(m); err != nil {
			return err
		}
	}
	if f.syncFailed.Load() {
		return nil // after a power cut the old manifest may be back, and it needs its parts
	}
	f.removeUnlisted(old)
	return nil
}

// removeUnlisted deletes the parts that are not listed: those of the old manifest, and any that a crash has left.
func (f *files) removeUnlisted(old manifest) {
	named := func(m manifest, name string) bool {
		return slices.ContainsFunc(m, func(p part) bool { return p.name == name })
	}
	entries, _ := os.ReadDir(f.layout.Dir) // whatever stays is met again the next time
	for _, entry := range entries {
		if name := entry.Name(); (f.layout.isPart(name) || named(old, name)) && !named(f.listed, name) {
			_ = disk.Remove(f.layout.path(name))
		}
	}
}

// Create makes the log's directory, if it is not there.
func (l Layout) Create() error {
	if err := os.Mkdir(l.Dir, 0o755); !errors.Is(err, fs.ErrExist) {
		return err
	}
	return nil
}
