package rest

import (
	"bytes"
	"encoding/json"
	"flag"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/scrubjay-mcp/scrubjay/audit"
	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
	"github.com/scrubjay-mcp/scrubjay/memory"
	"github.com/scrubjay-mcp/scrubjay/tools"
)

var update = flag.Bool("update", false, "rewrite docs/openapi.json")

const (
	publishedPath = "../../../docs/openapi.json"
	root          = "root-key-of-the-tests"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// server mounts the routes, and holds every exchange to the OpenAPI document.
type server struct {
	t       *testing.T
	dir     string
	gate    *tools.Gate
	log     *audit.Log
	mux     *http.ServeMux
	schemas *jsonschema.Compiler
	// served has the patterns, with their methods, that have answered with success.
	served map[string]bool
}

func newServer(t *testing.T, enabled bool) *server {
	s := &server{t: t, dir: t.TempDir(), mux: http.NewServeMux(), schemas: jsonschema.NewCompiler(), served: map[string]bool{}}
	database := pgtest.For(t, s.dir)
	authority := must(auth.Open(t.Context(), auth.Config{
		Dir: s.dir, DatabaseURL: database, Enabled: enabled, AllowSignup: true, Secrets: func() auth.Secrets { return auth.Secrets{RootKeys: []string{root}} },
	}))
	store := must(memory.Open(t.Context(), memory.Config{Dir: s.dir, DatabaseURL: database, Embedder: "none", MasterKeys: func() [][]byte { return [][]byte{make([]byte, 32)} }}))
	s.log = must(audit.Open(audit.Config{Dir: s.dir, DatabaseURL: database}))
	t.Cleanup(func() { _, _, _ = s.log.Close(), authority.Close(), store.Close() })
	s.gate = must(tools.NewGate(tools.Config{Memory: store, Auth: authority, Audit: s.log}))
	if err := s.schemas.AddResource("urn:openapi", must(jsonschema.UnmarshalJSON(bytes.NewReader(must(document(tools.Operations())))))); err != nil {
		t.Fatal(err)
	}
	for _, route := range Routes(s.gate) {
		s.mux.HandleFunc(route.Method+" "+route.Pattern, func(w http.ResponseWriter, r *http.Request) {
			var err error
			caller := tools.Visitor(auth.Credential{})
			if !route.Public {
				caller, err = s.gate.Authenticate(r.Context(), auth.Credential{Token: r.Header.Get("X-API-Key")})
			}
			var call tools.Call
			if route.Records {
				call.Arguments = must(io.ReadAll(r.Body))
			}
			if err == nil {
				err = route.Serve(w, r, caller, call)
			}
			if err != nil {
				w.WriteHeader(fault.From(err).Status())
				_, _ = w.Write(fault.From(err).JSON())
			}
		})
	}
	return s
}

type answer map[string]any

func (a answer) text(field string) string { return a[field].(string) }

func (a answer) list(field string) []any { return a[field].([]any) }

// do sends a request such as "GET /auth/me" and requires a status.
func (s *server) do(token, line, body string, status int) (result answer) {
	s.t.Helper()
	method, target, _ := strings.Cut(line, " ")
	r, w := httptest.NewRequest(method, target, strings.NewReader(body)), httptest.NewRecorder()
	r.Header.Set("X-API-Key", token)
	if s.mux.ServeHTTP(w, r); w.Code != status {
		s.t.Fatalf("%s: status %d, want %d: %s", line, w.Code, status, w.Body)
	}
	_, pattern, _ := strings.Cut(r.Pattern, " ")
	operation := "/paths/" + strings.ReplaceAll(pattern, "/", "~1") + "/" + strings.ToLower(method)
	if status >= 400 {
		s.conforms("/components/responses/Error", w.Body.String())
	} else if s.served[r.Pattern] = true; status != http.StatusNoContent {
		s.conforms(operation+"/responses/"+strconv.Itoa(status), w.Body.String())
	}
	if status < 400 && body != "" {
		s.conforms(operation+"/requestBody", body)
	}
	if status < 400 && pattern != documentPath && w.Header().Get("Cache-Control") != "no-store" {
		s.t.Errorf("%s may be cached", line)
	}
	_ = json.Unmarshal(w.Body.Bytes(), &result) // a 204 has none
	return result
}

func (s *server) conforms(pointer, body string) {
	s.t.Helper()
	schema := must(s.schemas.Compile("urn:openapi#" + pointer + "/content/application~1json/schema"))
	if err := schema.Validate(must(jsonschema.UnmarshalJSON(strings.NewReader(body)))); err != nil {
		s.t.Errorf("%s: %v", pointer, err)
	}
}

func (s *server) tool(token, name, arguments string) error {
	caller, err := s.gate.Authenticate(s.t.Context(), auth.Credential{Token: token})
	if err == nil {
		_, err = s.gate.Call(s.t.Context(), caller, tools.Call{Name: name, Arguments: json.RawMessage(arguments)})
	}
	return err
}

// wants requires a tool call to fail with a code or, given none, to succeed.
func (s *server) wants(code fault.Code, token, name, arguments string) {
	s.t.Helper()
	if err := s.tool(token, name, arguments); code == "" && err != nil || code != "" && !fault.Is(err, code) {
		s.t.Fatalf("%s: got %v, want %q", name, err, code)
	}
}

func TestThePublishedDocumentHasEveryRouteAndNoOther(t *testing.T) {
	s := newServer(t, true)
	current := append(must(document(tools.Operations())), '\n')
	if *update {
		if err := os.WriteFile(publishedPath, current, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	published := must(os.ReadFile(publishedPath))
	if !bytes.Equal(bytes.ReplaceAll(published, []byte("\r"), nil), current) {
		t.Error("docs/openapi.json is stale; run go test ./mcp/internal/rest -update")
	}
	var parsed struct {
		Paths map[string]map[string]struct{ Security *[]any }
	}
	if err := json.Unmarshal(published, &parsed); err != nil {
		t.Fatal(err)
	}
	var described, mounted []string
	for path, methods := range parsed.Paths {
		for method, operation := range methods {
			described = append(described, strings.ToUpper(method)+path+strconv.FormatBool(operation.Security != nil))
		}
	}
	for _, route := range Routes(s.gate) {
		mounted = append(mounted, route.Method+route.Pattern+strconv.FormatBool(route.Public))
	}
	if slices.Sort(described); !slices.Equal(described, slices.Sorted(slices.Values(mounted))) {
		t.Errorf("described %v, mounted %v", described, mounted)
	}
}

func TestOnlyRecordsAreRoutedWithoutAuth(t *testing.T) {
	var patterns []string
	for _, route := range Routes(newServer(t, false).gate) {
		patterns = append(patterns, route.Pattern)
	}
	if !slices.Equal(patterns, []string{"/v1/records/import", "/v1/records/export"}) {
		t.Errorf("the routes are %v", patterns)
	}
}

func TestBadRequests(t *testing.T) {
	s := newServer(t, true)
	for _, c := range []struct{ line, body, saying string }{
		{"POST /auth/login", `{"email": "a@example.com", "password": canary}`, "one JSON object"},
		{"POST /auth/login?password=canary", `{"email": "a@example.com"}`, "in the body"},
		{"POST /auth/keys", `null`, "one JSON object"},
		{"POST /auth/keys", `["name"]`, "one JSON object"},
		{"POST /auth/keys", ``, "name"},
		{"POST /auth/keys", `{"name": "k", "rol": "Viewer"}`, "role"},
		{"POST /auth/keys", `{"name": "k", "ttl_seconds": 0}`, "ttl_seconds"},
		{"POST /auth/keys", `{"name": "k", "ttl_seconds": 1, "expires_at": "2999-01-01T00:00:00Z"}`, "not both"},
		{"POST /v1/collections/notes/users", `{"collection": "other", "permissions": ["read"]}`, "twice"},
		{"POST /v1/collections/notes/users", `{"permissions": []}`, "permissions"},
		{"POST /v1/collections/notes/users", `{"permissions": ["admin"]}`, "permissions"},
		{"GET /auth/keys?tenant=a&tenant=b", ``, "twice"},
		{"POST /v1/records/export?tenant=a", `{}`, "in the body"},
		{"GET /auth/keys?tenant=%zz", ``, "malformed"},
		{"POST /v1/bindings", `{"subject": "ada", "role": "Owner", "global": true, "tenant": "a"}`, "not both"},
		{"POST /v1/bindings", `{"subject": "ada", "role": "Owner", "global": true, "collection": "c"}`, "not both"},
		{"POST /v1/bindings", `{"principal": "ada", "role": "Owner"}`, "jwt:ISSUER#SUBJECT"},
	} {
		message := s.do(root, c.line, c.body, 400)["error"].(map[string]any)["message"].(string)
		if !strings.Contains(message, c.saying) || strings.Contains(message, "canary") {
			t.Errorf("%s %s: %s", c.line, c.body, message)
		}
	}
	s.do("", "POST /auth/signup", `{"email": "`+strings.Repeat("a", maxBody)+`"}`, 413)
	if last := must(s.log.List(t.Context(), audit.Query{Limit: 1})).Entries[0]; last.Action != "signup" || last.Result != "too_large" {
		t.Errorf("the refusal is audited as %+v", last)
	}
}

func TestARefusedGrantIsAuditedWithItsRole(t *testing.T) {
	s := newServer(t, true)
	s.do(root, "PUT /v1/roles/Clerk", `{"capabilities": ["ManageUsers"]}`, 200)
	clerk := s.do(root, "POST /auth/keys", `{"name": "clerk", "role": "Clerk"}`, 201).text("key")
	for _, c := range []struct{ line, body, target string }{
		{"POST /auth/keys", `{"name": "k", "role": "Owner"}`, "role:Owner"},
		{"POST /v1/bindings", `{"subject": "ada", "role": "Owner", "global": true}`, "role:Owner globally"},
		{"PUT /v1/roles/Boss", `{"capabilities": ["Admin"]}`, "role:Boss"},
	} {
		s.do(clerk, c.line, c.body, 403)
		if last := must(s.log.List(t.Context(), audit.Query{Limit: 1})).Entries[0]; last.Result != "forbidden" || last.Target != c.target {
			t.Errorf("%s is audited as %+v", c.line, last)
		}
	}
}

func FuzzArguments(f *testing.F) {
	f.Add("tenant=a", `{"collection": "notes", "n": 1e999}`)
	f.Add("collection=other", `{"collection": null}`)
	e := endpoint{method: http.MethodDelete, pattern: "/v1/collections/{collection}/users"}
	f.Fuzz(func(t *testing.T, query, body string) {
		r := httptest.NewRequest(e.method, "/", strings.NewReader(body))
		r.URL.RawQuery = query
		r.SetPathValue("collection", "notes")
		arguments, err := e.arguments(httptest.NewRecorder(), r)
		var fields map[string]json.RawMessage
		if err == nil && (json.Unmarshal(arguments, &fields) != nil || string(fields["collection"]) != `"notes"`) || fault.Is(err, fault.Internal) {
			t.Errorf("%s, %v", arguments, err)
		}
	})
}
