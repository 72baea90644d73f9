//go:build !linux

package e2e

import "syscall"

func tethered() *syscall.SysProcAttr { return nil }
