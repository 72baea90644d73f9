package main

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/bench/internal/harness"
)

// hookSet is the stores and prompts of one measurement.
type hookSet struct {
	conversations []harness.Corpus
	// padding is long texts on other subjects.
	padding     []harness.Record
	paddingName string
	unrelated   struct{ Programming, Chat []string }
}

// runHooks measures when the hook speaks, by running it as Claude Code would for each prompt.
func runHooks(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet("hooks", flag.ContinueOnError)
	data := flags.String("data", "", "the `folder` that holds locomo and scifact")
	name := flags.String("set", "test", "dev to tune on, or test: LoCoMo, SciFact and the held-out prompts")
	embedders := flags.String("embedders", "builtin,minilm", "those to measure")
	verbose := flags.Bool("v", false, "list the unrelated prompts that were answered")
	glosses, product, err := harness.SetUp(ctx, flags, args)
	if err != nil {
		return err
	}
	defer product.Remove()
	set, err := readHookSet(*name, *data, glosses)
	if err != nil {
		return err
	}
	harness.PrintHeader("embedder", "store", "questions given an evidence turn", "memories in an answer", "programming prompts given nothing", "small talk given nothing", "median ms")
	for embedder := range strings.SplitSeq(*embedders, ",") {
		for _, padded := range []bool{false, true} {
			trial := &hookTrial{product: product, dir: fmt.Sprint(embedder, padded), verbose: *verbose}
			if err := trial.run(ctx, embedder, set, padded); err != nil {
				return err
			}
			store := map[bool]string{false: "a conversation", true: "with " + set.paddingName}[padded]
			harness.PrintRow(embedder, store, trial.found, fmt.Sprintf("%.1f", float64(trial.given)/float64(max(trial.answered, 1))),
				trial.programming, trial.chat, harness.Median(trial.times).Milliseconds())
		}
	}
	return nil
}

func readHookSet(name, data string, glosses harness.Glosses) (set hookSet, err error) {
	if err := readLabelledSet("unrelated-"+name, &set.unrelated); err != nil {
		return set, err
	}
	if name == "dev" {
		const texts, glossesEach = 1500, 16
		set.paddingName = "texts made of glosses"
		for i := range texts {
			set.padding = append(set.padding, harness.Record{ID: fmt.Sprint("gloss-", i), Text: strings.Join(glosses.Stored[i*glossesEach:][:glossesEach], ". ")})
		}
		set.conversations, err = labelledCorpus("conversation-dev")("")
		return set, err
	}
	abstracts, err := harness.ReadBEIR(filepath.Join(data, "scifact"))
	if err != nil {
		return set, err
	}
	set.padding, set.paddingName = abstracts[0].Records, "SciFact's abstracts"
	set.conversations, err = harness.ReadLoCoMoWithContext(filepath.Join(data, "locomo"))
	return set, err
}

// hookTrial is one row of the table.
type hookTrial struct {
	product *harness.Product
	dir     string
	verbose bool

	found, programming, chat share
	// given counts the memories in the answers to questions, and answered those answers.
	given, answered int
	// times are those of the questions.
	times []time.Duration
}

// run stores each conversation in turn, in the same collection as the padding.
func (t *hookTrial) run(ctx context.Context, embedder string, set hookSet, padded bool) error {
	var before []harness.Record
	for i, conversation := range set.conversations {
		records := conversation.Records
		if padded && i == 0 {
			records = slices.Concat(set.padding, records)
		}
		if err := t.replace(ctx, embedder, before, records); err != nil {
			return err
		}
		before = conversation.Records
		if err := t.askAll(ctx, conversation.Questions, set); err != nil {
			return err
		}
	}
	return nil
}

func (t *hookTrial) replace(ctx context.Context, embedder string, old, records []harness.Record) error {
	server, err := t.product.ServeStdio(ctx, t.dir, "SCRUBJAY_EMBEDDER="+embedder)
	if err != nil {
		return err
	}
	defer server.Stop() //nolint:errcheck // the last line has the error
	var ids []string
	for _, r := range old {
		ids = append(ids, r.ID)
	}
	if len(ids) > 0 {
		if err := server.Call(ctx, "memory_delete", object{"ids": ids}, &struct{}{}); err != nil {
			return err
		}
	}
	if err := server.Upsert(ctx, "default", records); err != nil {
		return err
	}
	if err := server.Call(ctx, "snapshot_create", object{}, &struct{}{}); err != nil {
		return err
	}
	return server.Stop()
}

func (t *hookTrial) askAll(ctx context.Context, questions []harness.Question, set hookSet) error {
	for _, q := range questions {
		began := time.Now()
		ids, err := t.ask(ctx, q.Text)
		if err != nil {
			return err
		}
		t.times = append(t.times, time.Since(began))
		t.found.add(slices.ContainsFunc(ids, func(id string) bool { return slices.Contains(q.Answers, id) }))
		t.given, t.answered = t.given+len(ids), t.answered+min(len(ids), 1)
	}
	for silent, prompts := range map[*share][]string{&t.programming: set.unrelated.Programming, &t.chat: set.unrelated.Chat} {
		for _, prompt := range prompts {
			ids, err := t.ask(ctx, prompt)
			if err != nil {
				return err
			}
			silent.add(len(ids) == 0)
			if t.verbose && len(ids) > 0 {
				fmt.Printf("%q was given %v\n", prompt, ids)
			}
		}
	}
	return nil
}

// ask returns the ids that the hook gives for a prompt. With no session's id, each prompt is the first of its conversation.
func (t *hookTrial) ask(ctx context.Context, prompt string) (ids []string, err error) {
	event, err := json.Marshal(object{"hook_event_name": "UserPromptSubmit", "prompt": prompt})
	if err != nil {
		return nil, err
	}
	var complaints bytes.Buffer
	command := t.product.Command(ctx, t.dir, "hook", "claude-code")
	command.Stdin, command.Stderr = bytes.NewReader(event), &complaints
	out, err := command.Output()
	if err != nil || complaints.Len() > 0 { // a failure would pass for silence
		return nil, fmt.Errorf("the hook failed: %v %s", err, &complaints) //nolint:errorlint // err may be nil
	}
	var answer struct {
		HookSpecificOutput struct{ AdditionalContext string }
	}
	if len(out) > 0 {
		err = json.Unmarshal(out, &answer)
	}
	for line := range strings.Lines(answer.HookSpecificOutput.AdditionalContext) {
		var memory struct{ ID string }
		if json.Unmarshal([]byte(line), &memory) == nil {
			ids = append(ids, memory.ID)
		}
	}
	return ids, err
}
