// Bundle packs one platform's binary as an MCP bundle, a Claude Code plugin and a Gemini CLI extension.
// GoReleaser runs it after each build: see .goreleaser.yaml.
package main

import (
	"archive/zip"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/plainjson"
)

// build is one platform's binary.
type build struct{ binary, goos, goarch, version string }

func main() {
	var b build
	flag.StringVar(&b.binary, "binary", "", "the `file` of scrubjay")
	flag.StringVar(&b.goos, "os", "", "linux, darwin or windows")
	flag.StringVar(&b.goarch, "arch", "", "amd64 or arm64")
	flag.StringVar(&b.version, "version", "", "that of the release, without its v")
	out := flag.String("out", "dist/bundles", "the `folder` to write to")
	flag.Parse()
	if b.binary == "" || b.goos == "" || b.goarch == "" || b.version == "" {
		log.Fatal("give -binary, -os, -arch and -version")
	}
	if err := b.packAll(".", *out); err != nil {
		log.Fatal(err)
	}
}

// packAll takes the licence from root, the top of the repository.
func (b build) packAll(root, out string) error {
	shared := map[string][]byte{}
	for name, path := range map[string]string{b.program(): b.binary, "LICENSE": filepath.Join(root, "LICENSE"), "NOTICE": filepath.Join(root, "NOTICE")} {
		content, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		shared[name] = content
	}
	if err := os.MkdirAll(out, 0o750); err != nil {
		return err
	}
	for name, manifests := range b.bundles() {
		files := maps.Clone(shared)
		for path, manifest := range manifests {
			content, err := plainjson.Marshal(manifest)
			if err != nil {
				return err
			}
			files[path] = content
		}
		if err := b.pack(filepath.Join(out, name), files); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

func (b build) pack(path string, files map[string][]byte) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	defer file.Close()
	archive := zip.NewWriter(file)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		header, mode := &zip.FileHeader{Name: name, Method: zip.Deflate}, fs.FileMode(0o644)
		if name == b.program() {
			mode = 0o755
		}
		header.SetMode(mode)
		member, err := archive.CreateHeader(header)
		if err == nil {
			_, err = member.Write(files[name])
		}
		if err != nil {
			return err
		}
	}
	return errors.Join(archive.Close(), file.Close())
}
