package formats

import (
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// The sizes of chunks, in bytes. A chunk is small enough to be about one thing, and for several to fit a reply.
const (
	// minChunk is the size from which a chunk ends with its paragraph.
	minChunk = 300
	// maxChunk is the most that a chunk of prose holds. maxCodeChunk applies where a cut would fall in fenced code.
	maxChunk     = 1500
	maxCodeChunk = 4000
	// longestHeading bounds what each chunk repeats of a heading.
	longestHeading = 200
)

type heading struct {
	level, line int
	title       string
	// used says that some chunk carries it.
	used bool
}

// block is a table or fenced code in the open paragraph. A chunk that ends within it
// gets its closing, and the next gets its opening again, so that each stands alone.
type block struct {
	// start is its place in the paragraph.
	start            int
	opening, closing string
	// repeatedLines counts those that the paragraph starts with, and the file does not have there.
	repeatedLines int
}

// chunker packs paragraphs into chunks, each under the headings that lead to it.
type chunker struct {
	*reader
	about
	// isNote says that a person wrote it in Markdown, so that it may have front matter, comments and tags.
	isNote bool
	// page is 0 in a document that has none.
	page     int
	headings []heading
	block    block
	// written counts the chunks so far.
	written int

	// body holds the finished paragraphs of the next chunk, and paragraph the one being read.
	// bodyLine and paragraphLine are where they start.
	body, paragraph         string
	bodyLine, paragraphLine int
	err                     error
}

// add continues the open paragraph, and cuts it where it outgrows limit.
func (c *chunker) add(text string, line, limit int) {
	if c.paragraph == "" {
		c.paragraphLine = line
	}
	c.paragraph += text
	if len(c.body)+len(c.paragraph) > limit {
		c.flush()
	}
	for len(c.paragraph) > limit {
		c.cutParagraph(cutPoint(c.paragraph[:limit+1]))
	}
}

func (c *chunker) cutParagraph(cut int) {
	b := &c.block
	if b.start < cut && cut <= b.start+len(b.opening) {
		cut = b.start // which is not 0, as an opening is shorter than any cut
	}
	before, after := c.paragraph[:cut], c.paragraph[cut:]
	line := c.paragraphLine
	c.paragraphLine += strings.Count(before, "\n") - b.repeatedLines
	if b.opening != "" && b.start < cut {
		before, after = strings.TrimSuffix(before, "\n")+"\n"+b.closing, b.opening+after
		b.repeatedLines = strings.Count(b.opening, "\n")
	}
	c.emit(before, line)
	c.paragraph, b.start = after, max(b.start-cut, 0)
}

func (c *chunker) startBlock(start int, opening, closing string) {
	if len(opening) < maxChunk/2 { // or else a chunk could be all opening
		c.block = block{start, opening, closing, c.block.repeatedLines}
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
	c.block = block{}
	if c.paragraph == "" {
		return
	}
	if c.body == "" {
		c.bodyLine = c.paragraphLine
	}
	c.body, c.paragraph = c.body+c.paragraph+"\n", ""
	// A line that ends in a colon introduces what follows.
	if len(c.body) >= minChunk && !strings.HasSuffix(c.body, ":\n\n") {
		c.flush()
	}
}

func (c *chunker) flush() {
	c.emit(c.body, c.bodyLine)
	c.body = ""
}

// startSection starts a section under a new heading. A heading of level 0 ends all sections.
func (c *chunker) startSection(next heading) {
	c.endParagraph()
	c.flush()
	if n := len(c.headings); n > 0 && c.headings[n-1].level >= next.level && !c.headings[n-1].used {
		c.writeChunk("", c.headings[n-1].line) // a heading with nothing under it may be the whole note
	}
	c.headings = slices.DeleteFunc(c.headings, func(h heading) bool { return h.level >= next.level })
	if next.title == "" {
		return
	}
	whole := next.title
	if len(whole) > longestHeading {
		next.title = whole[:safeCut([]byte(whole[:longestHeading]))] + "…"
	}
	c.headings = append(c.headings, next)
	if next.title != whole {
		c.add(whole+"\n", next.line, maxChunk)
	}
}

// emit writes a chunk, unless the text is blank.
func (c *chunker) emit(text string, line int) {
	if strings.TrimSpace(text) != "" {
		c.writeChunk(strings.TrimRight(strings.TrimLeft(text, "\n"), " \n"), line)
	}
}

// writeChunk sends one chunk to the sink, with its headings before the text.
func (c *chunker) writeChunk(text string, line int) {
	var titles []string
	for i := range c.headings {
		c.headings[i].used = true
		titles = append(titles, c.headings[i].title)
	}
	var metadata object
	if path := strings.Join(titles, " > "); path != "" && utf8.ValidString(path) {
		metadata.set("heading", path)
	}
	if c.page > 0 {
		metadata.set("page", c.page)
	} else {
		metadata.set("line", line)
	}
	metadata = append(metadata, c.front...)
	tags := c.tags
	if c.isNote {
		tags = withTags(tags, inlineTags(text)...)
	}
	if len(tags) > 0 {
		metadata.set("tags", tags)
	}
	times := c.times
	times.OccurredAt = OccurredAt(times.OccurredAt, c.written)
	c.written++
	if c.err == nil {
		c.err = c.piece(Row{Line: line}, times, strings.Trim(strings.Join(titles, " > ")+"\n\n"+text, "\n"), metadata)
	}
}

// OccurredAt returns the time of a document's chunk, counted from 0. A thread is ordered by time. So each chunk
// is a microsecond later than the one before, which keeps one that an edit adds in its place.
func OccurredAt(document time.Time, chunk int) time.Time {
	if document.IsZero() {
		return document
	}
	return document.Add(time.Duration(chunk) * time.Microsecond)
}
