package main

import (
	"context"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// product is the binary of this checkout, in a scratch folder that also takes its data directories.
type product struct{ scratch string }

func buildProduct(ctx context.Context) (*product, error) {
	scratch, err := os.MkdirTemp("", "scrubjay-bench")
	if err != nil {
		return nil, err
	}
	p := &product{scratch}
	if out, err := exec.CommandContext(ctx, "go", "build", "-o", p.path("scrubjay.exe"), "./cmd/scrubjay").CombinedOutput(); err != nil {
		p.remove()
		return nil, fmt.Errorf("build scrubjay from the module's root: %w\n%s", err, out)
	}
	return p, nil
}

func (p *product) path(name string) string { return filepath.Join(p.scratch, name) }

func (p *product) remove() { os.RemoveAll(p.scratch) }

// command runs the binary on the data directory of that name, at default settings whatever the shell has set.
func (p *product) command(ctx context.Context, dir string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, p.path("scrubjay.exe"), args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "SCRUBJAY_") })
	cmd.Env = append(cmd.Env, "SCRUBJAY_DATA_DIR="+p.path(dir), "SCRUBJAY_LOG_LEVEL=warn")
	return cmd
}

func (p *product) serve(ctx context.Context, dir string) (*stdioServer, error) {
	return startStdio(ctx, p.command(ctx, dir, "serve"))
}

// editorKey makes an API key for an Editor of the tenant, with the given NAME=value settings.
func (p *product) editorKey(ctx context.Context, dir, tenant string, settings ...string) (string, error) {
	create := p.command(ctx, dir, "keys", "create", "--name", "bench", "--tenant", tenant, "--role", "Editor")
	create.Env, create.Stderr = append(create.Env, settings...), os.Stderr
	key, err := create.Output()
	if err != nil {
		return "", fmt.Errorf("keys create: %w", err)
	}
	return strings.TrimSpace(string(key)), nil
}

// record is one item of memory_upsert.
type record struct {
	ID       string `json:"id,omitempty"`
	Text     string `json:"text,omitempty"`
	Vector   string `json:"vector_base64,omitempty"`
	Metadata object `json:"metadata,omitempty"`
}

func base64Vector(v []float32) string {
	data, _ := binary.Append(nil, binary.LittleEndian, v) // float32s always encode
	return base64.StdEncoding.EncodeToString(data)
}

func (c *client) upsert(ctx context.Context, collection string, records []record) error {
	for batch := range slices.Chunk(records, 500) {
		if err := c.call(ctx, "memory_upsert", object{"collection": collection, "records": batch}, nil); err != nil {
			return err
		}
	}
	return nil
}

// query returns the ids that memory_query finds, best first.
func (c *client) query(ctx context.Context, args any) ([]string, error) {
	var answer struct{ Results []struct{ ID string } }
	err := c.call(ctx, "memory_query", args, &answer)
	ids := make([]string, len(answer.Results))
	for i, r := range answer.Results {
		ids[i] = r.ID
	}
	return ids, err
}
