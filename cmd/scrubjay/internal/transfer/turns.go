package transfer

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/conversations"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
)

// clientOf returns the client whose conversations a file holds, or "". Flags that describe another format rule that out.
func (f *file) clientOf(name string, head []byte) string {
	switch format := f.Options.Format; {
	case f.input.client != "":
		return f.input.client
	case len(f.Options.Fields.Text) > 0, format == "" && formats.OtherThanJSON(name), format != "" && !strings.HasPrefix(format, formats.JSON):
		return ""
	}
	return recogniseConversations(head, f.Options.Encoding)
}

func recogniseConversations(head []byte, encoding string) (client string) {
	text, err := formats.Decode(bytes.NewReader(head), encoding, func(string) {})
	if err != nil {
		return ""
	}
	decoded, _ := io.ReadAll(text) // the head may end within a character
	return conversations.Recognise(decoded)
}

func (f *file) readConversations(client string, in io.Reader) error {
	text, err := formats.Decode(in, f.Options.Encoding, f.Note)
	if err != nil {
		return err
	}
	return f.conversations.Read(client, f.input.asConversations(text), f)
}

func (i Input) asConversations(text io.Reader) conversations.File {
	file := conversations.File{Reader: text, Path: i.Source, Modified: i.modified}
	if i.folder != nil {
		file.Path = i.folder.wholePath(i.inside)
		file.Beside = func(relative string) ([]byte, error) {
			return i.folder.readSmall(path.Join(path.Dir(i.inside), relative))
		}
	}
	return file
}

// Unreadable is part of conversations.Sink.
func (f *file) Unreadable(at conversations.Place, err error) {
	f.refuse(f.nextEntry(at.Line, at.Item, nil), err.Error())
}

// Turn is part of conversations.Sink.
func (f *file) Turn(at conversations.Place, turn conversations.Turn) error {
	if f.input.client == "" { // an agent on this machine that names no project had none
		turn.Project = cmp.Or(turn.Project, f.Project)
	}
	if turn.IsOf(f.ExcludeProjects) {
		f.rows++
		f.done.Excluded++
		return f.ctx.Err()
	}
	records, secrets := turn.Records()
	for _, record := range records {
		e := f.nextEntry(at.Line, at.Item, &formats.Record{Record: record})
		e.turn, e.secrets, secrets = true, secrets, 0
		f.failure = f.addTurn(e)
		if f.failure != nil {
			return f.failure
		}
	}
	return f.ctx.Err()
}

func (f *file) addTurn(e entry) error {
	t, err := f.target(f.ctx, cmp.Or(f.Collection, conversations.Collection), nil)
	if err != nil {
		return err
	}
	if err := t.checkVector(e.Record); err != nil {
		f.refuse(e, err.Error())
		return nil
	}
	if earlier, _ := t.seen.add(e); earlier != nil { // a conversation that was resumed, or exported twice
		f.done.Repeated++
		return nil
	}
	return f.queue(f.ctx, t, e)
}

// Transcript is an agent's transcript on this machine.
type Transcript struct {
	Input
	// First is its first turn, which has no more than its client if the file cannot be read.
	First conversations.Turn
}

// Transcripts looks into each file as far as its first turn, to learn its project. It leaves out those that have no turn.
// One that cannot be read stays, so that the import reports it.
func Transcripts(found []conversations.Transcript, home string) (transcripts []Transcript) {
	reader := &conversations.Reader{Home: home}
	for _, t := range found {
		info, err := os.Stat(t.Path)
		if err != nil || !info.Mode().IsRegular() {
			continue
		}
		parent := diskFolder(filepath.Dir(t.Path), filepath.Dir(t.Path), "")
		input := parent.input(filepath.Base(t.Path))
		input.Size, input.modified, input.client = info.Size(), info.ModTime(), t.Client
		first := firstTurn{conversations.Turn{Client: t.Client}}
		if err := first.read(reader, input); err != nil {
			transcripts = append(transcripts, Transcript{input, first.turn})
		}
	}
	return transcripts
}

// firstTurn is a sink that stops at a file's first turn.
type firstTurn struct{ turn conversations.Turn }

var errFoundTurn = errors.New("the file has a turn")

// read returns nil only if the file holds no turn.
func (t *firstTurn) read(reader *conversations.Reader, input Input) error {
	content, err := input.open()
	if err != nil {
		return err
	}
	defer content.Close()
	return reader.Read(input.client, input.asConversations(content), t)
}

func (t *firstTurn) Turn(_ conversations.Place, turn conversations.Turn) error {
	t.turn, t.turn.Text = turn, ""
	return errFoundTurn
}

func (*firstTurn) Unreadable(conversations.Place, error) {}
