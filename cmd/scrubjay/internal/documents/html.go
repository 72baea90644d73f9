package documents

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/JohannesKaufmann/dom"
	"github.com/JohannesKaufmann/html-to-markdown/v2/converter"
	"github.com/JohannesKaufmann/html-to-markdown/v2/plugin/base"
	"github.com/JohannesKaufmann/html-to-markdown/v2/plugin/commonmark"
	"github.com/JohannesKaufmann/html-to-markdown/v2/plugin/table"
	"golang.org/x/net/html"
	"golang.org/x/net/html/charset"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
)

// maxPage is lower than maxSize, since a page's tree takes many times its size.
const maxPage = 32 << 20

func (j Job) html(content []byte) error {
	if len(content) > maxPage {
		return errors.New("the web page is over 32 MiB; save it as text")
	}
	text, err := formats.Decode(bytes.NewReader(content), cmp.Or(j.Encoding, declaredEncoding(content)), j.Note)
	if err == nil {
		content, err = io.ReadAll(text)
	}
	if err != nil {
		return err
	}
	page, err := html.Parse(bytes.NewReader(content))
	if err != nil {
		return fmt.Errorf("the web page cannot be read: %w", err)
	}
	about := describePage(page)
	keepReadable(page)
	markdown, err := converter.NewConverter(converter.WithPlugins(
		base.NewBasePlugin(), commonmark.NewCommonmarkPlugin(),
		table.NewTablePlugin(table.WithHeaderPromotion(true), table.WithCellPaddingBehavior(table.CellPaddingBehaviorMinimal)),
	)).ConvertNode(page)
	if err != nil {
		return damaged(HTML)
	}
	return j.Part(Part{Reader: strings.NewReader(withoutEscapes.Replace(string(markdown))), Format: formats.Markdown, Converted: about})
}

// withoutEscapes undoes those escapes that only a renderer needs. A memory is read as it is, and a search for max_age should find it.
var withoutEscapes = strings.NewReplacer("&lt;", "<", "&gt;", ">", "&amp;", "&", `\_`, "_", `\[`, "[", "<!--THE END-->", "")

// declaredEncoding returns what a page says of itself, where that tells more than its bytes. People save pages again without changing the declaration.
func declaredEncoding(content []byte) string {
	_, name, _ := charset.DetermineEncoding(content, "")
	if utf8.Valid(content) || name == "utf-8" || name == "windows-1252" { // the last is also the answer where nothing is declared
		return ""
	}
	return name
}

func describePage(page *html.Node) (about formats.Converted) {
	for node := range page.Descendants() {
		name := dom.GetAttributeOr(node, "name", dom.GetAttributeOr(node, "property", ""))
		switch {
		case node.Type != html.ElementNode || node.Namespace != "":
		case node.Data == "title" && about.Title == "":
			about.Title = dom.CollectText(node)
		case node.Data == "meta" && about.Date == "" && slices.Contains([]string{"article:published_time", "date", "dcterms.created", "created"}, strings.ToLower(name)):
			about.Date = dom.GetAttributeOr(node, "content", "")
		}
	}
	return about
}

// keepReadable takes out of a page what is not its text: menus, hidden parts, and the addresses of pictures and of its own sections.
func keepReadable(page *html.Node) {
	for _, node := range dom.AllNodes(page) {
		if node.Type != html.ElementNode {
			continue
		}
		_, hidden := dom.GetAttribute(node, "hidden")
		style := strings.ReplaceAll(strings.ToLower(dom.GetAttributeOr(node, "style", "")), " ", "")
		href := dom.GetAttributeOr(node, "href", "")
		switch {
		case hidden, strings.Contains(style, "display:none"), dom.GetAttributeOr(node, "role", "") == "navigation",
			slices.Contains([]string{"nav", "svg", "template", "select", "title"}, node.Data):
			dom.RemoveNode(node)
		case node.Data == "img":
			dom.ReplaceNode(node, &html.Node{Type: html.TextNode, Data: dom.GetAttributeOr(node, "alt", "")})
		case node.Data == "a" && !strings.HasPrefix(href, "http") && !strings.HasPrefix(href, "mailto:"),
			slices.Contains([]string{"b", "strong", "i", "em"}, node.Data): // whose marks may fall inside a word
			dom.UnwrapNode(node)
		case node.Data == "td" || node.Data == "th" || node.Data == "summary": // or their words would run into the next
			node.AppendChild(&html.Node{Type: html.TextNode, Data: " "})
		}
	}
}
