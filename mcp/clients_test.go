package mcp

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
)

// peer is a client of an HTTP server. Its methods return changed copies.
type peer struct {
	running
	t      *testing.T
	url    string
	client *http.Client
	header http.Header
}

func (r *rig) serveHTTP(cfg HTTPConfig) peer {
	cfg.Logger = r.log
	listener := sure(net.Listen("tcp", "127.0.0.1:0"))
	p := peer{t: r.t, url: "http://" + listener.Addr().String(), header: http.Header{"Content-Type": {"application/json"}}}
	p.running = r.run(func(ctx context.Context) error { return ServeHTTP(ctx, r.gate, listener, cfg) })
	p.client = &http.Client{Transport: &http.Transport{}}
	r.t.Cleanup(p.client.CloseIdleConnections)
	return p
}

func (p peer) with(name, value string) peer {
	p.header = p.header.Clone()
	p.header.Set(name, value)
	return p
}

func (p peer) as(token string) peer { return p.with("Authorization", "Bearer "+token) }

func (p peer) inSession() peer {
	p.t.Helper()
	id := p.post(initializeLine).expect(200).header.Get("Mcp-Session-Id")
	if id == "" {
		p.t.Fatal("initialize opened no session")
	}
	return p.with("Mcp-Session-Id", id)
}

func (p peer) try(method, path, body string) (answer, error) {
	request := sure(http.NewRequest(method, p.url+path, strings.NewReader(body)))
	request.Header, request.Host = p.header.Clone(), p.header.Get("Host")
	if strings.Contains(body, modernMeta) {
		var m struct {
			Method string
			Params struct{ Name, URI string }
		}
		_ = json.Unmarshal([]byte(body), &m)
		for name, value := range map[string]string{"Mcp-Protocol-Version": "2026-07-28", "Mcp-Method": m.Method, "Mcp-Name": m.Params.Name + m.Params.URI} {
			if request.Header.Get(name) == "" && value != "" {
				request.Header.Set(name, value)
			}
		}
	}
	response, err := p.client.Do(request)
	if err != nil {
		return answer{t: p.t}, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return answer{p.t, response.StatusCode, response.Header, string(text)}, err
}

func (p peer) do(method, path, body string) answer {
	p.t.Helper()
	a, err := p.try(method, path, body)
	if err != nil {
		p.t.Errorf("%s %s: %v", method, path, err)
	}
	return a
}

func (p peer) get(path string) answer  { return p.do(http.MethodGet, path, "") }
func (p peer) post(body string) answer { return p.do(http.MethodPost, mcpPath, body) }

func (p peer) call(tool, arguments string) answer { return p.post(callLine(1, tool, arguments)) }

// later posts without waiting for the answer.
func (p peer) later(body string) func() answer {
	result := make(chan answer, 1)
	go func() { result <- p.post(body) }()
	return func() answer { return <-result }
}

// answer is an HTTP response, or a line of stdio with no status.
type answer struct {
	t      *testing.T
	status int
	header http.Header
	body   string
}

func (a answer) expect(status int, parts ...string) answer {
	a.t.Helper()
	if a.status != status {
		a.t.Errorf("status %d, want %d: %.400s", a.status, status, a.body)
	}
	return a.has(parts...)
}

func (a answer) has(parts ...string) answer {
	a.t.Helper()
	for _, part := range parts {
		if !strings.Contains(a.body, part) {
			a.t.Errorf("no %s in %.600s", part, a.body)
		}
	}
	return a
}

func (a answer) succeeds(parts ...string) answer {
	a.t.Helper()
	return a.has(`"structuredContent":`).has(parts...)
}

func (a answer) toolFails(code string) answer {
	a.t.Helper()
	return a.has(`"isError":true`, `{\"error\":{\"code\":\"`+code+`\"`)
}

func (a answer) fails(status int, code string) answer {
	a.t.Helper()
	return a.expect(status, `{"error":{"code":"`+code+`","message":"`)
}

// pipes is a client of a stdio server.
type pipes struct {
	running
	t   *testing.T
	in  *io.PipeWriter
	out *io.PipeReader
	buf *bufio.Reader
}

func (r *rig) serveStdio(cfg StdioConfig) *pipes {
	serverIn, in := io.Pipe()
	out, serverOut := io.Pipe()
	cfg.In, cfg.Out, cfg.Logger = serverIn, serverOut, r.log
	server := r.run(func(ctx context.Context) error {
		defer serverOut.Close()
		return ServeStdio(ctx, r.gate, cfg)
	})
	return &pipes{server, r.t, closing(r.t, in), closing(r.t, out), bufio.NewReader(out)}
}

func (p *pipes) send(lines ...string) {
	for _, line := range lines {
		sure(io.WriteString(p.in, line+"\n"))
	}
}

// next returns the next line, which is empty once the server has stopped.
func (p *pipes) next() answer {
	line, _ := p.buf.ReadString('\n')
	return answer{t: p.t, body: line}
}

func (p *pipes) call(tool, arguments string) answer {
	p.send(callLine(1, tool, arguments))
	return p.next()
}

const (
	initializeLine = `{"jsonrpc":"2.0","id":0,"method":"initialize","params":{"protocolVersion":"2025-11-25","capabilities":{},"clientInfo":{"name":"test","version":"1"}}}`
	pingLine       = `{"jsonrpc":"2.0","id":"ping","method":"ping"}`
	listLine       = `{"jsonrpc":"2.0","id":"list","method":"tools/list"}`
	modernMeta     = `"io.modelcontextprotocol/protocolVersion":"2026-07-28","io.modelcontextprotocol/clientCapabilities":{}`
)

func callLine(id int, tool, arguments string, meta ...string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":%d,"method":"tools/call","params":{"name":%q,"arguments":%s,"_meta":{%s}}}`,
		id, tool, arguments, strings.Join(meta, ","))
}

func cancelLine(id int, meta ...string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":%d,"_meta":{%s}}}`, id, strings.Join(meta, ","))
}
