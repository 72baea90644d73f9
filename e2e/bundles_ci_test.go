//go:build ci

package e2e

import (
	"archive/zip"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// Of the three bundles' validators, only that of .mcpb runs without its client. So this test also does what each manifest tells a client to.
func TestBundles(t *testing.T) {
	t.Parallel()
	s, out := newEmbeddedSite(t), t.TempDir()
	run := func(cmd *exec.Cmd) string {
		t.Helper()
		o := finish(t, cmd)
		if o.code != 0 {
			t.Fatalf("%v: %v", cmd.Args, o)
		}
		return o.stdout
	}
	pack := exec.CommandContext(t.Context(), "go", "run", "./cmd/scrubjay/internal/bundle", "-binary", binary(t), "-os", "linux", "-arch", runtime.GOARCH, "-version", "1.2.3", "-out", out)
	pack.Dir = ".."
	run(pack)
	s.mustRun("remember", "--metadata", `{"pinned":true}`, "Ada reads British English")

	for _, b := range []struct{ pattern, variable, manifest string }{
		{"*.mcpb", "${__dirname}", "manifest.json"},
		{"scrubjay-claude-code_*", "${CLAUDE_PLUGIN_ROOT}", ".mcp.json"},
		{"linux.*.scrubjay.zip", "${extensionPath}", "gemini-extension.json"},
	} {
		found, _ := filepath.Glob(filepath.Join(out, b.pattern))
		if len(found) != 1 {
			t.Fatalf("%s matches %v", b.pattern, found)
		}
		archive, err := zip.OpenReader(found[0])
		root := filepath.Join(t.TempDir(), "a folder")
		if err != nil || os.CopyFS(root, archive) != nil || archive.Close() != nil {
			t.Fatalf("unpack %s: %v", found[0], err)
		}
		type launch struct {
			Command string
			Args    []string
		}
		var manifests struct {
			Server struct {
				Config launch `json:"mcp_config"`
			}
			MCPServers map[string]launch
			Hooks      map[string][]struct{ Hooks []launch }
		}
		for _, name := range []string{b.manifest, "hooks/hooks.json"} {
			content, _ := os.ReadFile(filepath.Join(root, name)) // an MCP bundle has no hooks
			_ = json.Unmarshal([]byte(strings.ReplaceAll(string(content), b.variable, root)), &manifests)
		}
		server := manifests.MCPServers["scrubjay"]
		if b.pattern == "*.mcpb" {
			server = manifests.Server.Config
			run(exec.CommandContext(t.Context(), "../node_modules/.bin/mcpb", "validate", filepath.Join(root, b.manifest)))
		} else {
			hook := exec.CommandContext(t.Context(), "/bin/sh", "-c", manifests.Hooks["SessionStart"][0].Hooks[0].Command)
			hook.Env, hook.Stdin = s.env, strings.NewReader(`{"hook_event_name":"SessionStart"}`)
			wantAll(t, run(hook), "British English")
		}
		serve := exec.CommandContext(t.Context(), server.Command, server.Args...)
		serve.Env, serve.Stdin = s.env, strings.NewReader(`{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"memory_context"}}`+"\n")
		wantAll(t, run(serve), "British English")
	}
}
