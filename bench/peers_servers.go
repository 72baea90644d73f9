package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/scrubjay-mcp/scrubjay/bench/internal/harness"
)

// memoryServer is a memory server with a store of its own on disk, and the tools that search and write it.
type memoryServer struct {
	name    string
	size    int
	fill    func(records []harness.Record) error
	command func() *exec.Cmd
	query   func(text string) (tool string, args object)
	write   func(r harness.Record) (tool string, args object)
	// ignoresEOF says that the server does not exit at the end of its input.
	ignoresEOF bool
}

func (peer *memoryServer) stop(server *harness.StdioServer) error {
	if !peer.ignoresEOF {
		return server.Stop()
	}
	err := server.Cmd.Process.Kill()
	_ = server.Stop() // it would only report the kill
	return err
}

const ourServer = "scrubjay"

func scrubjayServer(ctx context.Context, p *harness.Product, size int) *memoryServer {
	dir := "data-" + strconv.Itoa(size)
	return &memoryServer{
		name: ourServer, size: size,
		fill: func(records []harness.Record) error {
			if _, err := os.Stat(p.Path(dir)); err == nil {
				return fmt.Errorf("two of the sizes are %d; make them differ", size)
			}
			server, err := p.ServeStdio(ctx, dir)
			if err != nil {
				return err
			}
			upsertErr := server.Upsert(ctx, "default", records)
			stopErr := server.Stop()
			return cmp.Or(upsertErr, stopErr)
		},
		command: func() *exec.Cmd { return p.Command(ctx, dir, "serve") },
		query:   func(text string) (string, object) { return "memory_query", object{"query": text, "top_k": 5} },
		write: func(r harness.Record) (string, object) {
			return "memory_upsert", object{"records": []harness.Record{r}}
		},
	}
}

// installation is what bench/peers/install.sh made, and the model for the peers that would download one.
type installation struct {
	folder, teacher, python string
	scratch                 *harness.Product
}

// command runs a peer's program offline, with no telemetry and none of the shell's settings.
func (in installation) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd, home := exec.CommandContext(ctx, program, args...), in.scratch.Path("home")
	cmd.Env = []string{
		"PATH=" + os.Getenv("PATH"), "HOME=" + home, "FASTEMBED_CACHE_PATH=" + filepath.Join(home, "fastembed"),
		"HF_HUB_OFFLINE=1", "HF_HUB_DISABLE_TELEMETRY=1", "ANONYMIZED_TELEMETRY=False", "ORT_DISABLE_TELEMETRY=1",
	}
	return cmd
}

func (in installation) program(peer, name string) string {
	return filepath.Join(in.folder, peer, "bin", name)
}

func runQuietly(cmd *exec.Cmd) error {
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", cmd, err, out)
	}
	return nil
}

// placeModel must come before a peer's first start: Chroma has no offline mode, and fetches a model that it lacks.
func (in installation) placeModel(ctx context.Context) error {
	return runQuietly(in.command(ctx, in.python, "bench/peers/minilm.py", in.teacher, in.scratch.Path("home")))
}

// preload gives a Python peer the records with the teacher's vectors, which are kept for the next run.
func (in installation) preload(ctx context.Context, peer, store string, records []harness.Record) error {
	texts := make([]string, len(records))
	for i, r := range records {
		texts[i] = r.Text
	}
	list, _ := json.Marshal(texts) // strings always encode
	sum := sha256.Sum256(list)
	cache := filepath.Join(in.folder, fmt.Sprintf("vectors-%x.f32", sum[:8]))
	if info, err := os.Stat(cache); err != nil || info.Size() != int64(len(texts))*384*4 {
		vectors, err := teacherProgram("the teacher", in.python, in.teacher).embed(ctx, texts)
		if err != nil {
			return err
		}
		raw, _ := binary.Append(nil, binary.LittleEndian, slices.Concat(vectors...)) // float32s always encode
		if err := os.WriteFile(cache, raw, 0o600); err != nil {
			return err
		}
	}
	if err := os.WriteFile(in.scratch.Path("texts.json"), list, 0o600); err != nil {
		return err
	}
	return runQuietly(in.command(ctx, in.program(peer, "python"), "bench/peers/preload.py", peer, store, in.scratch.Path("texts.json"), cache))
}

func (in installation) serverMemory(ctx context.Context, size int) *memoryServer {
	store := in.scratch.Path("memory.jsonl")
	entity := func(r harness.Record) object {
		return object{"name": r.ID, "entityType": "note", "observations": []string{r.Text}}
	}
	return &memoryServer{
		name: "server-memory", size: size,
		fill: func(records []harness.Record) error {
			var lines bytes.Buffer
			for _, r := range records {
				stored := entity(r)
				stored["type"] = "entity"
				_ = json.NewEncoder(&lines).Encode(stored) // plain data always encodes
			}
			return os.WriteFile(store, lines.Bytes(), 0o600)
		},
		command: func() *exec.Cmd {
			cmd := in.command(ctx, "node", filepath.Join(in.folder, "server-memory/node_modules/@modelcontextprotocol/server-memory/dist/index.js"))
			cmd.Env = append(cmd.Env, "MEMORY_FILE_PATH="+store)
			return cmd
		},
		query: func(text string) (string, object) { return "search_nodes", object{"query": text} },
		write: func(r harness.Record) (string, object) {
			return "create_entities", object{"entities": []object{entity(r)}}
		},
	}
}

// chroma is chroma-mcp. The program is one in its virtualenv, and args come before chroma-mcp's own arguments.
func (in installation) chroma(ctx context.Context, size int, name, program string, args ...string) *memoryServer {
	store := in.scratch.Path("chroma-" + program)
	return &memoryServer{
		name: name, size: size, ignoresEOF: true,
		fill: func(records []harness.Record) error { return in.preload(ctx, "chroma", store, records) },
		command: func() *exec.Cmd {
			return in.command(ctx, in.program("chroma", program), append(args, "--client-type", "persistent", "--data-dir", store)...)
		},
		query: func(text string) (string, object) {
			return "chroma_query_documents", object{"collection_name": "memories", "query_texts": []string{text}, "n_results": 5}
		},
		write: func(r harness.Record) (string, object) {
			return "chroma_add_documents", object{"collection_name": "memories", "documents": []string{r.Text}, "ids": []string{r.ID}}
		},
	}
}

func (in installation) qdrant(ctx context.Context, size int) *memoryServer {
	store := in.scratch.Path("qdrant")
	return &memoryServer{
		name: "mcp-server-qdrant, local mode", size: size,
		fill: func(records []harness.Record) error { return in.preload(ctx, "qdrant", store, records) },
		command: func() *exec.Cmd {
			cmd := in.command(ctx, in.program("qdrant", "mcp-server-qdrant"))
			cmd.Env = append(cmd.Env, "QDRANT_LOCAL_PATH="+store, "COLLECTION_NAME=memories", "QDRANT_SEARCH_LIMIT=5")
			return cmd
		},
		query: func(text string) (string, object) { return "qdrant-find", object{"query": text} },
		write: func(r harness.Record) (string, object) { return "qdrant-store", object{"information": r.Text} },
	}
}
