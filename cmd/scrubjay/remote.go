package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"os"

	"github.com/mark3labs/mcp-go/client"
	"github.com/mark3labs/mcp-go/client/transport"
	mcpgo "github.com/mark3labs/mcp-go/mcp"

	"github.com/scrubjay-mcp/scrubjay/internal/secureurl"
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
	if len(headers) > 0 && !secureurl.Is(endpoint) {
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
