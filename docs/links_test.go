// Package docs checks the links of the project's Markdown files.
package docs

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

var (
	fence       = regexp.MustCompile("(?ms)^```.*?^```")
	link        = regexp.MustCompile(`\]\(([^)\s:]+)\)`) // one with a scheme leads outside
	heading     = regexp.MustCompile(`(?m)^#+ ([^\r\n]+)`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
)

func prose(tree fs.FS, name string) string {
	page, _ := fs.ReadFile(tree, name) // a folder has no headings
	return fence.ReplaceAllString(string(page), "")
}

// hasAnchor makes anchors as GitHub does.
func hasAnchor(page, anchor string) bool {
	return slices.ContainsFunc(heading.FindAllStringSubmatch(page, -1), func(h []string) bool {
		return anchor == strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-")
	})
}

func deadLinks(tree fs.FS, name string) (dead []string) {
	for _, found := range link.FindAllStringSubmatch(prose(tree, name), -1) {
		file, anchor, _ := strings.Cut(found[1], "#")
		target := name
		if file != "" {
			target = path.Join(path.Dir(name), file)
		}
		if _, err := fs.Stat(tree, target); err != nil || anchor != "" && !hasAnchor(prose(tree, target), anchor) {
			dead = append(dead, found[1])
		}
	}
	return dead
}

func TestLinksLeadSomewhere(t *testing.T) {
	tree := os.DirFS("..")
	for _, pattern := range []string{"*.md", "*/*.md", "examples/*/*.md"} {
		pages, _ := fs.Glob(tree, pattern)
		if len(pages) == 0 {
			t.Errorf("no page matches %s", pattern)
		}
		for _, page := range pages {
			for _, dead := range deadLinks(tree, page) {
				t.Errorf("%s: the link to %s is dead", page, dead)
			}
		}
	}
}

func TestDeadLinksAreFound(t *testing.T) {
	tree := fstest.MapFS{
		"a.md":   {Data: []byte("# Keys, and `ids`\n```sh\n# comment\n```\n")},
		"d/b.md": {Data: []byte("# Top\n[a](../a.md#keys-and-ids) [b](#top) [c](https://example.com) [d](a.md) [e](../a.md#comment) [f](#end)")},
	}
	if got, want := deadLinks(tree, "d/b.md"), []string{"a.md", "../a.md#comment", "#end"}; !slices.Equal(got, want) {
		t.Errorf("got %q; want %q", got, want)
	}
}
