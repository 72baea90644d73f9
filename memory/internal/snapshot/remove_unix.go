//go:build !windows

package snapshot

import (
	"os"
	"syscall"
)

// removeFile deletes a snapshot. It also empties one in the mapped format, whose contents would
// otherwise last for as long as any process has it mapped. Such a process moves on at its next read.
func removeFile(path string) error {
	file, err := os.OpenFile(path, os.O_RDWR|syscall.O_NOFOLLOW, 0)
	if err != nil {
		return os.Remove(path)
	}
	defer file.Close()
	if err := os.Remove(path); err != nil || !isMapped(file) || hasOtherName(file) {
		return err
	}
	return file.Truncate(0)
}

// hasOtherName reports whether a deleted file has a hard link left, as in a backup.
func hasOtherName(file *os.File) bool {
	var stat syscall.Stat_t
	return syscall.Fstat(int(file.Fd()), &stat) != nil || stat.Nlink > 0
}
