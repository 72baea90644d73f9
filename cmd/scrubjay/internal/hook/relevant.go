package hook

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/conversations"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/memories"
)

// A search always has a best hit, and a hook that always speaks is noise. So it speaks only if one of the best hits is
// an anchor: one with enough evidence of being about the prompt. The anchors are then given with the hits that rank near them.
//
// The numbers were chosen on "bench hooks -set dev".
const (
	mostRelevant = 5
	// searchDepth leaves enough hits once this conversation's own turns are taken out.
	searchDepth = 30

	// A hit's evidence is its cosine with the prompt, moved by these.
	coverageWeight, nameBonus, longPenalty = 0.3, 0.1, 0.2
	anchorEvidence                         = 0.5
	// otherProjectEvidence is how much more a turn of another project's conversation needs.
	otherProjectEvidence = 0.15
	// otherProjectWords is how many of the prompt's words it must have. Fewer, as in "run the tests", are said in every project.
	otherProjectWords = 3

	// nearAnchor is the share of the best anchor's score that another hit needs.
	nearAnchor = 0.5
	// otherProjectScore is the share of its score that another project's record keeps, as under --project.
	otherProjectScore = 0.7

	longestExcerpt = 600
)

// candidate is a hit with what is known of its relevance.
type candidate struct {
	memories.Memory
	match
	// ofOtherProject is true of any such record, and elsewhere only of a turn. A note may hold in every project.
	ofOtherProject, elsewhere bool
	anchor                    bool
}

// relevant returns the few memories that bear on a topic, best first, or none.
func (h *Hook) relevant(ctx context.Context, collections []memories.Collection, about topic) (chosen []memories.Memory, err error) {
	var all []candidate
	for _, c := range collections {
		if c.Name == conversations.Collection && about.isChore {
			continue
		}
		found, failure := h.candidates(ctx, c, about)
		all, err = append(all, found...), errors.Join(err, failure)
	}
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(b.Score, a.Score) })
	if slices.ContainsFunc(all, func(c candidate) bool { return c.anchor && !c.ofOtherProject }) { // this project has its own answer
		all = slices.DeleteFunc(all, func(c candidate) bool { return c.ofOtherProject && c.shared < otherProjectWords })
	}
	best := slices.IndexFunc(all, func(c candidate) bool { return c.anchor })
	if best < 0 {
		return nil, err
	}
	for _, c := range all {
		// An answer may be long, and share few words with the question before it.
		besideAnchor := c.Thread != "" && slices.ContainsFunc(all, func(a candidate) bool { return a.anchor && a.Thread == c.Thread })
		near := c.Score >= nearAnchor*all[best].Score && (besideAnchor || !c.long && !c.elsewhere)
		// The same prompt from an earlier time tells nothing, though what followed it may.
		isCopy := strings.EqualFold(c.Text, about.query) && labelsOf(c.Memory).Speaker == conversations.User || slices.ContainsFunc(chosen, func(m memories.Memory) bool { return m.Text == c.Text })
		if (c.anchor || near) && !isCopy && len(chosen) < mostRelevant {
			chosen = append(chosen, c.excerpt())
		}
	}
	return chosen, err
}

// candidates searches one collection.
func (h *Hook) candidates(ctx context.Context, c memories.Collection, about topic) (found []candidate, _ error) {
	const room = 2000 * searchDepth
	query := memories.Query{Text: about.query, TopK: searchDepth, MaxChars: room}
	answer, err := h.Memories.Search(ctx, c.Name, query)
	if err != nil {
		return nil, err
	}
	// Other embedders' cosines are on scales of their own, so there only the words count.
	var cosines map[string]float64
	if (c.Embedder == "builtin" || c.Embedder == "minilm") && about.latin && !answer.Weak {
		query.Mode, cosines = "vector", map[string]float64{}
		nearest, err := h.Memories.Search(ctx, c.Name, query)
		if err != nil {
			return nil, err
		}
		for _, m := range nearest.Results {
			cosines[m.ID] = m.Score
		}
	}
	for _, m := range answer.Results {
		if m.Thread == h.thread() {
			continue
		}
		labels := labelsOf(m)
		hit := candidate{Memory: m, match: about.matchIn(m.Text)}
		if labelled := about.matchIn(labels.Title + "\n" + m.Text); labels.Title != "" && m.Collection != conversations.Collection {
			hit.shared, hit.coverage, hit.sharesName = labelled.shared, labelled.coverage, labelled.sharesName
		}
		if h.isOfOtherProject(m) {
			hit.Score *= otherProjectScore
			hit.ofOtherProject, hit.elsewhere = true, m.Collection == conversations.Collection
		}
		hit.anchor = len(found) < mostRelevant && !answer.Weak && hit.hasEvidence(cosines)
		found = append(found, hit)
	}
	return found, nil
}

func (h *Hook) isOfOtherProject(m memories.Memory) bool {
	project := labelsOf(m).Project
	return h.Project != "" && project != "" && project != h.Project
}

// hasEvidence takes nil for cosines where they tell nothing.
func (c candidate) hasEvidence(cosines map[string]float64) bool {
	if c.elsewhere && c.shared < otherProjectWords && !c.sharesName {
		return false
	}
	if cosines == nil {
		if c.long || c.elsewhere {
			return c.shared >= 2 && c.coverage >= 0.7
		}
		return c.shared >= 1 && c.coverage >= 0.5
	}
	evidence := cosines[c.ID] + coverageWeight*c.coverage
	if c.sharesName {
		evidence += nameBonus
	}
	if c.long {
		evidence -= longPenalty
	}
	if c.elsewhere {
		evidence -= otherProjectEvidence
	}
	return evidence >= anchorEvidence
}

// excerpt starts a long text at the sentence that matched.
func (c candidate) excerpt() memories.Memory {
	const longestLead = longestExcerpt / 3
	m := c.Memory
	if len(m.Text) <= longestExcerpt || c.start <= longestLead {
		return m
	}
	lead := m.Text[c.start-longestLead : c.start]
	from := c.start - longestLead + max(strings.LastIndex(lead, ". ")+1, strings.LastIndexByte(lead, '\n'), strings.IndexByte(lead, ' '))
	for !utf8.RuneStart(m.Text[from]) {
		from++
	}
	m.Text, m.TextOffset = strings.TrimSpace(m.Text[from:]), new(m.Start()+from)
	return m
}

// labels are the metadata that a hook uses.
type labels struct{ Speaker, Project, Title string }

func labelsOf(m memories.Memory) (l labels) {
	_ = json.Unmarshal(m.Metadata, &l) // one that is no string stays empty
	return l
}
