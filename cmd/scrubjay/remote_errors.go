package main

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// remoteFailure returns the server's fault, or one that says why there is none.
func remoteFailure(err error) error {
	if failure, ok := errors.AsType[*fault.Error](err); ok {
		return failure
	}
	if err != nil {
		return fault.Wrap(err, fault.Unavailable, "the server at --url did not answer: %v%s", rootCause(err), remedy(err))
	}
	return nil
}

// rootCause drops the layers of a transport's error, which repeat the URL and whatever it holds.
func rootCause(err error) error {
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return failed.Err
	}
	return err
}

// remedy returns what to do about a failed handshake, to follow its error.
func remedy(err error) string {
	_, unverified := errors.AsType[*tls.CertificateVerificationError](err)
	_, wrongName := errors.AsType[x509.HostnameError](err)
	_, invalid := errors.AsType[x509.CertificateInvalidError](err)
	switch {
	case unverified && !wrongName && !invalid: // each system has its own error for an unknown authority
		return "; to trust a private authority or a self-signed certificate, name its PEM file with --url-ca"
	case errors.Is(err, http.ErrSchemeMismatch):
		return "; it has no TLS, so start --url with http://"
	}
	return ""
}

// parseFault reads the JSON form of a failure, or returns nil.
func parseFault(text []byte) *fault.Error {
	var body struct {
		Error struct {
			Code    fault.Code
			Message string
		}
	}
	if json.Unmarshal(text, &body) == nil && body.Error.Code != "" {
		return fault.New(body.Error.Code, "%s", body.Error.Message)
	}
	return nil
}

// faultReader turns a refused request into the fault in its body, which the MCP
// client would drop. It stops at a redirect too, which would carry the credentials elsewhere.
type faultReader struct{ next http.RoundTripper }

func (t faultReader) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := t.next.RoundTrip(request)
	if err != nil || response.StatusCode < http.StatusMultipleChoices {
		return response, err
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(io.LimitReader(response.Body, 64<<10))
	failure := parseFault(body)
	switch { // a proxy refuses in a form of its own
	case failure != nil && response.StatusCode == http.StatusUnauthorized && request.Header.Get("Authorization") == "":
		failure = fault.New(fault.Unauthorized, "the server at --url needs a credential; set SCRUBJAY_TOKEN to an API key or a token")
	case failure == nil && response.StatusCode == http.StatusRequestEntityTooLarge:
		failure = fault.New(fault.TooLarge, "a proxy before the server refused the request as too large; raise its limit on bodies")
	case failure == nil && response.StatusCode == http.StatusTooManyRequests:
		failure = fault.New(fault.RateLimited, "a proxy before the server is limiting the rate of requests; try again later")
	}
	if failure != nil {
		seconds, _ := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 16) // absent is 0
		failure.RetryAfter = time.Duration(seconds) * time.Second
		return nil, failure
	}
	// Go's server and nginx both answer a plain request to a TLS port in words like these.
	if request.URL.Scheme == "http" && response.StatusCode == http.StatusBadRequest && bytes.Contains(body, []byte("HTTPS")) {
		return nil, errors.New("it expects TLS; start --url with https://")
	}
	return nil, fmt.Errorf("HTTP status %d; is it the address of scrubjay's /mcp?", response.StatusCode)
}
