package audit

import (
	"os"

	"golang.org/x/sys/windows"
)

// lockedByte lies far past the end of the file, because a Windows lock bars others from the bytes under it.
func lockedByte() *windows.Overlapped { return &windows.Overlapped{OffsetHigh: 1} }

func lock(f *os.File) error {
	err := windows.LockFileEx(windows.Handle(f.Fd()), windows.LOCKFILE_EXCLUSIVE_LOCK, 0, 1, 0, lockedByte())
	return os.NewSyscallError("LockFileEx", err)
}

// unlock cannot fail on an open file, and closing the file unlocks it too.
func unlock(f *os.File) { _ = windows.UnlockFileEx(windows.Handle(f.Fd()), 0, 1, 0, lockedByte()) }
