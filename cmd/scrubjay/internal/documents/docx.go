package documents

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"strconv"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/unpack"
)

// A Word file is XML in a ZIP archive, so the standard library reads it. The libraries for it are made for writing, or have licences that do not suit.

// isWordBody matches word/document.xml, and document2.xml, which Word on the web writes.
func isWordBody(name string) bool {
	return strings.HasPrefix(name, "word/document") && strings.HasSuffix(name, ".xml")
}

// wordFile is the parts of a Word file that are read.
type wordFile struct {
	parts  map[string]*zip.File
	budget *unpack.Budget
	// headings has the level of each style that is one.
	headings map[string]int
}

func (j Job) docx(content []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return damaged(DOCX)
	}
	w := &wordFile{parts: map[string]*zip.File{}, budget: unpack.NewBudget(maxSize)}
	for _, file := range archive.File {
		if isWordBody(file.Name) {
			w.parts["body"] = file
		} else {
			w.parts[file.Name] = file
		}
	}
	var properties struct {
		Title   string `xml:"title"`
		Created string `xml:"created"`
	}
	out := &wordText{wordFile: w}
	err = errors.Join(
		w.read("docProps/core.xml", func(d *xml.Decoder) error { return d.Decode(&properties) }),
		w.read("word/styles.xml", w.readStyles),
		w.read("body", out.read), w.read("word/footnotes.xml", out.read), w.read("word/endnotes.xml", out.read))
	if w.budget.Err() != nil {
		return errors.New("the Word file unpacks to over 128 MiB; split it, or save it as text")
	}
	if err != nil {
		return damaged(DOCX)
	}
	return j.Part(Part{Reader: &out.markdown, Format: formats.Markdown, Converted: formats.Converted{Title: properties.Title, Date: properties.Created}})
}

// read passes over a part that the file does not have.
func (w *wordFile) read(name string, fn func(*xml.Decoder) error) error {
	if w.parts[name] == nil {
		return nil
	}
	part, err := w.budget.Open(w.parts[name])
	if err != nil {
		return err
	}
	defer part.Close()
	return fn(xml.NewDecoder(part))
}

// readStyles goes by a style's name, which is English in every language, unlike its id.
func (w *wordFile) readStyles(decoder *xml.Decoder) error {
	var styles struct {
		Style []struct {
			ID   string `xml:"styleId,attr"`
			Name struct {
				Value string `xml:"val,attr"`
			} `xml:"name"`
		} `xml:"style"`
	}
	err := decoder.Decode(&styles)
	w.headings = map[string]int{}
	for _, style := range styles.Style {
		name := strings.ToLower(style.Name.Value)
		if number, isHeading := strings.CutPrefix(name, "heading "); isHeading {
			w.headings[style.ID], _ = strconv.Atoi(number) // what has no number is no heading
		} else if name == "title" {
			w.headings[style.ID] = 1
		}
	}
	return err
}

// wordText writes paragraphs and tables as Markdown.
type wordText struct {
	*wordFile
	markdown bytes.Buffer

	// text is that of the open paragraph, and mark what makes it a heading or an item of a list.
	text strings.Builder
	mark string
	// inList says that the last paragraph was an item.
	inList bool
	// tables counts those that are open. The cells of an inner one run into the outer one's cell.
	tables, rows int
	cells        []string
}

// notText are the elements that hold no present text: tracked deletions, the codes of fields, older formats, and second copies for other programs.
var notText = map[string]bool{"del": true, "moveFrom": true, "instrText": true, "Fallback": true, "pPrChange": true, "rt": true, "tabs": true}

func (t *wordText) read(decoder *xml.Decoder) error {
	for inText := false; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		switch token := token.(type) {
		case xml.StartElement:
			if notText[token.Name.Local] {
				err = decoder.Skip()
			}
			inText = token.Name.Local == "t"
			t.start(token)
		case xml.EndElement:
			inText = false
			t.end(token.Name.Local)
		case xml.CharData:
			if inText {
				t.text.Write(token)
			}
		}
		if err != nil {
			return err
		}
	}
}

func (t *wordText) start(element xml.StartElement) {
	var value string
	for _, attribute := range element.Attr {
		if attribute.Name.Local == "val" {
			value = attribute.Value
		}
	}
	switch element.Name.Local {
	case "pStyle":
		if level := t.headings[value]; level > 0 {
			t.mark = strings.Repeat("#", min(level, 6)) + " "
		}
	case "numId":
		if t.mark == "" && value != "0" {
			t.mark = "- "
		}
	case "tab", "txbxContent":
		t.text.WriteByte(' ')
	case "br", "cr":
		t.text.WriteByte('\n')
	case "noBreakHyphen":
		t.text.WriteByte('-')
	case "tbl":
		t.tables++
	}
}

func (t *wordText) end(name string) {
	switch {
	case name == "p" && t.tables > 0:
		t.text.WriteByte(' ')
		t.mark = ""
	case name == "p":
		t.endParagraph()
	case name == "tc" && t.tables == 1:
		t.cells = append(t.cells, strings.ReplaceAll(t.takeLine(), "|", `\|`))
	case name == "tr" && t.tables == 1:
		t.endRow()
	case name == "tbl":
		t.tables--
		if t.tables == 0 {
			t.markdown.WriteByte('\n')
			t.rows = 0
		}
	}
}

// takeLine returns the open text on one line.
func (t *wordText) takeLine() string {
	defer t.text.Reset()
	return strings.Join(strings.Fields(t.text.String()), " ")
}

func (t *wordText) endParagraph() {
	text, mark := strings.TrimSpace(t.text.String()), t.mark
	if line := t.takeLine(); mark != "" {
		text = line
	}
	t.mark = ""
	if text == "" {
		return
	}
	t.setInList(mark == "- ")
	for line := range strings.SplitSeq(text, "\n") {
		if mark == "" && looksLikeMarkup(strings.TrimSpace(line)) {
			line = `\` + strings.TrimSpace(line)
		}
		t.markdown.WriteString(mark + line + "\n")
	}
	if !t.inList {
		t.markdown.WriteByte('\n')
	}
}

// setInList ends a list with an empty line.
func (t *wordText) setInList(inList bool) {
	if t.inList && !inList {
		t.markdown.WriteByte('\n')
	}
	t.inList = inList
}

// looksLikeMarkup reports whether Markdown would take a line for a heading or for the start of code.
func looksLikeMarkup(line string) bool {
	return strings.HasPrefix(line, "#") || strings.HasPrefix(line, "```") || strings.HasPrefix(line, "~~~")
}

func (t *wordText) endRow() {
	t.setInList(false)
	t.markdown.WriteString("| " + strings.Join(t.cells, " | ") + " |\n")
	if t.rows == 0 {
		t.markdown.WriteString(strings.Repeat("|---", len(t.cells)) + "|\n")
	}
	t.rows, t.cells = t.rows+1, nil
}
