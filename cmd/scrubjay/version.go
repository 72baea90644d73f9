package main

import (
	"fmt"
	"runtime"
	"runtime/debug"
)

// release is set by the linker in a release's binaries; see .goreleaser.yaml.
var release string

type versionCommand struct{}

func (versionCommand) examples() string {
	return "# The version, the compiler and the platform\nscrubjay version"
}

func (versionCommand) Run(a *app) error {
	_, err := fmt.Fprintf(a.stdout, "scrubjay %s (%s, %s/%s)\n", version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return err
}

// version is the release's, or else the one that the go command stamps from the clone's tag or commit.
func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
