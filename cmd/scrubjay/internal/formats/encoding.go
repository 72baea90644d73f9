package formats

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// peekSize is how much of a file is looked at to judge it.
const peekSize = 64 << 10

// ErrBinary is the cause of the refusal of a file that is not text.
var ErrBinary = errors.New("it is not text")

const byteOrderMark = "\ufeff"

// marks are the byte-order marks. UTF-32 comes first, since its mark begins with UTF-16's.
var marks = []struct {
	bytes    string
	encoding encoding.Encoding
}{
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.UseBOM)},
	{"\xff\xfe", utf16.UTF16(utf16.LittleEndian, utf16.UseBOM)},
	{"\xfe\xff", utf16.UTF16(utf16.BigEndian, utf16.UseBOM)},
	{byteOrderMark, encoding.Nop},
}

// signatures are the first bytes of files that people mistake for text.
var signatures = []struct{ bytes, advice string }{
	{"\xd0\xcf\x11\xe0", "an old Excel or Word file, or one with a password; save it as .xlsx or .docx, without one"},
	{"\x1f\x8b", "compressed twice; unpack it with gunzip"},
	{"\x28\xb5\x2f\xfd", "compressed; unpack it with unzstd"},
	{"{\\rtf", "rich text; save it as plain text"},
	{"PAR1\x15", "a Parquet file; save it as JSON Lines or CSV"},
	{"SJAYBACK", "a backup; unpack it with scrubjay restore"},
	{"SQLite format 3\x00", "a database; export its rows as JSON Lines or CSV"},
}

// aliases are Python's names, where the registries lack them.
var aliases = map[string]string{
	"latin-1": "latin1", "cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "macroman": "macintosh", "mac-roman": "macintosh",
}

// CheckEncoding refuses a name that Options.Encoding cannot take.
func CheckEncoding(name string) error {
	_, err := encodingNamed(name)
	return err
}

// encodingNamed returns nil for no name.
func encodingNamed(name string) (encoding.Encoding, error) {
	name = strings.ToLower(name)
	switch name {
	case "":
		return nil, nil
	case "utf-8", "utf8", "utf-8-sig":
		return encoding.Nop, nil // a decoder would replace bad bytes, and their rows would pass
	}
	name = cmp.Or(aliases[name], name)
	if found, err := htmlindex.Get(name); err == nil && found != encoding.Replacement {
		return found, nil
	}
	if found, _ := ianaindex.IANA.Encoding(name); found != nil {
		return found, nil
	}
	return nil, fmt.Errorf("there is no encoding %q; the usual ones are utf-8, utf-16le, windows-1252, windows-1250, windows-1251, macintosh, shift_jis and gbk", name)
}

// Decode is decode for the readers of other packages.
func Decode(file io.Reader, encoding string, note func(string)) (io.Reader, error) {
	return decode(file, encoding, func(format string, args ...any) { note(fmt.Sprintf(format, args...)) })
}

