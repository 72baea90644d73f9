package formats

import (
	"bufio"
	"errors"
	"io"
	"regexp"
	"strings"
)

var (
	atxHeading = regexp.MustCompile(`^ {0,3}(#{1,6})(?:[ \t\x{a0}]+(.*?))?(?:[ \t]+#+)?$`)
	underline  = regexp.MustCompile(`^ {0,3}(=+|-+)$`)
	rule       = regexp.MustCompile(`^ {0,3}(-{3,}|\*{3,}|_{3,})$`)
	// fenceStart allows any indent and a list's marker, as code inside a list has.
	fenceStart = regexp.MustCompile("^\\s*(?:(?:[-*+]|\\d+[.)])\\s+)?(?:(`{3,})[^`]*|(~{3,}).*)$")
	// tableRule is the line under a table's header.
	tableRule = regexp.MustCompile(`^ {0,3}\|?\s*:?-+:?\s*(\|\s*:?-+:?\s*)*\|?$`)
	// notTitle matches the start of code, a list, a quote, a table or HTML. Dashes under such a line do not make it a heading.
	notTitle = regexp.MustCompile(`^(\s{4}|\s*([-*+]\s|\d+[.)]\s|[>|<]))`)
)

// fence is the run of backticks or tildes that opened the code being read, or "".
type fence string

func (f fence) isOpen() bool { return f != "" }

// openAt reports whether a line opens code.
func (f *fence) openAt(line string) bool {
	if match := fenceStart.FindStringSubmatch(line); match != nil {
		*f = fence(match[1] + match[2])
	}
	return f.isOpen()
}

// closeAt reports whether a line closes the code.
func (f *fence) closeAt(line string) bool {
	if marks := strings.TrimSpace(line); strings.HasPrefix(marks, string(*f)) && strings.Trim(marks, string(*f)[:1]) == "" {
		*f = ""
	}
	return !f.isOpen()
}

// document is the state of a Markdown file. A parser that builds a tree would need the whole file in memory.
type document struct {
	chunker
	code fence
	// commentEnd is the mark that closes the comment being read: HTML's or Obsidian's.
	commentEnd string
	// withoutBody is stored of a note that has no body: its front matter, under its name.
	withoutBody string
}

// begin reads what a document says of itself, and returns the first line of its body.
func (d *document) begin(file File) (line int, err error) {
	var front object
	if d.isNote {
		front, line = d.frontMatter()
		d.withoutBody = front.prose()
	} else if file.Converted != nil {
		front = file.Converted.frontMatter(file.Title)
	}
	if title := front.getText("title"); title != "" {
		// The title heads every chunk, until a heading of the first level takes its place.
		d.startSection(heading{level: 1, line: 1, title: strings.Join(strings.Fields(title), " "), used: true})
	} else if d.isNote {
		d.withoutBody = notionID.ReplaceAllString(file.Title, "") + "\n\n" + d.withoutBody
	}
	d.about, err = d.describe(front, file.Title)
	return line + 1, err
}

// prose reads Markdown or plain text.
func (r *reader) prose(markdown bool, file File) error {
	d := &document{chunker: chunker{reader: r, isNote: markdown && file.Converted == nil}}
	line, err := d.begin(file)
	if err != nil {
		return err
	}
	for atLineStart := true; d.err == nil; {
		part, err := r.in.ReadSlice('\n')
		text, long := string(part), errors.Is(err, bufio.ErrBufferFull)
		switch trimmed := strings.TrimRight(text, " \t\n"); {
		case err != nil && !long && !errors.Is(err, io.EOF):
			return err
		case d.commentEnd != "" && (long || !atLineStart):
			d.add(d.withoutComments(text), line, maxChunk)
		case long:
			d.add(text, line, maxChunk)
		case !atLineStart:
			d.add(trimmed+"\n", line, maxChunk)
		case trimmed == PageBreak && file.Converted != nil:
			d.endParagraph()
			d.flush()
			d.page++
		case markdown:
			d.markdownLine(trimmed, line)
		default:
			d.plainLine(trimmed, line)
		}
		if errors.Is(err, io.EOF) {
			break
		}
		atLineStart = !long
		if atLineStart {
			line++
		}
	}
	d.finish()
	return d.err
}

func (d *document) finish() {
	if d.commentEnd != "" {
		d.note("a comment has no closing %s, so the rest of the file is left out", d.commentEnd)
	}
	d.startSection(heading{})
	if len(d.pieces) == 0 {
		d.emit(d.withoutBody, 1)
	}
}

func (d *document) plainLine(text string, line int) {
	if strings.TrimSpace(text) == "" {
		d.endParagraph()
	} else {
		d.add(text+"\n", line, maxChunk)
	}
}

func (d *document) markdownLine(text string, line int) {
	if d.code.isOpen() {
		if d.code.closeAt(text) {
			d.paragraph += text + "\n" // past the limit, if need be
			d.endParagraph()
		} else {
			d.add(text+"\n", line, maxCodeChunk)
		}
		return
	}
	text = d.withoutComments(text)
	if d.code.openAt(text) {
		d.startBlock(len(d.paragraph), text+"\n", string(d.code))
		d.add(text+"\n", line, maxCodeChunk)
	} else if strings.Contains(text, "|") && tableRule.MatchString(text) && d.paragraph != "" {
		headerStart := strings.LastIndexByte(strings.TrimSuffix(d.paragraph, "\n"), '\n') + 1
		d.startBlock(headerStart, d.paragraph[headerStart:]+text+"\n", "")
		d.add(text+"\n", line, maxChunk)
	} else if match := atxHeading.FindStringSubmatch(text); match != nil {
		d.startSection(heading{level: len(match[1]), line: line, title: strings.TrimSpace(match[2])})
	} else if underline.MatchString(text) && strings.Count(d.paragraph, "\n") == 1 && d.paragraphLine == line-1 && !notTitle.MatchString(d.paragraph) {
		above := heading{level: 1, line: d.paragraphLine, title: strings.TrimSpace(d.paragraph)}
		d.paragraph = ""
		if strings.HasSuffix(text, "-") {
			above.level = 2
		}
		d.startSection(above)
	} else if rule.MatchString(text) {
		d.endParagraph()
		d.flush()
	} else {
		d.plainLine(text, line)
	}
}
