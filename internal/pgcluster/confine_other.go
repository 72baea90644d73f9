//go:build !linux

package pgcluster

import "syscall"

// confinement is never asked for here, where findInstall finds no chroot.
func (install) confinement() *syscall.SysProcAttr { return nil }
