package main

import (
	"bufio"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/bench/internal/harness"
)

// runImport measures the memory that importing a large ChatGPT export takes, beside the size of the indexes that it builds.
func runImport(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet("import", flag.ContinueOnError)
	megabytes := flags.Int("megabytes", 500, "the size of the export")
	glosses, product, err := harness.SetUp(ctx, flags, args)
	if err != nil {
		return err
	}
	defer product.Remove()
	export := product.Path("conversations.json")
	turns, err := writeChatGPTExport(export, int64(*megabytes)*1e6, glosses)
	if err != nil {
		return err
	}
	fmt.Printf("An export of %d MB, with %d turns.\n\n", *megabytes, turns)
	harness.PrintHeader("process", "seconds", "peak resident MB")
	for _, run := range []struct {
		name string
		args []string
	}{
		{"reading alone (--dry-run)", []string{"import", "--dry-run", export}},
		{"import", []string{"import", export}},
		{"import again", []string{"import", export}},
	} {
		command := product.Command(ctx, "data", run.args...)
		took, peak, err := harness.RunForPeak(command)
		if err != nil {
			return fmt.Errorf("%s: %w", run.name, err)
		}
		harness.PrintRow(run.name, harness.Seconds(took), int(peak/1e6))
	}
	snapshots, err := os.ReadDir(filepath.Join(product.Path("data"), "snapshots"))
	var size int64
	for _, snapshot := range snapshots {
		info, err := snapshot.Info()
		if err != nil {
			return err
		}
		size += info.Size()
	}
	fmt.Printf("\nThe indexes take %d MB, as the snapshot holds them.\n", size/1e6)
	return err
}

// writeChatGPTExport makes conversations of twenty turns. As in a real export, about half of the file is not conversation.
func writeChatGPTExport(path string, size int64, glosses harness.Glosses) (turns int, _ error) {
	const turnsEach = 20
	file, err := os.Create(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	out, next := bufio.NewWriter(file), 0
	sentences := func(count int) string {
		var parts []string
		for _, record := range glosses.Records(next, count) {
			parts = append(parts, record.Text)
		}
		next += count
		return strings.Join(parts, ". ")
	}
	separator := "["
	for written := int64(0); written < size; {
		mapping, parent := object{}, ""
		for i := range turnsEach {
			id, role, length := fmt.Sprint("message-", turns), "user", 2
			if i%2 == 1 {
				role, length = "assistant", 16
			}
			mapping[id] = object{"id": id, "parent": parent, "message": object{
				"author": object{"role": role}, "create_time": time.Date(2024, 1, 1, 0, turns, 0, 0, time.UTC).Unix(), "recipient": "all",
				"content":  object{"content_type": "text", "parts": []string{sentences(length)}},
				"metadata": object{"search_results": strings.Repeat("a page that was read. ", 30)},
			}}
			parent, turns = id, turns+1
		}
		conversation, err := json.Marshal(object{"id": parent, "title": harness.FirstWords(sentences(1), 4), "current_node": parent, "mapping": mapping})
		if err != nil {
			return 0, err
		}
		n, _ := fmt.Fprint(out, separator, string(conversation)) // Flush has the error again
		written, separator = written+int64(n), ","
	}
	fmt.Fprint(out, "]")
	return turns, out.Flush()
}
