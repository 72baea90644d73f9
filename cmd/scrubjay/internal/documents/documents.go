// Package documents turns web pages, Word files, workbooks and PDFs into the Markdown, CSV and text that package formats reads.
package documents

import (
	"archive/zip"
	"bytes"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
)

// Kind is a kind of document. Its value is for messages.
type Kind string

// The kinds.
const (
	HTML Kind = "web page"
	DOCX Kind = "Word file"
	XLSX Kind = "workbook"
	PDF  Kind = "PDF"
)

var byExtension = map[string]Kind{".html": HTML, ".htm": HTML, ".xhtml": HTML, ".docx": DOCX, ".xlsx": XLSX, ".xlsm": XLSX, ".pdf": PDF}

// Known reports whether a file's name is that of a document.
func Known(name string) bool { return byExtension[strings.ToLower(filepath.Ext(name))] != "" }

// Recognise tells a PDF or a web page by its name and first bytes. It returns "" for anything else.
func Recognise(name string, head []byte) Kind {
	head = head[:min(len(head), 1024)]
	named := byExtension[strings.ToLower(filepath.Ext(name))]
	start := strings.ToLower(strings.TrimLeft(string(head), "\ufeff \t\r\n"))
	switch {
	case strings.HasPrefix(start, "%pdf-"), named == PDF && bytes.Contains(head, []byte("%PDF-")):
		return PDF
	case named == HTML, !formats.Known(name) && (strings.HasPrefix(start, "<!doctype html") || strings.HasPrefix(start, "<html")):
		return HTML
	}
	return ""
}

// RecogniseZip tells a Word file or a workbook from another ZIP archive, for which it returns "".
func RecogniseZip(whole io.ReaderAt, size int64) Kind {
	archive, err := zip.NewReader(whole, size)
	if err != nil {
		return ""
	}
	for _, file := range archive.File {
		switch {
		case isWordBody(file.Name):
			return DOCX
		case file.Name == "xl/workbook.xml":
			return XLSX
		}
	}
	return ""
}

// maxSize bounds a document, and what one unpacks to. Unlike other files, a document is held in memory.
const maxSize = 128 << 20

// Part is a document, or one sheet of a workbook.
type Part struct {
	io.Reader
	// Format is one of package formats, and the text is UTF-8.
	Format string
	formats.Converted
	// Sheet is the name of a workbook's sheet.
	Sheet string
}

// Job is the reading of one document.
type Job struct {
	// Encoding, if set, is that of a web page.
	Encoding string
	Note     func(string)
	// Part ends the reading by returning an error.
	Part func(Part) error
}

// Convert reads a document. Whatever is wrong with it comes back as an error, even if a library panics.
func (j Job) Convert(ctx context.Context, kind Kind, in io.Reader) (err error) {
	content, err := io.ReadAll(io.LimitReader(in, maxSize+1))
	if err != nil {
		return err
	}
	if len(content) > maxSize {
		return fmt.Errorf("the %s is over 128 MiB; split it, or save it as text or CSV", kind)
	}
	defer func() {
		if recover() != nil {
			err = damaged(kind)
		}
	}()
	switch kind {
	case HTML:
		return j.html(content)
	case DOCX:
		return j.docx(content)
	case XLSX:
		return j.xlsx(content)
	}
	return j.pdf(ctx, content)
}

// damaged leaves out a library's own words, which may quote the document.
func damaged(kind Kind) error {
	return fmt.Errorf("the %s is damaged or cut short; open it, and save it again", kind)
}
