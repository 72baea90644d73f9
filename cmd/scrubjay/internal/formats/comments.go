package formats

import (
	"bytes"
	"regexp"
	"strings"
)

// commentMark matches what opens a comment of HTML's or Obsidian's, and code, in which those are text.
var commentMark = regexp.MustCompile("<!--|%%|`+[^`]*`+")

// withoutComments returns what is left of a line after the comments that it has or continues.
func (d *document) withoutComments(text string) string {
	if d.commentEnd == "" && (!d.isNote || strings.HasPrefix(text, "    ") || !strings.Contains(text, "<!--") && !strings.Contains(text, "%%")) {
		return text
	}
	var kept strings.Builder
	for {
		if d.commentEnd != "" {
			_, rest, closed := strings.Cut(text, d.commentEnd)
			if !closed {
				return strings.TrimRight(kept.String(), " \t")
			}
			d.commentEnd, text = "", rest
			if kept.Len() == 0 || strings.HasSuffix(kept.String(), " ") {
				text = strings.TrimLeft(rest, " \t")
			}
		}
		at := commentMark.FindStringIndex(text)
		if at == nil {
			return strings.TrimRight(kept.String()+text, " \t")
		}
		kept.WriteString(text[:at[0]])
		mark, rest := text[at[0]:at[1]], text[at[1]:]
		d.commentEnd = d.endOfComment(mark, rest, kept.String())
		if d.commentEnd == "" {
			kept.WriteString(mark)
		}
		text = rest
	}
}

// endOfComment returns the mark that closes the comment which this one opens, or "" if it opens none.
// Within a line, a mark that is not closed is text, and so is the one in "100%% sure".
func (d *document) endOfComment(mark, rest, before string) string {
	end := map[string]string{"<!--": "-->", "%%": "%%"}[mark]
	following, _ := d.in.Peek(d.in.Buffered()) // they are there
	closedLater := (mark != "%%" || strings.HasSuffix(before, " ")) && bytes.Contains(following, []byte(end))
	if strings.TrimSpace(before) == "" || strings.Contains(rest, end) || closedLater {
		return end
	}
	return ""
}
