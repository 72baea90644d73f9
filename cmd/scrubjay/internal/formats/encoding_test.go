package formats

import (
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func saved(e encoding.Encoding, text string) string {
	out, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return out
}

func decoded(content, name string) (string, error) {
	r, err := decode(iotest.HalfReader(strings.NewReader(content)), name, func(string, ...any) {})
	if err != nil {
		return "", err
	}
	text, err := io.ReadAll(r)
	return string(text), err
}

func TestEncodingsGiveTheSameText(t *testing.T) {
	// The first accent comes after the first block, and the long line puts a cut inside a character.
	clean := strings.Repeat("plain words\n", peekSize/10) + strings.Repeat("é a", peekSize) + "\nMüller’s café – 5 €\n"
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, content := range map[string]string{
		"UTF-8": clean, "a mark": byteOrderMark + clean, "CRLF": crlf, "CR": strings.ReplaceAll(clean, "\n", "\r"), "DOS": crlf + "\x1a",
		"joined":       strings.ReplaceAll(clean, "\n", "\n"+byteOrderMark),
		"UTF-16LE":     saved(utf16.UTF16(utf16.LittleEndian, utf16.UseBOM), crlf),
		"UTF-16BE":     saved(utf16.UTF16(utf16.BigEndian, utf16.UseBOM), crlf),
		"bare UTF-16":  saved(utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM), crlf),
		"UTF-32":       saved(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean),
		"Windows-1252": saved(charmap.Windows1252, crlf),
	} {
		if got, err := decoded(content, ""); got != clean || err != nil {
			t.Errorf("%s: %d bytes for %d, %v", name, len(got), len(clean), err)
		}
	}
}

func TestOtherCodePagesNeedTheirName(t *testing.T) {
	for _, c := range []struct {
		name     string
		encoding encoding.Encoding
		text     string
	}{
		{"windows-1251", charmap.Windows1251, "Ада пьёт чай"},
		{"cp1250", charmap.Windows1250, "Była tu Małgosia"},
		{"MacRoman", charmap.Macintosh, "un café crème"},
		{"cp850", charmap.CodePage850, "Müller im Café"},
		{"shift_jis", japanese.ShiftJIS, "お茶を飲む"},
	} {
		content := "first\n" + saved(c.encoding, c.text)
		if _, err := decoded(content, ""); err == nil || !strings.Contains(err.Error(), "line 2 is not UTF-8") {
			t.Errorf("%s with no name: %v", c.name, err)
		}
		if got, err := decoded(content, c.name); got != "first\n"+c.text || err != nil {
			t.Errorf("%s: %q, %v", c.name, got, err)
		}
	}
	if CheckEncoding("klingon") == nil {
		t.Error("an unknown encoding is taken")
	}
}

func TestDamageCostsOneRow(t *testing.T) {
	checkExamples(t, "f.csv", []example{
		{name: "UTF-8", content: "text\ncafé\nbad \xff\nthé", want: []string{`{"text":"café"}`, "!3 it has bytes", `{"text":"thé"}`}},
		{name: "named", content: "text\na\nb\x81\n", options: Options{Encoding: "sjis"}, want: []string{`{"text":"a"}`, "!3 it has bytes"}},
		{name: "a guess is told", content: "text\ncaf\xe9", want: []string{`{"text":"café"}`, "# not UTF-8, so read as Windows-1252"}},
	})
}

func TestBinaryFilesAreNamed(t *testing.T) {
	for content, want := range map[string]string{"\xd0\xcf\x11\xe0": "old Excel", "\x1f\x8b\x08": "gunzip", "SJAYBACK\x01\x00\x00\x00": "scrubjay restore", "\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x01": "--encoding"} {
		if _, err := decoded(content, ""); !errors.Is(err, ErrBinary) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAFailedReadIsNotTheEnd(t *testing.T) {
	broken := errors.New("the disk failed")
	for _, name := range []string{"f.csv", "f.jsonl", "f.md"} {
		content := "text\n" + strings.Repeat(`"a"`+"\n", peekSize)
		if _, err := Read(File{Reader: io.MultiReader(strings.NewReader(content), iotest.ErrReader(broken)), Name: name, Source: "S"}, Options{}, &reading{}); !errors.Is(err, broken) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add("\xff\xfea\x00\r\x00\n\x00")
	f.Add("caf\xe9\r")
	f.Fuzz(func(t *testing.T, content string) {
		if text, _ := decoded(content, ""); strings.Contains(text, "\r") || len(text) > 3*len(content)+3 {
			t.Errorf("got %q", text)
		}
	})
}
