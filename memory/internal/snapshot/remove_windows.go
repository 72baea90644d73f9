package snapshot

import (
	"errors"
	"os"

	"golang.org/x/sys/windows"
)

// removeFile deletes a snapshot. Windows refuses while any process has it open or mapped.
func removeFile(path string) error {
	err := os.Remove(path)
	if errors.Is(err, windows.ERROR_SHARING_VIOLATION) || errors.Is(err, windows.ERROR_USER_MAPPED_FILE) {
		return ErrInUse
	}
	return err
}
