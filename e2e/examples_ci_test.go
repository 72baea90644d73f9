//go:build ci

package e2e

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
)

// inClone returns the whole path of a file of the repository.
func inClone(t *testing.T, path string) string {
	t.Helper()
	whole, err := filepath.Abs(filepath.Join("..", path))
	if err != nil {
		t.Fatal(err)
	}
	return whole
}

func TestPythonExample(t *testing.T) {
	t.Parallel()
	tryExample(t, "python", inClone(t, "examples/python/client.py"))
}

func TestTypeScriptExample(t *testing.T) {
	t.Parallel()
	tryExample(t, "node", inClone(t, "examples/typescript/client.ts"))
}

// These are the scenarios of MCP's own suite that apply to a server whatever its tools.
func TestConformance(t *testing.T) {
	t.Parallel()
	url := newSite(t).serveHTTP().url + "/mcp"
	someChecksPassed := regexp.MustCompile(`Passed: [1-9]\d*/\d+, 0 failed`)
	for revision, scenarios := range map[string][]string{
		"2025-11-25": {"server-initialize", "ping", "tools-list", "resources-list", "dns-rebinding-protection"},
		"2026-07-28": {"tools-list", "resources-list", "sep-2164-resource-not-found", "dns-rebinding-protection", "http-header-validation"},
	} {
		for _, scenario := range scenarios {
			t.Run(revision+"/"+scenario, func(t *testing.T) {
				cmd := exec.Command("node", inClone(t, "node_modules/.bin/conformance"),
					"server", "--url", url, "--scenario", scenario, "--spec-version", revision)
				cmd.Dir = t.TempDir()
				if o := finish(t, cmd); o.code != 0 || !someChecksPassed.MatchString(o.stdout) {
					t.Error(o)
				}
			})
		}
	}
}
