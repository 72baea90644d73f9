package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/bench/internal/harness"
)

// openStores makes the stores of the benchmark open, and keeps them in a folder between runs.
type openStores struct {
	folder string
	text   harness.Glosses
	// filler writes the stores. A later release opens them too, so it is the oldest of those compared.
	filler *harness.Product
}

// record returns record n: about 300 bytes of glosses, in a thread of 20, with the metadata of a conversation.
func (s openStores) record(n int) harness.Record {
	random := rand.New(rand.NewPCG(uint64(n), 1))
	var text strings.Builder
	for text.Len() < 260 {
		text.WriteString(s.text.Stored[random.IntN(len(s.text.Stored))] + ". ")
	}
	return harness.Record{
		ID: strconv.Itoa(n), Text: text.String(), Thread: fmt.Sprint("thread ", n/20),
		Metadata: object{"project": fmt.Sprint("project-", n/20%30), "role": []string{"user", "assistant"}[n%2], "turn": n},
	}
}

// copyTo gives a product its own copy of the store of a size, as its data directory dir.
func (s openStores) copyTo(ctx context.Context, p *harness.Product, dir string, size int) error {
	kept := filepath.Join(s.folder, strconv.Itoa(size))
	if _, err := os.Stat(kept); err != nil {
		if err := s.fill(ctx, kept, size); err != nil {
			return err
		}
	}
	if err := os.Mkdir(p.Path(dir), 0o700); err != nil {
		return err
	}
	if err := os.CopyFS(p.Path(dir), os.DirFS(kept)); err != nil {
		return err
	}
	if err := syncFile(filepath.Join(p.Path(dir), "memory.db")); err != nil { // or the first write would wait for the copy
		return err
	}
	if p == s.filler {
		return nil
	}
	_, err := timeCommand(p.Command(ctx, dir, "call", "snapshot_create", "{}")) // in its own format
	return err
}

func syncFile(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

func (s openStores) fill(ctx context.Context, path string, size int) error {
	fmt.Fprintf(os.Stderr, "filling %s\n", path)
	unfinished := path + ".unfinished"
	if err := os.RemoveAll(unfinished); err != nil {
		return err
	}
	server, err := s.filler.ServeStdio(ctx, "", "SCRUBJAY_DATA_DIR="+unfinished, harness.NoRateLimit)
	if err != nil {
		return err
	}
	records := make([]harness.Record, size)
	for n := range records {
		records[n] = s.record(n)
	}
	err = server.Upsert(ctx, "default", records)
	if err == nil {
		err = server.Call(ctx, "snapshot_create", object{}, nil)
	}
	if err := errors.Join(err, server.Stop()); err != nil {
		return err
	}
	return os.Rename(unfinished, path)
}
