package main

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"strconv"
	"time"

	"github.com/mark3labs/mcp-go/client"
	"github.com/mark3labs/mcp-go/client/transport"
	mcpgo "github.com/mark3labs/mcp-go/mcp"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/tools"
)

// remoteFlags send a command's call to a server in place of the data directory.
type remoteFlags struct {
	URL     string `name:"url" help:"Call the server at this address, with --token, and open no store."`
	URLCA   string `name:"url-ca" type:"path" placeholder:"FILE" help:"The authorities to trust for --url, in PEM, in place of the system's."`
	URLCert string `name:"url-cert" type:"path" placeholder:"FILE" and:"client" help:"A client certificate for --url, in PEM."`
	URLKey  string `name:"url-key" type:"path" placeholder:"FILE" and:"client" help:"The key of --url-cert, in PEM."`
}

// call runs one tool. A failure of the tool is the same fault from a server as from the data directory.
func (f *remoteFlags) call(ctx context.Context, a *app, tool string, args any) (json.RawMessage, error) {
	if f.URL == "" {
		return a.callLocal(ctx, (*tools.Gate).Call, tool, args)
	}
	session, err := f.dial(a)
	if err != nil {
		return nil, err
	}
	defer session.Close()
	result, err := converse(ctx, session, tool, args)
	return result, remoteFailure(err)
}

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

func converse(ctx context.Context, session *client.Client, tool string, args any) (json.RawMessage, error) {
	if err := session.Start(ctx); err != nil {
		return nil, err
	}
	hello := mcpgo.InitializeParams{ClientInfo: mcpgo.Implementation{Name: "scrubjay", Version: version()}}
	if _, err := session.Initialize(ctx, mcpgo.InitializeRequest{Params: hello}); err != nil {
		return nil, err
	}
	result, err := session.CallTool(ctx, mcpgo.CallToolRequest{Params: mcpgo.CallToolParams{Name: tool, Arguments: args}})
	if err != nil {
		return nil, err
	}
	return toolResult(result)
}

func toolResult(result *mcpgo.CallToolResult) (json.RawMessage, error) {
	if !result.IsError && result.RawStructuredContent != nil {
		return result.RawStructuredContent, nil
	}
	if len(result.Content) > 0 {
		if failure := parseFault([]byte(mcpgo.GetTextFromContent(result.Content[0]))); failure != nil {
			return nil, failure
		}
	}
	return nil, errors.New("its reply is not one of scrubjay's")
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

// remoteServer is the server at --url, and what each request to it carries.
type remoteServer struct {
	endpoint *url.URL
	headers  map[string]string
	client   *http.Client
}

func (f *remoteFlags) dial(a *app) (*client.Client, error) {
	s, err := f.server(a)
	if err != nil {
		return nil, err
	}
	return client.NewStreamableHttpClient(s.endpoint.String(),
		transport.WithHTTPBasicClient(s.client),
		transport.WithHTTPHeaders(s.headers),
		transport.WithHTTPLogger(slog.New(slog.DiscardHandler)))
}

func (f *remoteFlags) server(a *app) (*remoteServer, error) {
	endpoint, err := mcpEndpoint(f.URL)
	if err != nil {
		return nil, err
	}
	headers := map[string]string{}
	if a.Token != "" {
		headers["Authorization"] = "Bearer " + a.Token
	}
	key, err := a.collectionKey()
	if err != nil {
		return nil, err
	}
	if key != nil {
		headers["X-Collection-Key"] = base64.StdEncoding.EncodeToString(key)
	}
	if address, _ := netip.ParseAddr(endpoint.Hostname()); len(headers) > 0 && endpoint.Scheme == "http" &&
		!address.IsLoopback() && endpoint.Hostname() != "localhost" {
		a.log.Warn("credentials cross the network unencrypted; give --url an https address")
	}
	connections := http.DefaultTransport.(*http.Transport).Clone()
	if connections.TLSClientConfig, err = f.tlsConfig(); err != nil {
		return nil, err
	}
	return &remoteServer{endpoint, headers, &http.Client{Transport: faultReader{connections}}}, nil
}

func (f *remoteFlags) tlsConfig() (*tls.Config, error) {
	cfg := &tls.Config{MinVersion: tls.VersionTLS12}
	if f.URLCA != "" {
		pem, err := os.ReadFile(f.URLCA)
		if err != nil {
			return nil, fmt.Errorf("--url-ca: %w", err)
		}
		if cfg.RootCAs = x509.NewCertPool(); !cfg.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--url-ca: %s holds no PEM certificate", f.URLCA)
		}
	}
	if f.URLCert != "" {
		certificate, err := tls.LoadX509KeyPair(f.URLCert, f.URLKey)
		if err != nil {
			return nil, fmt.Errorf("--url-cert and --url-key: %w", err)
		}
		cfg.Certificates = []tls.Certificate{certificate}
	}
	return cfg, nil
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
