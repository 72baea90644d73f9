package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
)

// withoutAVX512 returns the variables that keep every engine from using AVX-512. Each has a switch of its own.
func (c annCache) withoutAVX512(ctx context.Context) ([]string, error) {
	folder := c.path("venv/no-avx512")
	if _, err := os.Stat(folder); err != nil {
		if err := c.compileHnswlib(ctx, folder); err != nil {
			return nil, err
		}
	}
	// usearch has no switch. It asks NumKong what the CPU can do, so this library answers first: plain code, and AVX2.
	const answers = `extern "C" {
		unsigned long long nk_capabilities() { return 1 | 1 << 2; }
		unsigned long long nk_capabilities_available() { return nk_capabilities(); }
	}`
	library := c.path("venv/no-avx512/capabilities.so")
	compile := exec.CommandContext(ctx, "g++", "-shared", "-fPIC", "-x", "c++", "-o", library, "-")
	compile.Stdin, compile.Stderr = strings.NewReader(answers), os.Stderr
	if err := compile.Run(); err != nil {
		return nil, fmt.Errorf("%s: %w", compile, err)
	}
	return []string{"GODEBUG=cpu.avx512bw=off", "FAISS_SIMD_LEVEL=AVX2", "PYTHONPATH=" + folder, "LD_PRELOAD=" + library}, nil
}

// compileHnswlib installs a second hnswlib in folder, since it chooses its instructions when it is compiled.
func (c annCache) compileHnswlib(ctx context.Context, folder string) error {
	requirements, err := os.ReadFile(annRequirements)
	if err != nil {
		return err
	}
	pinned := regexp.MustCompile(`hnswlib==\S+`).Find(requirements)
	pip := c.python(ctx, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-cache-dir", "--no-deps",
		"--no-binary", "hnswlib", "--target", folder, string(pinned))
	pip.Env = append(pip.Env, "CPPFLAGS=-mno-avx512f")
	if err := pip.Run(); err != nil {
		return fmt.Errorf("%s: %w", pip, err)
	}
	return nil
}
