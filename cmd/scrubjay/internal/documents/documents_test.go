package documents

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/xuri/excelize/v2"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// convert shows each part after what it says of itself, and each note and failure after a mark.
func convert(t testing.TB, kind Kind, content string) (shown string) {
	job := Job{Note: func(note string) { shown += "# " + note + "\n" }, Part: func(part Part) error {
		shown += fmt.Sprintf("[%s|%s|%s]\n%s", part.Sheet, part.Title, part.Date, must(io.ReadAll(part)))
		return nil
	}}
	if err := job.Convert(t.Context(), kind, strings.NewReader(content)); err != nil {
		shown += "! " + err.Error()
	}
	return shown
}

func check(t *testing.T, kind Kind, content, want string) {
	t.Helper()
	if got := convert(t, kind, content); got != want {
		t.Errorf("got\n%q\nwant\n%q", got, want)
	}
}

const page = `<!DOCTYPE html><title>Mill</title><meta name="DATE" content="2020-01-01"><style>p{}</style><nav>Home</nav><script>x()</script>
<h1>Caf&eacute;</h1><!-- <h2>Old</h2> --><p hidden>No</p><p>Set <b>max</b>_age &lt; 5 <a href="#top">here</a> <img src="data:," alt="a map"></p>
<table><tr><td>a</td><td>b</td></tr><tr><td>1</td><td>2</td></tr></table><table><tr><td><p>left</p><p>column</p></td><td>right</td><td>edge</td></tr></table>`

func TestAWebPageGivesItsText(t *testing.T) {
	check(t, HTML, page, "[|Mill|2020-01-01]\n# Café\n\nSet max_age < 5 here a map\n\n| a | b |\n|---|---|\n| 1 | 2 |\n\nleft\n\ncolumn\n\nright edge")
	for _, saved := range []string{"<meta charset=windows-1251>\xcc\xe8\xf0", "<meta charset=windows-1251>Мир", "\xff\xfe\x1c\x04\x38\x04\x40\x04"} {
		check(t, HTML, saved, "[||]\nМир")
	}
	if Recognise("saved", []byte("\ufeff\n"+page)) != HTML || Recognise("A.HTM", nil) != HTML || Recognise("about-html.md", []byte(page)) != "" {
		t.Error("a page is told by its name, or else by its start")
	}
}

func wordFileOf(body string) string {
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for name, content := range map[string]string{
		"word/document.xml":  `<w:document xmlns:w="w"><w:body>` + body + `</w:body></w:document>`,
		"word/styles.xml":    `<styles><style styleId="berschrift2"><name val="heading 2"/></style></styles>`,
		"word/footnotes.xml": `<footnotes><p><r><t>A footnote</t></r></p></footnotes>`,
		"docProps/core.xml":  `<coreProperties><title>Mill</title><created>2020-01-01T00:00:00Z</created></coreProperties>`,
	} {
		must(io.WriteString(must(w.Create(name)), content))
	}
	must(0, w.Close())
	return packed.String()
}

const wordBody = `<w:p><w:pPr><w:pStyle w:val="berschrift2"/></w:pPr><w:r><w:t>Hours</w:t></w:r></w:p>
<w:p><w:r><w:t># Op</w:t></w:r><w:del><w:r><w:t>never</w:t></w:r></w:del><w:ins><w:r><w:t>ens</w:t><w:br/><w:t>at nine</w:t></w:r></w:ins></w:p>
<w:p><w:pPr><w:numPr><w:numId w:val="1"/></w:numPr></w:pPr><w:r><w:instrText>PAGE</w:instrText><w:t>rye</w:t></w:r></w:p>
<w:tbl><w:tr><w:tc><w:p><w:r><w:t>a|</w:t></w:r></w:p><w:p><w:r><w:t>b</w:t></w:r></w:p></w:tc><w:tc/></w:tr></w:tbl>`

func TestAWordFileGivesItsPresentText(t *testing.T) {
	file := wordFileOf(wordBody)
	check(t, DOCX, file, "[|Mill|2020-01-01T00:00:00Z]\n## Hours\n\n\\# Opens\nat nine\n\n- rye\n\n| a\\| b |  |\n|---|---|\n\nA footnote\n\n")
	check(t, DOCX, wordFileOf("<w:p>"), "! "+damaged(DOCX).Error())
	if RecogniseZip(strings.NewReader(file), int64(len(file))) != DOCX {
		t.Error("it is not told from another archive")
	}
}

