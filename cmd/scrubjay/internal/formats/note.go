package formats

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/nearest"
)

// This file reads what a note says of itself, in its name, its front matter and its tags.

// about is what all of a document's chunks share.
type about struct {
	// front becomes metadata of every chunk. Its tags are kept apart, since a chunk adds its own.
	front object
	tags  []string
	// times has the record's fields of time, and its thread.
	times Record
}

// notionID is what Notion's exports put after each page's name.
var notionID = regexp.MustCompile(` [0-9a-f]{32}$`)

// notionProperties returns the "Name: value" lines that Notion writes under a page's title, in place of front matter.
// They stay part of the text.
func (r *reader) notionProperties() (properties object) {
	head, _ := r.in.Peek(peekSize) // the next read has the error again
	title, rest, _ := strings.Cut(string(head), "\n\n")
	if !strings.HasPrefix(title, "# ") {
		return nil
	}
	for line := range strings.Lines(rest) {
		name, value, isProperty := strings.Cut(strings.TrimSpace(line), ": ")
		if !isProperty {
			break
		}
		properties.set(name, value)
	}
	return properties
}

// describe takes the front matter, which may be empty, and the file's name without its extension.
func (r *reader) describe(front object, name string) (a about, err error) {
	var properties object
	if notionID.MatchString(name) {
		name, properties = notionID.ReplaceAllString(name, ""), r.notionProperties()
	}
	if i := slices.IndexFunc(front, func(m member) bool { return sameName(m.name, "tags") || sameName(m.name, "tag") }); i >= 0 {
		a.tags = tagsOf(front[i])
		if len(a.tags) > 0 || isNull(front[i].value) || string(front[i].value) == "[]" {
			front = slices.Delete(front, i, i+1)
		}
	}
	switch title := front.getText("title"); {
	case name == "" || strings.EqualFold(title, name):
	case title == "":
		front = slices.DeleteFunc(front, func(m member) bool { return m.name == "title" && isScalar(m.value) })
		front.set("title", strings.ToValidUTF8(name, "\ufffd"))
	case !front.has("name"): // which is searched too
		front.set("name", strings.ToValidUTF8(name, "\ufffd"))
	}
	a.front, a.times.Thread = front, ThreadOf(r.source)
	zone := cmp.Or(r.Zone, time.UTC)
	times := []*time.Time{&a.times.CreatedAt, &a.times.UpdatedAt, &a.times.ExpiresAt}
	for i, field := range []string{r.Fields.CreatedAt, r.Fields.UpdatedAt, r.Fields.ExpiresAt} {
		*times[i], err = givenTime(front, field, zone)
		if err != nil {
			return a, err
		}
	}
	a.times.OccurredAt = a.times.CreatedAt
	if r.Fields.CreatedAt == "" {
		a.times.OccurredAt, _ = r.occurred(slices.Concat(front, properties), zone)
	}
	if a.times.OccurredAt.IsZero() && r.Fields.CreatedAt != None {
		a.times.OccurredAt = dateInName(name, zone)
	}
	a.times.UpdatedAt = cmp.Or(a.times.UpdatedAt, a.times.CreatedAt)
	return a, nil
}

// frontMatter leaves out the date if the file's name has one, since a document often keeps that of its template.
func (c Converted) frontMatter(name string) (front object) {
	if title := strings.Join(strings.Fields(c.Title), " "); title != "" {
		front.set("title", title[:min(len(title), maxChunk)])
	}
	if date := strings.TrimSpace(c.Date); date != "" && len(date) < longestHeading && dateInName(name, time.UTC).IsZero() {
		front.set("date", date)
	}
	return front
}

// givenTime reads the field that a flag names. A note may lack it.
func givenTime(front object, field string, zone *time.Location) (time.Time, error) {
	if field == "" || field == None {
		return time.Time{}, nil
	}
	front = slices.Clone(front)
	found := takePath(&front, field)
	text, _ := found.text() // what is no text is no time
	at, ok := parseTimeIn(text, zone)
	if !ok && !isNull(found.value) {
		return at, fmt.Errorf("%s in its front matter is not a time that can be read beyond doubt; %s", nearest.Quote(found.name), timeAdvice)
	}
	return at, nil
}

// namedDate matches 2024-03-09 anywhere in a name, and 20240309 or a Zettelkasten's 202403091530 at its start.
var namedDate = regexp.MustCompile(`(?:^|\D)((?:19|20)\d\d)[-_.](\d\d)[-_.](\d\d)(?:\D|$)|^((?:19|20)\d\d)(\d\d)(\d\d)(?:\d{4}|\d{6})?(?:\D|$)`)

func dateInName(name string, zone *time.Location) time.Time {
	match := namedDate.FindStringSubmatch(name)
	if match == nil {
		return time.Time{}
	}
	at, _ := parseTimeIn(match[1]+match[4]+"-"+match[2]+match[5]+"-"+match[3]+match[6], zone) // there may be no such day
	return at
}

// tagsOf reads a list, or a string such as "shop, paint" or "#shop #paint". It returns nothing for any other value, which then stays as it is.
func tagsOf(field member) (tags []string) {
	items := []member{field}
	if isList(field.value) {
		items = listItems(field.value)
	}
	for _, item := range items {
		text, err := item.text()
		if err != nil {
			return nil
		}
		parts := []string{text}
		if !isList(field.value) && strings.Contains(text, ",") {
			parts = strings.Split(text, ",")
		} else if !isList(field.value) {
			parts = strings.Fields(text)
		}
		tags = withTags(tags, parts...)
	}
	return tags
}

func withTags(tags []string, more ...string) []string {
	const most = 200
	tags = slices.Clip(tags)
	for _, tag := range more {
		tag = strings.TrimPrefix(strings.TrimSpace(tag), "#")
		if tag != "" && len(tags) < most && !slices.Contains(tags, tag) {
			tags = append(tags, tag)
		}
	}
	return tags
}

var (
	inlineTag = regexp.MustCompile(`(?:^|[ \t])#([\pL_][\pL\pM\pN_/-]*)`)
	codeSpan  = regexp.MustCompile("`+[^`]*`+")
)

// inlineTags returns the #tags of a chunk of Markdown that are not in code.
func inlineTags(text string) (tags []string) {
	if !strings.Contains(text, "#") {
		return nil
	}
	var code fence
	for line := range strings.Lines(text) {
		line = strings.TrimRight(line, " \n")
		if code.isOpen() {
			code.closeAt(line)
		} else if !code.openAt(line) && !strings.HasPrefix(line, "    ") {
			for _, match := range inlineTag.FindAllStringSubmatch(codeSpan.ReplaceAllString(line, "code"), -1) {
				tags = append(tags, match[1])
			}
		}
	}
	return tags
}
