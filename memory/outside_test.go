package memory

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/azure/azuretest"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
	"github.com/scrubjay-mcp/scrubjay/internal/seal"
)

// topicService is an Ollama whose vectors tell food from everything else.
type topicService struct {
	config EmbedderConfig
	// answers is how many more requests succeed.
	answers atomic.Int64
}

func startTopicService(t *testing.T) *topicService {
	s := &topicService{}
	s.answers.Store(1000)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var request struct{ Input []string }
		if json.NewDecoder(r.Body).Decode(&request) != nil || s.answers.Add(-1) < 0 {
			w.Header().Set("Retry-After-Ms", "1")
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		var vectors [][]int
		for _, text := range request.Input {
			food := strings.Count(text, "peanuts") + strings.Count(text, "allergies")
			vectors = append(vectors, []int{10 * food, 1})
		}
		_ = json.NewEncoder(w).Encode(map[string]any{"embeddings": vectors})
	}))
	t.Cleanup(server.Close)
	s.config = EmbedderConfig{Type: "ollama", URL: server.URL, Model: "topics-1", BatchSize: 2}
	return s
}

// site is a store as these tests use it, on the collections of one tenant.
type site struct {
	*Store
	t *testing.T
}

func openSite(t *testing.T, config Config) site {
	t.Helper()
	config.DatabaseURL = pgtest.For(t, config.Dir)
	s, err := Open(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return site{s, t}
}

func openSiteWith(t *testing.T, dir string, embedder EmbedderConfig) site {
	return openSite(t, Config{Dir: dir, Embedder: "topics", Embedders: map[string]EmbedderConfig{"topics": embedder}})
}

func (site) ref(collection string) Ref { return Ref{Tenant: "acme", Collection: collection} }

func (s site) write(collection string, texts ...string) error {
	batch := Batch{Create: true}
	for _, text := range texts {
		batch.Records = append(batch.Records, Input{ID: text, Text: text})
	}
	_, err := s.Upsert(s.t.Context(), s.ref(collection), batch)
	return err
}

func (s site) fill(collection string, spec Spec) {
	s.t.Helper()
	if _, err := s.Create(s.t.Context(), s.ref(collection), spec); err != nil {
		s.t.Fatal(err)
	}
	if err := s.write(collection, "the train leaves at nine", "no peanuts for me"); err != nil {
		s.t.Fatal(err)
	}
}

func (s site) ask(collection, text, mode string) (Answer, error) {
	return s.Query(s.t.Context(), s.ref(collection), Query{Text: text, Mode: mode, TopK: 1})
}

// wantPeanuts checks that a query finds that record by the given mode, and returns its notice.
func (s site) wantPeanuts(collection, text, mode string) string {
	s.t.Helper()
	answer, err := s.ask(collection, text, "")
	if err != nil || answer.Mode != mode || len(answer.Hits) != 1 || answer.Hits[0].ID != "no peanuts for me" {
		s.t.Fatalf("%q in %s: %+v, %v", text, collection, answer, err)
	}
	return answer.Notice
}

func (s site) wantFault(err error, code fault.Code, phrases ...string) {
	s.t.Helper()
	for _, phrase := range phrases {
		if !fault.Is(err, code) || !strings.Contains(err.Error(), phrase) {
			s.t.Errorf("got %v, want %s with %q", err, code, phrase)
		}
	}
}

func TestEmbedderOutageStoresNothingAndQueriesFallBack(t *testing.T) {
	service := startTopicService(t)
	s := openSiteWith(t, t.TempDir(), service.config)
	s.fill("notes", Spec{})
	if notice := s.wantPeanuts("notes", "allergies", "hybrid"); notice != "" {
		t.Errorf("a notice without an outage: %s", notice)
	}

	service.answers.Store(1) // the first of two requests
	s.wantFault(s.write("notes", "one", "two", "three"), fault.Unavailable, `embedder "topics"`)
	s.wantFault(s.write("fresh", "one"), fault.Unavailable, `embedder "topics"`)
	if all, err := s.Collections(t.Context(), "acme"); err != nil || len(all) != 1 || all[0].Count != 2 {
		t.Errorf("after failed writes: %+v, %v", all, err)
	}
	if notice := s.wantPeanuts("notes", "peanuts", "keyword"); !strings.Contains(notice, `embedder "topics" is unavailable`) {
		t.Errorf("the notice is %q", notice)
	}
	_, err := s.ask("notes", "peanuts", "vector")
	s.wantFault(err, fault.Unavailable, `embedder "topics"`)
	s.fill("inside", Spec{Embedder: "builtin"})

	service.answers.Store(1000)
	if err := s.write("notes", "one", "two", "three"); err != nil {
		t.Fatal(err)
	}
	s.wantPeanuts("notes", "allergies", "hybrid")
}

func TestChangedModelIsRefusedByNameUntilReindexed(t *testing.T) {
	dir := t.TempDir()
	openSiteWith(t, dir, startTopicService(t).config).fill("notes", Spec{})

	moved := startTopicService(t).config
	moved.APIKey = "another"
	openSiteWith(t, dir, moved).wantPeanuts("notes", "allergies", "hybrid")

	moved.Model = "topics-2"
	s := openSiteWith(t, dir, moved)
	s.wantFault(s.write("notes", "one"), fault.Conflict, "topics-1", "topics-2", "collection_reindex")
	if notice := s.wantPeanuts("notes", "peanuts", "keyword"); !strings.Contains(notice, "topics-2") {
		t.Errorf("the notice is %q", notice)
	}
	if c, err := s.Reindex(t.Context(), s.ref("notes"), Reindexing{}); err != nil || c.Model != "topics-2" {
		t.Fatalf("Reindex = %+v, %v", c, err)
	}
	s.wantPeanuts("notes", "allergies", "hybrid")
}

func TestEmbedderOutageDuringReindexLeavesTheCollectionAsItWas(t *testing.T) {
	service := startTopicService(t)
	s := openSiteWith(t, t.TempDir(), service.config)
	s.fill("notes", Spec{Embedder: "none"})
	service.answers.Store(1) // enough to learn the dimension
	_, err := s.Reindex(t.Context(), s.ref("notes"), Reindexing{Embedder: "topics"})
	s.wantFault(err, fault.Unavailable, `embedder "topics"`)
	s.wantPeanuts("notes", "peanuts", "keyword")

	service.answers.Store(1000)
	if _, err := s.Reindex(t.Context(), s.ref("notes"), Reindexing{Embedder: "topics"}); err != nil {
		t.Fatal(err)
	}
	s.wantPeanuts("notes", "allergies", "hybrid")
}

func TestModel2VecFolderIsReadAtFirstUse(t *testing.T) {
	s := openSiteWith(t, t.TempDir(), EmbedderConfig{Type: "model2vec", Path: t.TempDir()})
	s.wantFault(s.write("notes", "one"), fault.Unavailable, `embedder "topics"`, "tokenizer.json")

	s = openSiteWith(t, t.TempDir(), EmbedderConfig{Type: "model2vec", Path: "internal/embed/static/testdata/model2vec/float32"})
	s.fill("notes", Spec{})
	s.wantPeanuts("notes", "no peanuts for me", "hybrid")
}

func TestProviderOutageReachesOnlyItsCollectionsAndOnlyAfterTheKeyLifetime(t *testing.T) {
	vault := azuretest.StartVault(t, azuretest.ClientID)
	config := Config{Dir: t.TempDir(), Embedder: "none", KeyLifetime: time.Hour, KeyProviders: map[string]KeyProviderConfig{
		"vault":   {Type: "azure-key-vault", KeyURL: vault.URL + "/keys/main", ClientID: azuretest.ClientID},
		"finance": {Type: "local", Key: base64.StdEncoding.EncodeToString(seal.Random())},
	}}
	keeping := openSite(t, config)
	for _, provider := range []string{"vault", "finance", ""} {
		keeping.fill("in"+provider, Spec{KMS: provider})
	}
	config.KeyLifetime = time.Nanosecond
	asking := openSite(t, config)
	vault.Rotate()
	asking.wantPeanuts("invault", "peanuts", "keyword")

	vault.Break(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) })
	keeping.wantPeanuts("invault", "peanuts", "keyword")
	_, err := asking.ask("invault", "peanuts", "")
	asking.wantFault(err, fault.Unavailable, `key provider "vault"`)
	asking.wantFault(asking.write("invault", "one"), fault.Unavailable, `key provider "vault"`)
	_, err = asking.Create(t.Context(), asking.ref("fresh"), Spec{KMS: "vault"})
	asking.wantFault(err, fault.Unavailable, `key provider "vault"`)
	asking.wantPeanuts("infinance", "peanuts", "keyword")
	asking.wantPeanuts("in", "peanuts", "keyword")

	restarted := openSite(t, config)
	if all, err := restarted.Collections(t.Context(), "acme"); err != nil || len(all) != 3 {
		t.Errorf("Collections = %+v, %v", all, err)
	}
	vault.Break(nil)
	asking.wantPeanuts("invault", "peanuts", "keyword")
}

func TestNamedLocalProviderNeedsItsKeyOrAPreviousOne(t *testing.T) {
	dir := t.TempDir()
	withKeys := func(key byte, previous ...byte) site {
		encode := func(b byte) string { return base64.StdEncoding.EncodeToString(fmt.Appendf(nil, "%032d", b)) }
		provider := KeyProviderConfig{Type: "local", Key: encode(key)}
		for _, b := range previous {
			provider.PreviousKeys = append(provider.PreviousKeys, encode(b))
		}
		return openSite(t, Config{Dir: dir, Embedder: "none", KMS: "finance", KeyProviders: map[string]KeyProviderConfig{"finance": provider}})
	}
	withKeys(1).fill("payroll", Spec{})
	wrong := withKeys(2)
	wrong.wantFault(wrong.write("payroll", "one"), fault.Unavailable, "key_providers.finance.key")
	withKeys(2, 1).wantPeanuts("payroll", "peanuts", "keyword")
}