func workbook() string {
	book := excelize.NewFile()
	must(0, book.SetSheetRow("Sheet1", "A1", &[]any{"text", "day", "cost", "zip"}))
	must(0, book.SetSheetRow("Sheet1", "A2", &[]any{"a, b", time.Date(2022, 3, 4, 0, 0, 0, 0, time.UTC), 1200.5, 7}))
	must(0, book.SetSheetRow("Sheet1", "A4", &[]any{"c"}))
	for cell, format := range map[string]string{"B2": "dd/mm/yy", "C2": `#,##0.00 "days"`, "D2": "00000"} {
		must(0, book.SetCellStyle("Sheet1", cell, cell, must(book.NewStyle(&excelize.Style{CustomNumFmt: &format}))))
	}
	must(book.NewSheet("Empty"))
	must(book.NewSheet("Old"))
	must(0, book.SetCellValue("Old", "A1", "x"))
	must(0, book.SetSheetVisible("Old", false))
	return must(book.WriteToBuffer()).String()
}

func TestAWorkbookGivesPlainValues(t *testing.T) {
	file := workbook()
	check(t, XLSX, file, "[Sheet1||]\ntext,day,cost,zip\n\"a, b\",2022-03-04,1200.5,00007\n,,,\nc,,,\n# the sheet \"Old\" is hidden, and is passed over\n")
	check(t, XLSX, file[:len(file)/2], "! "+damaged(XLSX).Error())
}

// pdfOf has a page for each content stream. It has no table of its objects, which a reader rebuilds.
func pdfOf(pages ...string) string {
	var kids, objects string
	for i, content := range pages {
		n := 10 + 2*i
		kids += fmt.Sprintf("%d 0 R ", n)
		objects += fmt.Sprintf("%d 0 obj<</Type/Page/Parent 2 0 R/MediaBox[0 0 600 800]/Resources<</Font<</F 3 0 R>>>>/Contents %d 0 R>>endobj\n", n, n+1)
		objects += fmt.Sprintf("%d 0 obj<</Length %d>>stream\n%s\nendstream endobj\n", n+1, len(content), content)
	}
	return fmt.Sprintf("%%PDF-1.4\n1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj\n2 0 obj<</Type/Pages/Count %d/Kids[%s]>>endobj\n", len(pages), kids) +
		"3 0 obj<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding/WinAnsiEncoding>>endobj\n4 0 obj<</CreationDate(D:20200101120000+01'00')>>endobj\n" +
		objects + "trailer<</Root 1 0 R/Info 4 0 R>>\n%%EOF\n"
}

const pdfPage = `BT /F 12 Tf 72 700 Td [(Caf\351)-400(op)20(ens at ni-)] TJ 0 -14 Td (ne) Tj ET`

func TestAPDFGivesItsTextLayer(t *testing.T) {
	const drawing = "0 0 9 9 re f"
	check(t, PDF, pdfOf(drawing, pdfPage), "# passed over 1 page with no text that can be read\n[||2020-01-01T12:00:00+01:00]\n\f\n\n\f\nCafé opens at nine\n")
	check(t, PDF, pdfOf(drawing), "! the PDF has no text that can be read, as a scan has none; run it through OCR first")
	check(t, PDF, "%PDF-1.4\n", "! "+damaged(PDF).Error())
}

// fuzzDocument requires text that is UTF-8, or an error. wrap puts the input where the reader looks.
func fuzzDocument(f *testing.F, kind Kind, seed string, wrap func(string) string) {
	f.Add(seed)
	f.Fuzz(func(t *testing.T, content string) {
		if got := convert(t, kind, wrap(content)); utf8.ValidString(content) && !utf8.ValidString(got) {
			t.Fatalf("got %q", got)
		}
	})
}

func asItIs(content string) string { return content }

func FuzzHTML(f *testing.F) { fuzzDocument(f, HTML, page, asItIs) }
func FuzzDOCX(f *testing.F) { fuzzDocument(f, DOCX, wordBody, wordFileOf) }
func FuzzXLSX(f *testing.F) { fuzzDocument(f, XLSX, workbook(), asItIs) }

func FuzzPDF(f *testing.F) {
	convert(f, PDF, pdfOf(pdfPage)) // PDFium takes longer to start than the fuzzer allows for one input
	fuzzDocument(f, PDF, pdfOf(pdfPage), asItIs)
}
