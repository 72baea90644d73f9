// Bench measures scrubjay, beside its peers where it has any. Run it from the
// module's root, on an otherwise idle machine:
//
//	go run ./bench NAME [flags]
//
// docs/benchmarks.md gives the methods and the present figures.
//
// The benchmark NAME is in NAME.go, and in NAME_*.go if it needs more files. What the
// benchmarks share is in internal/harness, and the programs of the peers are in peers.
// To add a benchmark, write its file and add a row to the list below.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
)

// object is a JSON object to send.
type object = map[string]any

var benchmarks = []struct {
	name, about string
	run         func(ctx context.Context, args []string) error
}{
	{"recall", "text retrieval on LoCoMo, SciFact, PrefEval and XQuAD, beside FTS5, the embedder's teacher and another release", runRecall},
	{"weak", "how well a query tells that it found nothing relevant, on a model-labelled set", runWeak},
	{"hooks", "how often a hook gives the evidence for a question, and nothing for an unrelated prompt", runHooks},
	{"changed", "how well a write flags a changed fact, on model-labelled pairs, and what writes cost", runChanged},
	{"redact", "the misses and false alarms of redaction, on a model-labelled set and on real text", runRedact},
	{"embed", "the quality and speed of builtin and minilm, beside their teacher in ONNX Runtime", runEmbed},
	{"calibrate", "how the cosines of minilm compare with those of builtin", runCalibrate},
	{"vectors", "vector recall on Fashion-MNIST through the tools: loaded, restarted, filtered, churned", runVectors},
	{"ann", "the vector index beside hnswlib, faiss and usearch", runANN},
	{"peers", "query, write and start beside server-memory, chroma-mcp and mcp-server-qdrant", runPeers},
	{"protocol", "what carrying a batch of vectors costs, beside one typed decode", runProtocol},
	{"ingest", "query latency during bulk ingest and snapshots; the speed of ingest beside another release", runIngest},
	{"import", "the memory that a ChatGPT export of 500 MB takes to import", runImport},
	{"scale", "ingest, latency, memory and restart up to a million records", runScale},
	{"open", "one-shot commands and the memory of five windows, from 3,000 to 300,000 records", runOpen},
	{"tenants", "the memory of 10,000 small tenants", runTenants},
	{"access", "what authentication, limits and audit cost; a quiet tenant beside a loud one", runAccess},
	{"encryption", "what a master key costs in query and ingest throughput", runEncryption},
	{"fleet", "recall, throughput beside the same SQL, and sizes, on PostgreSQL", runFleet},
	{"soak", "memory and goroutines under ten minutes of mixed load", runSoak},
}

func main() {
	debug.SetGCPercent(400) // the client shares the cores, and its collections would be timed as the server's
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Args[1:])
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string) error {
	usage := "name a benchmark; each lists its flags with -h"
	for _, b := range benchmarks {
		if len(args) > 0 && args[0] == b.name {
			return b.run(ctx, args[1:])
		}
		usage += fmt.Sprintf("\n  %-10s %s", b.name, b.about)
	}
	return errors.New(usage)
}
