package console

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"path"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

//go:embed templates assets
var files embed.FS

// asset is a file that every page links to.
type asset struct {
	name, kind string
	data       []byte
	// version is in its address, so that a browser may keep it for good.
	version string
}

var assets = map[string]asset{"style.css": newAsset("style.css", "text/css; charset=utf-8"), "jay.svg": newAsset("jay.svg", "image/svg+xml")}

func newAsset(name, kind string) asset {
	data, _ := files.ReadFile("assets/" + name) // it is embedded
	sum := sha256.Sum256(data)
	return asset{name, kind, data, hex.EncodeToString(sum[:6])}
}

func (a asset) address() string { return Path + "/" + a.name + "?v=" + a.version }

func (a asset) serve(w http.ResponseWriter, r *http.Request, _ auth.Credential) {
	guard(w.Header())
	w.Header().Set("Content-Type", a.kind)
	if r.URL.Query().Get("v") == a.version { // during an upgrade, another server's page may ask for another
		w.Header().Set("Cache-Control", "max-age=31536000, immutable")
	}
	_, _ = w.Write(a.data) // no one is left to tell
}

// templates are parsed at first use, so that a process starts at once.
var templates = sync.OnceValue(func() map[string]*template.Template {
	frame := template.Must(template.New("frame.html").Funcs(formats).ParseFS(files, "templates/frame/*.html"))
	pages, _ := files.ReadDir("templates") // it is embedded
	byName := map[string]*template.Template{}
	for _, page := range pages {
		if name, ok := strings.CutSuffix(page.Name(), ".html"); ok {
			byName[name] = template.Must(template.Must(frame.Clone()).ParseFS(files, path.Join("templates", page.Name())))
		}
	}
	return byName
})

// view is what a template is given.
type view struct {
	*visit
	Title string
	// Notice tells of what was just done, and Problem of what was not.
	Notice, Problem string
	Page            any
}

// notices are chosen by the address, which therefore cannot put words of its own on a page.
var notices = map[string]string{
	"created": "Memory added.", "unchanged": "This memory was stored already.", "saved": "Changes saved.",
	"untouched": "Nothing was changed.", "deleted": "Memory deleted.", "absent": "That memory had been deleted already.",
	"revoked": "Key revoked.", "bound": "Role granted.", "unbound": "Binding removed.",
	"signed-out": "You are signed out.", "ended": "Your session has ended. Sign in again to go on.",
}

// render answers with a page. A problem is shown on it, and gives it its status.
func (v *visit) render(name, title string, page any, problem error) error {
	shown, status := view{visit: v, Title: title, Page: page}, http.StatusOK
	if problem == nil {
		shown.Notice = notices[v.query.Get("done")]
	} else {
		f := fault.From(problem)
		shown.Problem, status = sentence(f.Message), f.Status()
		if f.RetryAfter > 0 {
			v.w.Header().Set("Retry-After", strconv.Itoa(int(f.RetryAfter/time.Second)+1))
		}
	}
	var html bytes.Buffer
	if err := templates()[name].Execute(&html, shown); err != nil {
		return fmt.Errorf("render the page %s: %w", name, err)
	}
	v.release() // so that a slow reader keeps nothing from others
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	_, _ = html.WriteTo(v.w) // no one is left to tell
	return nil
}

var failureTitles = map[fault.Code]string{
	fault.Unauthorized: "Not signed in", fault.Forbidden: "Not allowed", fault.NotFound: "Not found",
	fault.RateLimited: "Too many requests", fault.Unavailable: "Not available just now", fault.Internal: "The server failed",
}

// fail answers with a page that has only the error.
func (v *visit) fail(err error) {
	f := fault.From(err)
	if f != err && f.Code == fault.Internal { //nolint:errorlint // the gate has logged those that it made
		v.console.Logger.Error("the console failed", "route", v.path(), "error", err)
	}
	title, ok := failureTitles[f.Code]
	if !ok {
		title = "That did not work"
	}
	if v.render("failure", title, v.form.Get("text"), f) != nil {
		http.Error(v.w, f.Message, f.Status())
	}
}

// address returns that of a page, with pairs of names and values as its query. Empty values are left out.
func (c *Console) address(path string, pairs ...string) string {
	query := url.Values{}
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i+1] != "" {
			query.Set(pairs[i], pairs[i+1])
		}
	}
	return (&url.URL{Path: c.base + path, RawQuery: query.Encode()}).String()
}

// Link is an address in the tenant of this page, unless the pairs name another.
func (v *visit) Link(path string, pairs ...string) string {
	return v.console.address(path, append([]string{"tenant", v.query.Get("tenant")}, pairs...)...)
}

// Home is the first page of the caller's own tenant.
func (v *visit) Home() string { return v.console.base }

// Turn is this page at another cursor, or at its start for an empty one.
func (v *visit) Turn(cursor string) string {
	var pairs []string
	for name := range v.query {
		if name != "cursor" && name != "done" {
			pairs = append(pairs, name, v.query.Get(name))
		}
	}
	return v.console.address(v.Section(), append(pairs, "cursor", cursor)...)
}

// Section is the path of the page in the menu under which this one comes.
func (v *visit) Section() string {
	first, _, _ := strings.Cut(strings.TrimPrefix(v.path(), "/"), "/")
	if first == "" || first == "memory" {
		return ""
	}
	return "/" + first
}

// Asked returns a value of the address's query.
func (v *visit) Asked(name string) string { return v.query.Get(name) }

// Typed returns a field of the posted form.
func (v *visit) Typed(name string) string { return v.form.Get(name) }
