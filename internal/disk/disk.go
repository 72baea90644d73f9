// Package disk makes changes to a folder survive a power cut.
package disk

import (
	"errors"
	"os"
	"runtime"
)

// SyncFolder puts the names in a folder on disk.
func SyncFolder(path string) error {
	if runtime.GOOS == "windows" { // which cannot flush a folder; NTFS journals its names
		return nil
	}
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
