package transfer

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/remote"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// target is a collection that records go to.
type target struct {
	collectionRef
	// existing describes it as it was at the start. It is zero if there was none, or the caller may not read it.
	existing   collection
	unreadable bool
	// dimension is the length of the vectors that it takes, 0 for none, or undecided until a first write shows.
	dimension int
	// refused has the store's reason for each length that it refused while that was undecided.
	refused map[int]string
	// reembedded has the exported collections whose vectors came from an embedder. The target can make those again.
	reembedded map[string]bool
	seen       seen
	// expired has the ids of the live records that were passed over as expired.
	expired map[key]bool
	// keepsNoHistory is set once that is known, and notedHistory once the user has been told.
	keepsNoHistory, notedHistory bool
	// historyBegun is set at its first line of history.
	historyBegun bool
}

const undecided = -1

// target returns a collection, which is made with the settings of an export if there is none.
func (im *importer) target(ctx context.Context, name string, exported *formats.Settings) (*target, error) {
	if t := im.targets[name]; t != nil {
		return t, nil
	}
	t := &target{
		collectionRef: collectionRef{name, im.Tenant}, dimension: undecided,
		refused: map[int]string{}, reembedded: map[string]bool{}, seen: seen{}, expired: map[key]bool{},
	}
	im.targets[name] = t
	err := im.describe(ctx, t)
	if err == nil && exported != nil && t.existing.CreatedAt.IsZero() && im.Preview == nil {
		err = im.create(ctx, t, *exported)
		if err == nil {
			err = im.describe(ctx, t)
		}
	}
	if err != nil {
		return nil, t.annotate(err)
	}
	t.keepsNoHistory = !t.existing.CreatedAt.IsZero() && t.existing.DaysOfHistory() == 0
	if exported != nil && t.existing.Name != "" && (im.Preview == nil || !t.existing.CreatedAt.IsZero()) {
		im.noteDifferences(t, *exported)
	}
	return t, nil
}

func (im *importer) describe(ctx context.Context, t *target) error {
	if im.Gate == nil {
		return nil
	}
	err := im.Gate.call(ctx, "collection_describe", t.collectionRef, &t.existing)
	switch c := t.existing; {
	case fault.Is(err, fault.NotFound), fault.Is(err, fault.Forbidden): // the write reports it, if it matters
		t.unreadable = fault.Is(err, fault.Forbidden)
		return nil
	case c.Embedder == noEmbedder && (c.Dimension > 0 || c.Count > 0):
		t.dimension = c.Dimension
	case c.Count > 0:
		t.dimension = 0
	}
	return err
}

func (im *importer) create(ctx context.Context, t *target, s formats.Settings) error {
	if s.Embedder == noEmbedder && s.Dimension > 0 && im.Options.DropVectors {
		s.Embedder, s.Dimension, s.Metric = "", 0, ""
	}
	err := im.Gate.call(ctx, "collection_create", struct {
		collectionRef
		Description string `json:"description,omitempty"`
		Dimension   int    `json:"dimension,omitempty"`
		Metric      string `json:"metric,omitempty"`
		Embedder    string `json:"embedder,omitempty"`
		Index       string `json:"index,omitempty"`
		HistoryDays *int   `json:"history_days,omitempty"`
	}{t.collectionRef, s.Description, s.Dimension, s.Metric, s.Embedder, s.Index, s.HistoryDays}, new(struct{}))
	switch {
	case err == nil:
		im.wroteTo(t)
	case errors.Is(err, remote.ErrOldServer):
		return err
	case fault.Is(err, fault.InvalidArgument):
		return fmt.Errorf("it cannot be made with the export's settings: %w. To import with other settings, make it first with collection_create", err)
	case fault.Is(err, fault.Conflict), fault.Is(err, fault.Forbidden): // it may exist already, or be the default one, which the first write makes
		return nil
	}
	return err
}

// noteDifferences tells how a collection differs from the one that was exported, where that changes what is recalled or who can read it.
func (im *importer) noteDifferences(t *target, was formats.Settings) {
	is := t.existing
	if is.Metric != was.Metric && !im.Options.DropVectors {
		im.note(fmt.Sprintf("collection %s keeps its metric, %s; the export's is %s", t.Collection, is.Metric, was.Metric))
	}
	if was.Embedder != noEmbedder && is.Model != "" && is.Model != was.Model {
		im.note(fmt.Sprintf("collection %s embeds with %s, and the export's did with %s, so the vectors will differ", t.Collection, is.Model, was.Model))
	}
	if days := is.DaysOfHistory(); days > 0 && days < was.DaysOfHistory() {
		im.note(fmt.Sprintf("collection %s keeps its history_days, %d; the export's is %d, so older history is lost", t.Collection, days, was.DaysOfHistory()))
	}
	if was.Encrypted && !is.Encrypted {
		im.note(fmt.Sprintf("collection %s is not encrypted, and the export's was", t.Collection))
	}
}

// checkVector says why a record's vector, or its lack of one, does not suit the collection.
func (t *target) checkVector(r *formats.Record) error {
	length := len(r.Vector)
	cosine := t.existing.Metric == "cosine" || t.existing.Metric == "" && t.dimension == undecided // a new collection's default
	allZeros := length > 0 && !slices.ContainsFunc(r.Vector, func(x float32) bool { return x != 0 })
	switch {
	case cosine && allZeros:
		return errors.New("its vector is all zeros, which has no direction under the cosine metric")
	case t.refused[length] != "":
		return errors.New(t.refused[length])
	case t.dimension == undecided || t.dimension == length:
		return nil
	case t.dimension == 0:
		return fmt.Errorf("it has a vector, and collection %s takes text alone; %s", t.Collection, vectorAdvice)
	case length == 0:
		return fmt.Errorf("it has no vector, and collection %s holds vectors of %d values; import it into another --collection", t.Collection, t.dimension)
	}
	return fmt.Errorf("its vector has %d values, and those of collection %s have %d; import it into another --collection", length, t.Collection, t.dimension)
}

const vectorAdvice = "keep the vectors in a new --collection, or have the text embedded with --drop-vectors"

// setDimension notes the length of the first vector that a collection took.
func (im *importer) setDimension(t *target, dimension int) {
	t.dimension = dimension
	if dimension > 0 {
		im.note(fmt.Sprintf("collection %s takes the file's vectors, of %d values: a question without a vector is matched by keywords alone, and each new record needs one. "+
			"To have the text embedded here, import it into another collection with --drop-vectors", t.Collection, dimension))
	}
}

func (im *importer) wroteTo(t *target) {
	if !slices.Contains(im.done.Collections, t.Collection) {
		im.done.Collections = append(im.done.Collections, t.Collection)
	}
}
