package mcp

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Every text, query, filter value and password that the matrix sends has "canary" in it.
const (
	canaryText     = "canary-memory"
	canaryPassword = "canary-password-of-some-length"
)

func (w *world) checkClean(what, text string) {
	w.t.Helper()
	for _, secret := range append([]string{"canary", "sj_"}, w.secrets...) {
		if at := strings.Index(text, secret); at >= 0 {
			w.t.Errorf("%s holds a secret or a memory: %.400s", what, text[max(at-200, 0):])
		}
	}
}

// checkNothingLeaked reads all that the server has told its operator, at debug level.
func (w *world) checkNothingLeaked() {
	w.t.Helper()
	trail := bytes.NewBuffer(sure(json.Marshal(w.entries())))
	for _, name := range sure(filepath.Glob(filepath.Join(w.dir, "audit", "*.jsonl"))) {
		trail.Write(sure(os.ReadFile(name)))
	}
	for what, text := range map[string]string{"the log": w.logs.String(), "the audit log": trail.String(), "the metrics": w.admin("GET", "/metrics", "").body} {
		if w.checkClean(what, text); !strings.Contains(text, "memory_upsert") {
			w.t.Errorf("%s shows no call, so it proves nothing", what)
		}
	}
}

// TestMatrixCanaries puts memories and secrets where mistakes put them, and into requests that fail in every way.
func TestMatrixCanaries(t *testing.T) {
	w := newWorld(t, func(c *rigConfig) { c.auth.AllowSignup = true })
	key := w.secret(fieldOf(w.admin("POST", "/auth/keys", `{"tenant":"acme","name":"k","role":"Owner"}`), "key"))
	owner := w.visitor.as(key)
	collectionKey := w.secret(base64.StdEncoding.EncodeToString([]byte("canary-collection-key-32-bytes!!")))
	holder := owner.with("X-Collection-Key", collectionKey)
	holder.call("collection_create", `{"collection":"sealed","kms":"caller"}`).succeeds()
	holder.call("memory_upsert", `{"collection":"sealed","records":{"id":"canary-id","text":"canary"}}`).succeeds()
	owner.call("memory_upsert", fmt.Sprintf(`{"records":{"id":"canary-id","text":%q,"metadata":{"canary-key":"canary"}}}`, strings.Repeat("canary ", 5000))).succeeds()
	_, token, _ := strings.Cut(fieldOf(owner.call("memory_query", `{"query":"canary"}`), "source_url"), "/v1/sources/")
	w.visitor.get("/v1/sources/"+w.secret(token)).expect(200, "canary")

	wrongKey := w.secret(base64.StdEncoding.EncodeToString([]byte("canary-another-key-of-32-bytes!!")))
	for i, a := range []answer{
		owner.call("memory_upsert", `{"records":["canary"]}`),
		owner.call("memory_upsert", `{"records":{"text":"canary\u0000"}}`),
		owner.call("memory_upsert", `{"records":{"text":"canary","metadata":"{canary}"}}`),
		owner.call("memory_upsert", `{"records":{"text":"canary","vector":["canary"]}}`),
		owner.call("memory_upsert", `{"records":{"text":"canary","vector_base64":"canary!"}}`),
		owner.call("memory_upsert", `{"records":{"text":"`+strings.Repeat("canary", 200_000)+`"}}`),
		owner.call("memory_query", `{"query":"canary","top_k":"canary"}`),
		owner.call("memory_query", `{"query":"canary","mode":"canary"}`),
		owner.call("memory_query", `{"query":"canary","filter":{"k":{"$in":"canary"}}}`),
		owner.call("memory_query", `{"query":"canary","collection":"absent"}`),
		owner.call("memory_list", `{"cursor":"canary"}`),
		owner.call("memory_query", `{"query":"canary`),
		owner.call("memory_list", `{"collection":"sealed"}`),
		owner.with("X-Collection-Key", wrongKey).call("memory_list", `{"collection":"sealed"}`),
		owner.with("X-Collection-Key", "canary!").call("memory_list", `{"collection":"sealed"}`),
		owner.with("Mcp-Session-Id", "canary").post(pingLine),
		owner.do("DELETE", "/auth/keys/"+key, ""),
		owner.do("DELETE", "/v1/collections/default/users/"+key, ""),
		owner.do("DELETE", "/v1/bindings/"+key, ""),
		w.visitor.get("/auth/me?token=" + key),
		w.visitor.get("/canary"),
		w.visitor.get("/v1/sources/canary"),
		w.visitor.as("canary.canary.canary").get("/auth/me"),
		w.visitor.with("Authorization", "Basic canary").get("/auth/me"),
		w.visitor.do("POST", "/auth/login", `{"email":"canary@example.com","password":"`+canaryPassword+`"}`),
		w.visitor.do("POST", "/auth/login", `{"email":"`+canaryPassword+`","password":"`+canaryPassword),
		w.visitor.do("POST", "/auth/login?password="+canaryPassword, `{}`),
		w.visitor.do("POST", "/auth/signup", `{"email":"`+canaryPassword+`","password":"canary"}`),
	} {
		if w.checkClean(fmt.Sprint("error ", i), a.body); outcomeOf(a) == "ok" {
			t.Errorf("request %d succeeded: %.200s", i, a.body)
		}
	}
	// These errors may tell their caller an id that the caller sent. The operator is not told.
	owner.call("memory_update", `{"id":"canary-id","text":"canary","if_version":9}`).toolFails("conflict")
	owner.call("memory_update", `{"id":"canary-absent","text":"canary"}`).toolFails("not_found")
	w.checkNothingLeaked()
}