// decode returns a file's text as UTF-8 with LF for line ends. A byte that is
// not valid stays invalid, so that only the row which holds it is refused.
func decode(file io.Reader, name string, note func(string, ...any)) (io.Reader, error) {
	named, err := encodingNamed(name)
	if err != nil {
		return nil, err
	}
	raw := bufio.NewReaderSize(file, peekSize)
	head, err := raw.Peek(peekSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	for _, s := range signatures {
		if bytes.HasPrefix(head, []byte(s.bytes)) {
			return nil, fmt.Errorf("%w but %s", ErrBinary, s.advice)
		}
	}
	n := &normalizer{in: raw, note: note, line: 1}
	if marked := markedEncoding(head); marked != nil {
		named = marked
	} else if named != nil && named != encoding.Nop {
		n.lossy = true
	} else if named == nil {
		named = unmarkedUTF16(head)
	}
	n.knownUTF8 = named != nil
	if n.knownUTF8 {
		n.in = bufio.NewReaderSize(named.NewDecoder().Reader(raw), peekSize)
	}
	head, _ = n.in.Peek(peekSize)
	if isBinary(head) {
		return nil, fmt.Errorf("%w; if it is, name its encoding with --encoding", ErrBinary)
	}
	return n, nil
}

func markedEncoding(head []byte) encoding.Encoding {
	for _, mark := range marks {
		if bytes.HasPrefix(head, []byte(mark.bytes)) {
			return mark.encoding
		}
	}
	return nil
}

// unmarkedUTF16 recognises UTF-16 by the zero halves of its ASCII characters.
func unmarkedUTF16(head []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	for side, order := range []utf16.Endianness{utf16.BigEndian, utf16.LittleEndian} {
		if zeros[side] > max(len(head)/8, 1) && zeros[1-side]*20 < zeros[side] {
			return utf16.UTF16(order, utf16.IgnoreBOM)
		}
	}
	return nil
}

// isBinary lets a stray control character pass, and the escapes of a terminal's log.
func isBinary(head []byte) bool {
	controls := 0
	for _, b := range head {
		if b < '\b' || '\r' < b && b < 0x1a {
			controls++
		}
	}
	return controls > 1 && controls*50 > len(head)
}

// normalizer makes text UTF-8 with LF line ends, a block at a time.
type normalizer struct {
	in   *bufio.Reader
	note func(string, ...any)
	// knownUTF8 says that the text is known to be UTF-8, so that a bad byte is damage.
	knownUTF8 bool
	// lossy says that U+FFFD stands for bytes that a named encoding does not have.
	lossy bool

	line  int
	ready []byte
	err   error
}

func (n *normalizer) Read(p []byte) (int, error) {
	for len(n.ready) == 0 {
		if n.err != nil {
			return 0, n.err
		}
		n.fill()
	}
	count := copy(p, n.ready)
	n.ready = n.ready[count:]
	return count, nil
}

func (n *normalizer) fill() {
	text, err := n.in.Peek(peekSize)
	n.err = err
	if err == nil {
		text = text[:safeCut(text)]
	}
	_, _ = n.in.Discard(len(text)) // they are buffered
	if err != nil {
		text = bytes.TrimRight(text, "\x1a") // DOS's end of file
	}
	text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	if n.lossy {
		text = bytes.ReplaceAll(text, []byte("\ufffd"), []byte("\xff"))
	}
	if !n.knownUTF8 {
		text = n.guess(text)
	}
	// Files that were concatenated have a byte-order mark where each began.
	n.ready = bytes.ReplaceAll(bytes.TrimPrefix(text, []byte(byteOrderMark)), []byte("\n"+byteOrderMark), []byte("\n"))
	n.line += bytes.Count(text, []byte("\n"))
}

// safeCut returns a length that splits neither a character nor a CRLF, and no line if it can.
func safeCut(text []byte) int {
	if end := bytes.LastIndexByte(text, '\n'); end >= 0 {
		return end + 1
	}
	cut := len(text) - 1
	for back := 0; back < utf8.UTFMax-1 && !utf8.RuneStart(text[cut]); back++ {
		cut--
	}
	return cut
}

// guess reads text that is not UTF-8 as Windows-1252 if it looks like that, and otherwise ends the file.
func (n *normalizer) guess(text []byte) []byte {
	first, bad, good := -1, 0, 0
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRune(text[i:])
		if size > 1 {
			good++
		} else if r == utf8.RuneError {
			bad++
			if first < 0 {
				first = i
			}
		}
		i += size
	}
	n.knownUTF8 = good > 0 && good >= bad
	if n.knownUTF8 || bad == 0 {
		return text
	}
	western, _ := charmap.Windows1252.NewDecoder().Bytes(text) // every byte decodes
	if good == 0 && looksWestern(string(western)) {
		n.note("not UTF-8, so read as Windows-1252; if letters look wrong, name the encoding with --encoding")
		return western
	}
	n.err = fmt.Errorf("line %d is not UTF-8; name the file's encoding with --encoding, such as windows-1252, windows-1250, windows-1251, macintosh or shift_jis",
		n.line+bytes.Count(text[:first], []byte("\n")))
	return nil
}

// looksWestern rejects what other code pages turn into under Windows-1252: runs
// of accented letters, and capitals or symbols inside words.
func looksWestern(text string) bool {
	const longestRun = 3
	runes := []rune(" " + text + " ")
	run := 0
	for i, r := range runes {
		if r < utf8.RuneSelf {
			run = 0
			continue
		}
		if r != '\u00a0' {
			run++
		}
		before, after := runes[i-1], runes[i+1]
		switch {
		case run > longestRun, r == utf8.RuneError, unicode.IsControl(r), strings.ContainsRune("ƒˆ˜¤¦¨¬¯¸", r):
			return false
		case unicode.IsUpper(r) && unicode.IsLower(before):
			return false
		case !unicode.IsLetter(r) && unicode.IsLetter(before) && unicode.IsLetter(after) && !strings.ContainsRune("’‘´–—…·\u00a0\u00ad", r):
			return false
		}
	}
	return true
}
