package tools

import (
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// A resource's URI is resourceScheme, a kind, and a query. Names and ids are
// in the query because clients normalise a path: an id of ".." would not arrive.
const (
	resourceScheme = "scrubjay://"
	collectionKind = "collection"
	recordKind     = "record"
)

// resourceParameters are those of each kind, in the order of its template.
var resourceParameters = map[string][]string{
	collectionKind: {"collection", "tenant", "cursor"},
	recordKind:     {"collection", "id", "tenant", "text_offset"},
}

func resourceTemplate(kind string) string {
	return resourceScheme + kind + "{?" + strings.Join(resourceParameters[kind], ",") + "}"
}

// resourceURI expands a kind's template as RFC 6570 does. Empty values are left out.
func resourceURI(kind string, values map[string]string) string {
	var pairs []string
	for _, name := range resourceParameters[kind] {
		if value := values[name]; value != "" {
			pairs = append(pairs, name+"="+strings.ReplaceAll(url.QueryEscape(value), "+", "%20"))
		}
	}
	return resourceScheme + kind + "?" + strings.Join(pairs, "&")
}

// parseResourceURI is the reverse of resourceURI. Its errors quote nothing of the URI.
func parseResourceURI(uri string) (kind string, values map[string]string, err error) {
	rest, ours := strings.CutPrefix(uri, resourceScheme)
	kind, query, _ := strings.Cut(rest, "?")
	kind = strings.TrimSuffix(kind, "/") // which some clients give to an empty path
	if !ours || resourceParameters[kind] == nil {
		return "", nil, fault.New(fault.NotFound, "there is no such resource; a URI is %s or %s", resourceTemplate(collectionKind), resourceTemplate(recordKind))
	}
	given, err := url.ParseQuery(query)
	if err != nil || strings.Contains(query, "#") {
		return "", nil, fault.New(fault.InvalidArgument, "the URI is malformed; percent-encode each value, with %%25 for %%, %%3B for ; and %%23 for #")
	}
	values = map[string]string{}
	for name, all := range given {
		switch {
		case !slices.Contains(resourceParameters[kind], name) || len(all) > 1:
			return "", nil, fault.New(fault.InvalidArgument, "the URI has an unknown or repeated parameter; its form is %s", resourceTemplate(kind))
		case !utf8.ValidString(all[0]):
			return "", nil, fault.New(fault.InvalidArgument, "%s in the URI is not UTF-8; percent-encode its UTF-8 bytes", name)
		case all[0] != "":
			values[name] = all[0]
		}
	}
	return kind, values, nil
}
