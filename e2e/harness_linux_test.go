package e2e

import "syscall"

// tethered ends a process with the tests, also when a time-out skips their clean-up.
func tethered() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
