package documents

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/klippa-app/go-pdfium"
	pdferrors "github.com/klippa-app/go-pdfium/errors"
	"github.com/klippa-app/go-pdfium/requests"
	"github.com/klippa-app/go-pdfium/webassembly"
	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/experimental"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/terminal"
)

// PDFs are read by PDFium, Chrome's reader, which runs as WebAssembly in wazero. That needs no cgo, and it keeps
// a hostile file within bounds: the reader gets no files and no network, and only so much memory and time.
const (
	pdfMemoryPages = 1 << 30 / (64 << 10)
	pdfTimeLimit   = 5 * time.Minute
)

// pdfReaders compiles PDFium, which takes a few seconds, when the process meets its first PDF.
var pdfReaders = sync.OnceValues(func() (pdfium.Pool, error) {
	config := wazero.NewRuntimeConfig().WithCoreFeatures(api.CoreFeaturesV2 | experimental.CoreFeaturesExceptionHandling).
		WithMemoryLimitPages(pdfMemoryPages).WithCloseOnContextDone(true).WithDebugInfoEnabled(false)
	return webassembly.Init(webassembly.Config{
		Context: experimental.WithCompilationWorkers(context.Background(), runtime.GOMAXPROCS(0)), MaxTotal: -1, RuntimeConfig: config,
		FSConfig: wazero.NewFSConfig(), Stdout: io.Discard, Stderr: io.Discard, // the defaults are the whole disk and our own streams
	})
})

func (j Job) pdf(ctx context.Context, content []byte) error {
	pool, err := pdfReaders()
	if err != nil {
		return fmt.Errorf("the reader of PDFs cannot start: %w", err)
	}
	reader, err := pool.GetInstanceWithContext(ctx)
	if err != nil {
		return fmt.Errorf("the reader of PDFs cannot start: %w", err)
	}
	ctx, cancel := context.WithTimeoutCause(ctx, pdfTimeLimit, errors.New("the PDF took over five minutes to read; convert it to text first"))
	defer cancel()
	spare := context.AfterFunc(ctx, func() { _ = reader.Kill() })
	pages, about, err := readPDF(reader, content)
	if !spare() {
		return context.Cause(ctx)
	}
	_ = reader.Close() // it holds nothing but memory
	switch {
	case errors.Is(err, pdferrors.ErrPassword):
		return errors.New("the PDF has a password; save a copy without one")
	case err != nil:
		return damaged(PDF)
	}
	text, err := j.joinPages(pages)
	if err != nil {
		return err
	}
	return j.Part(Part{Reader: strings.NewReader(text), Format: formats.Text, Converted: about})
}

// readPDF leaves out the title that a PDF gives itself, which is often that of a template or of another file.
func readPDF(reader pdfium.Pdfium, content []byte) (pages []string, about formats.Converted, err error) {
	opened, err := reader.OpenDocument(&requests.OpenDocument{File: &content})
	if err != nil {
		return nil, about, err
	}
	count, err := reader.FPDF_GetPageCount(&requests.FPDF_GetPageCount{Document: opened.Document})
	if err != nil {
		return nil, about, err
	}
	if created, err := reader.FPDF_GetMetaText(&requests.FPDF_GetMetaText{Document: opened.Document, Tag: "CreationDate"}); err == nil {
		about.Date = pdfDate(created.Value)
	}
	for i, size := 0, 0; i < count.PageCount; i++ {
		page, err := reader.GetPageText(&requests.GetPageText{Page: requests.Page{ByIndex: &requests.PageByIndex{Document: opened.Document, Index: i}}})
		if err != nil {
			return nil, about, err
		}
		pages, size = append(pages, page.Text), size+len(page.Text)
		if size > maxSize {
			return nil, about, io.ErrShortBuffer
		}
	}
	return pages, about, nil
}

// pdfDate rewrites such as D:20260131090000+01'00'.
func pdfDate(date string) string {
	date = strings.ReplaceAll(strings.TrimPrefix(date, "D:"), "'", "")
	if at, err := time.Parse("20060102150405Z0700", strings.Replace(date, "Z0000", "Z", 1)); err == nil {
		return at.Format(time.RFC3339)
	}
	if at, err := time.Parse("20060102", date[:min(len(date), 8)]); err == nil {
		return at.Format(time.DateOnly)
	}
	return ""
}

// mendPDFText joins the words that were split at the end of a line, which PDFium marks, and spells out ligatures.
var mendPDFText = strings.NewReplacer("\x02", "", "\ufffe", "", "\u00ad", "", "\r\n", "\n", "ﬀ", "ff", "ﬁ", "fi", "ﬂ", "fl", "ﬃ", "ffi", "ﬄ", "ffl")

// joinPages starts each page with formats.PageBreak. It leaves out, and reports, those that have no text to read.
func (j Job) joinPages(pages []string) (string, error) {
	var text strings.Builder
	var unread int64
	for _, page := range pages {
		page = mendPDFText.Replace(page)
		// A font with no table of its characters gives codes in their place.
		readable := strings.Map(func(c rune) rune {
			if unicode.IsControl(c) && c != '\n' && c != '\t' || c == unicode.ReplacementChar || unicode.Is(unicode.Co, c) {
				return -1
			}
			return c
		}, page)
		if strings.TrimSpace(readable) == "" || len(readable) < len(page)*3/4 {
			readable = ""
			unread++
		}
		text.WriteString(formats.PageBreak + "\n" + readable + "\n")
	}
	if unread == int64(len(pages)) {
		return "", errors.New("the PDF has no text that can be read, as a scan has none; run it through OCR first")
	}
	if unread > 0 {
		j.Note("passed over " + terminal.Count(unread, "page") + " with no text that can be read")
	}
	return text.String(), nil
}
