package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/bench/internal/harness"
)

// annQueries is how many queries each data set has. None of them is a record.
const annQueries = 2000

const annRequirements = "bench/peers/ann-requirements.txt"

type annSet struct {
	name, title, metric string
	dimension, records  int
	// load returns the records and then the queries, as little-endian float32s.
	load func(annCache, context.Context, annSet) ([]byte, error)
}

var annSets = []annSet{
	{"fashion-mnist", "Fashion-MNIST", "euclidean", 784, 60_000, annCache.loadFashion},
	{"glosses", "WordNet glosses", "cosine", 384, 100_000, annCache.loadGlosses},
}

// annCache is the folder that keeps the virtualenv, the teacher and the vectors between runs.
type annCache string

func (c annCache) path(name string) string { return filepath.Join(string(c), name) }

func (c annCache) python(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, c.path("venv/bin/python"), args...)
	// An idle BLAS thread spins for a while, in the next engine's turn.
	cmd.Env, cmd.Stderr = append(os.Environ(), "OPENBLAS_NUM_THREADS=1"), os.Stderr
	return cmd
}

// install makes the virtualenv, unless it was made from the same requirements, and builds the engines that are in Go.
func (c annCache) install(ctx context.Context) error {
	ours, err := os.ReadFile(annRequirements)
	if err != nil {
		return fmt.Errorf("run from the module's root: %w", err)
	}
	teachers, err := os.ReadFile("model/requirements.txt")
	if err != nil {
		return fmt.Errorf("run from the module's root: %w", err)
	}
	steps := []*exec.Cmd{
		exec.CommandContext(ctx, "go", "build", "-o", c.path("measure"), "./memory/internal/vector/measure"),
		exec.CommandContext(ctx, "go", "build", "-C", "bench/peers/ann_chromem", "-o", c.path("chromem")),
	}
	wanted := append(ours, teachers...)
	if installed, _ := os.ReadFile(c.path("venv/installed")); !bytes.Equal(installed, wanted) {
		if err := checkToolchain(ctx); err != nil {
			return err
		}
		fmt.Fprintln(os.Stderr, "installing the peers in", c)
		// pip's cache could hold an hnswlib that was compiled for another CPU.
		steps = append(steps, exec.CommandContext(ctx, "python3", "-m", "venv", "--clear", c.path("venv")),
			c.python(ctx, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-cache-dir", "-r", annRequirements))
	}
	for _, step := range steps {
		step.Stderr = os.Stderr
		if err := step.Run(); err != nil {
			return fmt.Errorf("%s: %w", step, err)
		}
	}
	return os.WriteFile(c.path("venv/installed"), wanted, 0o600)
}

func checkToolchain(ctx context.Context) error {
	var missing []string
	for _, probe := range [][]string{
		{"g++", "g++", "--version"},
		{"python3-venv", "python3", "-c", "import ensurepip"},
		{"python3-dev", "python3", "-c", "import sysconfig; open(sysconfig.get_path('include') + '/Python.h')"},
	} {
		if exec.CommandContext(ctx, probe[1], probe[2:]...).Run() != nil {
			missing = append(missing, probe[0])
		}
	}
	if len(missing) > 0 {
		return errors.New("the peers need these Debian packages: " + strings.Join(missing, " "))
	}
	return nil
}

// checkSources names the Debian packages that hold data which is neither installed nor cached.
func (c annCache) checkSources(sets []annSet) (missing error) {
	for _, set := range sets {
		folder, pack := harness.FashionFolder, "dataset-fashion-mnist"
		if set.name == "glosses" {
			folder, pack = harness.WordNetFolder, "wordnet-base"
		}
		if _, err := os.Stat(folder); err != nil && !c.holds(set) {
			missing = errors.Join(missing, fmt.Errorf("%s needs the Debian package %s", set.title, pack))
		}
	}
	return missing
}

func (c annCache) holds(set annSet) bool {
	info, err := os.Stat(c.path(set.name + ".queries"))
	return err == nil && info.Size() == int64(4*set.dimension*annQueries)
}

// fill writes a set's two files. The queries go last, so their file shows that both are complete.
func (c annCache) fill(ctx context.Context, set annSet) error {
	if c.holds(set) {
		return nil
	}
	data, err := set.load(c, ctx, set)
	if err != nil {
		return err
	}
	split := 4 * set.dimension * set.records
	if len(data) != split+4*set.dimension*annQueries {
		return fmt.Errorf("%s does not have %d records and %d queries", set.title, set.records, annQueries)
	}
	if err := os.WriteFile(c.path(set.name+".records"), data[:split], 0o600); err != nil {
		return err
	}
	return os.WriteFile(c.path(set.name+".queries"), data[split:], 0o600)
}

func (annCache) loadFashion(context.Context, annSet) ([]byte, error) {
	train, err := harness.ReadFashion(harness.FashionFolder, "train")
	if err != nil {
		return nil, err
	}
	test, err := harness.ReadFashion(harness.FashionFolder, "t10k")
	if err != nil {
		return nil, err
	}
	return binary.Append(nil, binary.LittleEndian, slices.Concat(append(train, test[:min(annQueries, len(test))]...)...))
}

// loadGlosses embeds distinct definitions, without their examples, shuffled by their digests.
func (c annCache) loadGlosses(ctx context.Context, set annSet) ([]byte, error) {
	glosses, err := harness.ReadGlosses(harness.WordNetFolder)
	if err != nil {
		return nil, err
	}
	byDigest := map[string]string{}
	for _, gloss := range glosses {
		definition, _, _ := strings.Cut(gloss, `; "`)
		digest := sha256.Sum256([]byte(definition))
		byDigest[string(digest[:])] = definition
	}
	var lines bytes.Buffer
	for _, digest := range slices.Sorted(maps.Keys(byDigest))[:min(set.records+annQueries, len(byDigest))] {
		_ = json.NewEncoder(&lines).Encode(byDigest[digest]) // strings always encode
	}
	fmt.Fprintln(os.Stderr, "embedding the glosses, which takes some minutes, once")
	cmd := c.python(ctx, "bench/peers/ann_embed.py", c.path("teacher"))
	cmd.Stdin = &lines
	return cmd.Output()
}
