// Package secureurl says whether what is sent to a URL is out of the network's sight.
package secureurl

import (
	"net/netip"
	"net/url"
)

// Is reports whether u is https, or http to a loopback address or localhost.
func Is(u *url.URL) bool {
	ip, _ := netip.ParseAddr(u.Hostname())
	return u.Scheme == "https" || u.Scheme == "http" && (ip.IsLoopback() || u.Hostname() == "localhost")
}
