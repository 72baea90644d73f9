package secureurl

import (
	"net/url"
	"testing"
)

func TestIs(t *testing.T) {
	for address, want := range map[string]bool{
		"https://example.com": true, "http://127.0.0.1:8080": true, "http://[::1]": true, "http://localhost/mcp": true,
		"http://example.com": false, "http://0.0.0.0": false, "http://localhost.example.com": false,
		"http://127.0.0.1@example.com": false, "ftp://localhost": false, "localhost": false,
	} {
		if u, err := url.Parse(address); err != nil || Is(u) != want {
			t.Errorf("%s: want %v (%v)", address, want, err)
		}
	}
}
