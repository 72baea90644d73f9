package transfer

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/conversations"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/documents"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/unpack"
)

// maxDepth is how many archives may lie one inside another. Notion's exports have two.
const maxDepth = 3

var errNotConversations = errors.New("it holds no conversation")

// readContent opens the file, finds out from its first bytes what it holds, and hands it to that reader.
// It returns the format if that is one of package formats.
func (f *file) readContent() (format string, err error) {
	content, err := f.input.open()
	if err != nil {
		return "", err
	}
	defer content.Close()
	counted := &progressReader{Reader: content, advance: f.Advance}
	if f.input.depth > 0 { // the archive's own bytes are counted
		counted.advance = func(int64) {}
	}
	onDisk, _ := content.(*os.File)
	in, name := bufio.NewReaderSize(counted, conversations.HeadSize), f.input.Name
	head, _ := in.Peek(conversations.HeadSize) // the next read has the error again
	if unpack.IsGzip(head) {
		unpacked, err := f.budget().Gzip(in)
		if err != nil {
			return "", err
		}
		onDisk, in, name = nil, bufio.NewReaderSize(unpacked, conversations.HeadSize), withoutGz(name)
		head, _ = in.Peek(conversations.HeadSize)
	}
	if unpack.IsZip(head) {
		err := withRandomAccess(in, onDisk, func(whole io.ReaderAt, size int64) (err error) {
			if kind := documents.RecogniseZip(whole, size); kind != "" {
				format, err = f.readDocument(kind, io.NewSectionReader(counted.at(whole), 0, size))
				return err
			}
			return f.readArchive(counted.at(whole), size)
		})
		return format, err
	}
	if kind := documents.Recognise(name, head); kind == documents.PDF || kind == documents.HTML && f.Options.Format == "" {
		return f.readDocument(kind, in)
	}
	if client := f.clientOf(name, head); client != "" {
		return "", f.readConversations(client, in)
	}
	if f.input.inChatExport {
		return "", errNotConversations
	}
	return formats.Read(formats.File{Reader: in, Name: name, Source: f.input.Source, Title: f.input.title()}, f.Options, f)
}

// readDocument hands each part of a document to the reader of its format. A sheet that cannot be read does not stop the others.
func (f *file) readDocument(kind documents.Kind, in io.Reader) (format string, _ error) {
	job := documents.Job{Encoding: f.Options.Encoding, Note: f.Note, Part: func(part documents.Part) (err error) {
		options, sink := f.Options, f
		options.Format, options.Encoding = part.Format, "utf-8"
		if part.Sheet != "" {
			sink = &file{importer: f.importer, ctx: f.ctx, input: f.input}
			sink.input.Name += "[" + part.Sheet + "]"
		}
		format, err = formats.Read(formats.File{Reader: part, Source: f.input.Source, Title: f.input.title(), Converted: &part.Converted}, options, sink)
		if sink != f {
			f.rows++
			f.failure = sink.finish(format, err)
			return f.failure
		}
		return err
	}}
	err := job.Convert(f.ctx, kind, in)
	return format, err
}

// budget bounds what the file unpacks to, together with any archive that it lies in.
func (f *file) budget() *unpack.Budget {
	if f.input.budget == nil {
		f.input.budget = unpack.NewBudget(unpack.MaxBytes)
	}
	return f.input.budget
}

// withRandomAccess gives fn the whole of a file. One that is not on disk is first copied to a temporary file, which only the user can read.
func withRandomAccess(in io.Reader, onDisk *os.File, fn func(whole io.ReaderAt, size int64) error) error {
	if onDisk == nil {
		temporary, err := os.CreateTemp("", "scrubjay-import-")
		if err != nil {
			return fmt.Errorf("it needs a temporary file: %v", err) //nolint:errorlint // its path is to stay in the message
		}
		_ = os.Remove(temporary.Name()) // so that a killed process leaves none, where the system allows that
		defer os.Remove(temporary.Name())
		defer temporary.Close()
		if _, err := io.Copy(temporary, in); err != nil {
			return err
		}
		onDisk = temporary
	}
	info, err := onDisk.Stat()
	if err != nil {
		return err
	}
	return fn(onDisk, info.Size())
}

// readArchive imports the files of a ZIP archive, as those of a folder.
func (f *file) readArchive(whole io.ReaderAt, size int64) error {
	if f.input.depth >= maxDepth {
		return fmt.Errorf("it is an archive inside %d others; unpack it yourself and import the result", maxDepth)
	}
	members, err := f.budget().Zip(whole, size)
	if err != nil {
		return err
	}
	inputs := f.inputsOf(members)
	if len(inputs) == 0 {
		return errors.New("the archive has no file to import; --format reads files whatever their extensions")
	}
	f.rows, f.failure = len(inputs), f.readEach(f.ctx, inputs)
	return f.failure
}

func (f *file) inputsOf(members []unpack.Member) (inputs []Input) {
	archive := &folder{name: f.input.Name, source: f.input.Source + "/", separator: "/", members: map[string]unpack.Member{}}
	skipped := skipList{}
	for _, member := range members {
		archive.members[member.Path] = member
		if why, inside := reasonInArchive(member, f.Options.Format != ""); why != "" {
			skipped.add(why, inside)
			continue
		}
		input := archive.input(member.Path)
		input.open, input.modified, input.anonymous = member.Open, member.Modified, f.input.anonymous
		input.budget, input.depth = f.budget(), f.input.depth+1
		inputs = append(inputs, input)
	}
	inputs = chooseFromExports(inputs, skipped)
	skipped.report(archive.name, f.note)
	return inputs
}

// reasonInArchive says why a member is skipped, and which part of its path is the cause. An archive in an archive is read.
func reasonInArchive(member unpack.Member, anyExtension bool) (why, inside string) {
	parts := strings.Split(member.Path, "/")
	for i, part := range parts {
		if why := reasonByName(part, i < len(parts)-1, anyExtension); why != "" && why != skipArchive {
			return why, path.Join(parts[:i+1]...)
		}
	}
	if !member.Regular {
		return skipSpecial, member.Path
	}
	return "", ""
}

// progressReader reports the bytes that are read through it.
type progressReader struct {
	io.Reader
	advance func(int64)
}

func (p *progressReader) Read(b []byte) (int, error) {
	n, err := p.Reader.Read(b)
	p.advance(int64(n))
	return n, err
}

// at reports the bytes that are read of the same file in another order.
func (p *progressReader) at(whole io.ReaderAt) io.ReaderAt { return progressReaderAt{whole, p.advance} }

type progressReaderAt struct {
	io.ReaderAt
	advance func(int64)
}

func (p progressReaderAt) ReadAt(b []byte, offset int64) (int, error) {
	n, err := p.ReaderAt.ReadAt(b, offset)
	p.advance(int64(n))
	return n, err
}
