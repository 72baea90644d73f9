//go:build !linux

package sqldb

import "syscall"

func boundSilence(string, string, syscall.RawConn) error { return nil }
