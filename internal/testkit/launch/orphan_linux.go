package launch

import "syscall"

// dieWithParent keeps a child from outliving a test or benchmark that is killed.
func dieWithParent() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
