package formats

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// The sizes of chunks, in bytes. A chunk is small enough to be about one thing, and for several to fit a reply.
const (
	// enough is the size from which a chunk ends with its paragraph.
	enough = 300
	// roomy is the most that a chunk of prose holds, and roomyCode the most where a cut would fall in fenced code.
	roomy     = 1500
	roomyCode = 4000
	// longestHeading bounds what each chunk repeats of a heading.
	longestHeading = 200
)

type heading struct {
	level, line int
	title       string
	// used says that some chunk carries it.
	used bool
}

// chunker packs paragraphs into chunks, each under the headings that lead to it.
type chunker struct {
	*reader
	// front is the file's front matter.
	front    object
	headings []heading

	// body holds whole paragraphs, and open the one being read. Each starts on the line beside it.
	body, open         string
	bodyLine, openLine int
	err                error
}

// add continues the open paragraph, and cuts it where it outgrows limit.
func (c *chunker) add(text string, line, limit int) {
	if c.open == "" {
		c.openLine = line
	}
	c.open += text
	if len(c.body)+len(c.open) > limit {
		c.flush()
	}
	for len(c.open) > limit {
		cut := cutPoint(c.open[:limit+1])
		c.emit(c.open[:cut], c.openLine)
		c.openLine += strings.Count(c.open[:cut], "\n")
		c.open = c.open[cut:]
	}
}

// cutPoint prefers the end of a line or a sentence to that of a word, in the second half of text.
func cutPoint(text string) int {
	for _, ends := range [][]string{{".\n", "\n- ", "\n* "}, {"\n"}, {". ", "? ", "! ", "。"}, {" "}} {
		best := 0
		for _, end := range ends {
			if i := strings.LastIndex(text, end); i >= 0 {
				best = max(best, i+len(strings.TrimRight(end, "-* ")))
			}
		}
		if best > len(text)/2 {
			return best
		}
	}
	return safeCut([]byte(text))
}

func (c *chunker) endParagraph() {
	if c.open == "" {
		return
	}
	if c.body == "" {
		c.bodyLine = c.openLine
	}
	c.body, c.open = c.body+c.open+"\n", ""
	// A line that ends in a colon introduces what follows.
	if len(c.body) >= enough && !strings.HasSuffix(c.body, ":\n\n") {
		c.flush()
	}
}

func (c *chunker) flush() {
	c.emit(c.body, c.bodyLine)
	c.body = ""
}

// enter starts a section. Level 0 ends them all.
func (c *chunker) enter(next heading) {
	c.endParagraph()
	c.flush()
	if n := len(c.headings); n > 0 && c.headings[n-1].level >= next.level && !c.headings[n-1].used {
		c.give("", c.headings[n-1].line) // a heading with nothing under it may be the whole note
	}
	c.headings = slices.DeleteFunc(c.headings, func(h heading) bool { return h.level >= next.level })
	if next.title == "" {
		return
	}
	whole := next.title
	if len(whole) > longestHeading {
		next.title = whole[:safeCut([]byte(whole[:longestHeading]))] + "…"
	}
	if c.headings = append(c.headings, next); next.title != whole {
		c.add(whole+"\n", next.line, roomy)
	}
}

func (c *chunker) emit(text string, line int) {
	if strings.TrimSpace(text) != "" {
		c.give(strings.TrimRight(strings.TrimLeft(text, "\n"), " \n"), line)
	}
}

func (c *chunker) give(text string, line int) {
	var titles []string
	for i := range c.headings {
		c.headings[i].used = true
		titles = append(titles, c.headings[i].title)
	}
	var metadata object
	if trail := strings.Join(titles, " > "); trail != "" && utf8.ValidString(trail) {
		metadata.set("heading", trail)
	}
	metadata.set("line", line)
	if c.err == nil {
		c.err = c.piece(Row{Line: line}, strings.Trim(strings.Join(titles, " > ")+"\n\n"+text, "\n"), append(metadata, c.front...))
	}
}
