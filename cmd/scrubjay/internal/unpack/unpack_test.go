package unpack

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"strings"
	"testing"
)

func gzipped(t testing.TB, content []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(content)
	if err = errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return packed.Bytes()
}

func zipped(t testing.TB, names ...string) []byte {
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for _, name := range names {
		member, err := w.Create(name)
		if err == nil && !strings.HasSuffix(name, "/") {
			_, err = member.Write(make([]byte, 60))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return packed.Bytes()
}

func TestAGzipFileThatIsCutShortIsNoEnd(t *testing.T) {
	packed := gzipped(t, []byte("text"))
	content, err := NewBudget(100).Gzip(bytes.NewReader(packed[:len(packed)-4]))
	if err == nil {
		_, err = io.ReadAll(content)
	}
	if err == nil || !strings.Contains(err.Error(), "gzip file is damaged") || errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
}

func TestTheMembersOfAnArchiveShareItsBudget(t *testing.T) {
	packed := zipped(t, "../../a.md", "folder/", `folder\caf`+"\x82.md")
	members, err := NewBudget(100).Zip(bytes.NewReader(packed), int64(len(packed)))
	if err != nil || len(members) != 2 || members[0].Path != "a.md" || members[1].Path != "folder/café.md" {
		t.Fatalf("got %+v, %v", members, err)
	}
	for i, member := range members {
		content, _ := member.Open()
		if _, err := io.ReadAll(content); (err != nil) != (i == 1) || i == 1 && !strings.Contains(err.Error(), "unpacks to over 100 B") {
			t.Errorf("%s: %v", member.Path, err)
		}
	}
}

func FuzzGzip(f *testing.F) {
	const limit = 100
	f.Add(make([]byte, limit))
	f.Add(make([]byte, limit+1))
	f.Fuzz(func(t *testing.T, content []byte) {
		file, err := NewBudget(limit).Gzip(bytes.NewReader(gzipped(t, content)))
		if err != nil {
			t.Fatal(err)
		}
		got, err := io.ReadAll(file)
		if (err != nil) != (len(content) > limit) || err == nil && !bytes.Equal(got, content) {
			t.Fatalf("%d bytes unpacked to %d: %v", len(content), len(got), err)
		}
	})
}

func FuzzZip(f *testing.F) {
	const limit = 100
	f.Add(zipped(f, "a", "/b/../c"))
	f.Fuzz(func(t *testing.T, packed []byte) {
		members, _ := NewBudget(limit).Zip(bytes.NewReader(packed), int64(len(packed)))
		var total int64
		for _, member := range members {
			if content, err := member.Open(); err == nil {
				n, _ := io.Copy(io.Discard, content)
				total += n
			}
			if total > limit || !fs.ValidPath(member.Path) {
				t.Fatalf("%d bytes up to %q", total, member.Path)
			}
		}
	})
}
