//go:build linux && cgo

package machine

import (
	"fmt"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// LimitMallocArenas starts the process over with one arena of the C library, if its address space is limited.
//
// glibc reserves 64 MB for each thread, which under ulimit -v can leave the store nothing. It reads its setting only
// at start. A static build has no C library.
func LimitMallocArenas() error {
	const setting = "MALLOC_ARENA_MAX"
	if _, isSet := os.LookupEnv(setting); isSet {
		return nil
	}
	var limit unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_AS, &limit); err != nil || limit.Cur == unix.RLIM_INFINITY {
		return err
	}
	program, err := os.Executable()
	if err == nil {
		err = syscall.Exec(program, os.Args, append(os.Environ(), setting+"=1"))
	}
	return fmt.Errorf("address space is limited, so set %s=1: %w", setting, err)
}
