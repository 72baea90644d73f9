package documents

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
	"github.com/scrubjay-mcp/scrubjay/internal/nearest"
)

func (j Job) xlsx(content []byte) error {
	// With both limits equal, the library writes no temporary file.
	book, err := excelize.OpenReader(bytes.NewReader(content), excelize.Options{UnzipSizeLimit: maxSize, UnzipXMLSizeLimit: maxSize})
	if err != nil && strings.Contains(err.Error(), "size exceeds") {
		return errWorkbookTooLarge
	}
	if err != nil || usePlainFormats(book) != nil {
		return damaged(XLSX)
	}
	defer book.Close()
	for _, sheet := range book.GetSheetList() {
		if visible, _ := book.GetSheetVisible(sheet); !visible {
			j.Note(fmt.Sprintf("the sheet %s is hidden, and is passed over", nearest.Quote(sheet)))
			continue
		}
		table, err := sheetAsCSV(book, sheet)
		if err == nil && table.Len() > 0 {
			err = j.Part(Part{Reader: table, Format: formats.CSV, Sheet: sheet})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

var errWorkbookTooLarge = errors.New("the workbook unpacks to over 128 MiB; save its sheets as CSV, which may be of any size")

const (
	dateAndTime = "yyyy-mm-dd hh:mm:ss"
	timeOfDay   = "[hh]:mm:ss"
)

// usePlainFormats changes how the workbook in memory shows its numbers. A format such as 03/04/22 or 1,200 € is for one country's readers.
func usePlainFormats(book *excelize.File) error {
	if book.Styles == nil || book.Styles.CellXfs == nil {
		return nil
	}
	plainStyles := map[string]int{}
	for id := range len(book.Styles.CellXfs.Xf) {
		style, err := book.GetStyle(id)
		if err != nil {
			return err
		}
		format := plainFormat(style)
		if _, made := plainStyles[format]; !made {
			plainStyles[format], err = book.NewStyle(&excelize.Style{CustomNumFmt: &format})
		}
		if err != nil {
			return err
		}
		styles := book.Styles.CellXfs.Xf
		styles[id].NumFmtID = styles[plainStyles[format]].NumFmtID
	}
	return nil
}

// formatLiterals matches the parts of a number format that are no placeholders: quoted text, escapes, colours and locales.
var formatLiterals = regexp.MustCompile(`"[^"]*"|\\.|\[[^\]]*\]`)

// plainFormat goes by the numbers of the built-in formats in ECMA-376, 18.8.30.
func plainFormat(style *excelize.Style) string {
	custom, id := "", style.NumFmt
	if style.CustomNumFmt != nil {
		custom, id = strings.ToLower(formatLiterals.ReplaceAllString(*style.CustomNumFmt, "")), 0
	}
	switch {
	case slices.Contains([]int{18, 19, 20, 21, 45, 46, 47}, id), strings.Contains(custom, ":") && !strings.ContainsAny(custom, "dy"):
		return timeOfDay
	case 14 <= id && id <= 22, 27 <= id && id <= 36, 50 <= id && id <= 58, strings.ContainsAny(custom, "dy"):
		return dateAndTime
	case len(custom) > 1 && strings.Trim(custom, "0") == "": // a code with leading zeros
		return custom
	}
	return "General"
}

// sheetAsCSV pads the rows to one width, as a spreadsheet does. A line's number is its row's, but for line breaks inside cells.
func sheetAsCSV(book *excelize.File, sheet string) (*bytes.Buffer, error) {
	reader, err := book.Rows(sheet)
	if err != nil {
		return nil, damaged(XLSX)
	}
	defer reader.Close()
	var rows [][]string
	width, size := 0, 0
	for reader.Next() {
		cells, err := reader.Columns()
		if err != nil {
			return nil, damaged(XLSX)
		}
		for i, cell := range cells {
			if day, atMidnight := strings.CutSuffix(cell, " 00:00:00"); atMidnight && len(day) == len("yyyy-mm-dd") {
				cells[i] = day
			}
			size += len(cell)
		}
		rows, width = append(rows, cells), max(width, len(cells))
		if size+len(rows)*width > maxSize { // one shared string may fill any number of cells
			return nil, errWorkbookTooLarge
		}
	}
	if reader.Error() != nil {
		return nil, damaged(XLSX)
	}
	table := new(bytes.Buffer)
	if width == 0 {
		return table, nil
	}
	out := csv.NewWriter(table)
	for _, cells := range rows {
		_ = out.Write(append(cells, make([]string, width-len(cells))...)) // a buffer takes everything
	}
	out.Flush()
	return table, nil
}
