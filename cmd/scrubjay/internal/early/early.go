// Package early keeps the collector from running while the libraries initialise,
// which would add a fifth to the time that a client waits. Packages that are ready
// initialise in the order of their paths, and this one is ready before the costly ones.
package early

import (
	"os"
	"runtime/debug"
)

func init() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(800) // until main sets the pace
	}
}
