package transfer

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
	"github.com/scrubjay-mcp/scrubjay/memory"
	"github.com/scrubjay-mcp/scrubjay/tools"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// rig is a real store behind its gate, and a folder of files.
type rig struct {
	*testing.T
	gate  Gate
	files string
	// said is what the last import told.
	said string
}

func newRig(t *testing.T) *rig { return newRigWith(t, memory.Config{}) }

func newRigWith(t *testing.T, config memory.Config) *rig {
	dir := t.TempDir()
	database := pgtest.For(t, dir)
	config.Dir, config.DatabaseURL = dir, database
	store := must(memory.Open(t.Context(), config))
	authority := must(auth.Open(t.Context(), auth.Config{Dir: dir, DatabaseURL: database}))
	t.Cleanup(func() { _, _ = authority.Close(), store.Close() })
	gate := must(tools.NewGate(tools.Config{Memory: store, Auth: authority}))
	owner := must(gate.Authenticate(t.Context(), auth.Credential{Surface: auth.SurfaceCLI}))
	return &rig{T: t, files: must(filepath.EvalSymlinks(t.TempDir())), gate: func(ctx context.Context, name string, arguments json.RawMessage) (json.RawMessage, error) {
		if name == ImportOperation || name == ExportOperation {
			return gate.Administer(ctx, owner, tools.Call{Name: name, Arguments: arguments})
		}
		return gate.Call(ctx, owner, tools.Call{Name: name, Arguments: arguments})
	}}
}

func (r *rig) tool(name, arguments string) string {
	return string(must(r.gate(r.Context(), name, []byte(arguments))))
}

func (r *rig) write(name, content string) string {
	path := filepath.Join(r.files, name)
	must(0, os.MkdirAll(filepath.Dir(path), 0o700))
	must(0, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func (r *rig) try(job Import, search Search, paths ...string) (Imported, error) {
	r.said = ""
	search.Say = func(line string) { r.said += strings.ReplaceAll(line, r.files+string(filepath.Separator), "") + "\n" }
	if job.Say, job.Advance = search.Say, func(int64) {}; job.Gate == nil {
		job.Gate = r.gate
	}
	return job.Run(r.Context(), must(search.Find(r.Context(), paths)))
}

// imports requires an import to end with the given counts, and to say each of the given things.
func (r *rig) imports(job Import, path string, want Imported, saying ...string) {
	r.Helper()
	got, err := r.try(job, Search{}, path)
	if got.Collections = nil; err != nil || !bytes.Equal(must(json.Marshal(got)), must(json.Marshal(want))) {
		r.Fatalf("got %+v, %v; want %+v\n%s", got, err, want, r.said)
	}
	for _, part := range saying {
		if !strings.Contains(r.said, part) {
			r.Errorf("it does not say %q, but\n%s", part, r.said)
		}
	}
}

func (r *rig) export(job Export) string {
	var out strings.Builder
	job.Gate, job.Begin, job.Advance = r.gate, func(int64) {}, func(int64) {}
	must(job.To(r.Context(), &out))
	return out.String()
}

// holds requires the texts of the store, oldest first.
func (r *rig) holds(want ...string) {
	r.Helper()
	var got []string
	for text := range strings.Lines(r.export(Export{})) {
		var line formats.Line
		if must(0, json.Unmarshal([]byte(text), &line)); line.Record != nil {
			got = append(got, line.Text)
		}
	}
	if strings.Join(got, "|") != strings.Join(want, "|") {
		r.Errorf("the store holds %q, want %q", got, want)
	}
}
