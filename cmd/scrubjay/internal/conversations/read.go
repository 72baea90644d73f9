package conversations

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
	"time"
)

// File is an export or a transcript, as UTF-8.
type File struct {
	io.Reader
	// Path has forward slashes. Some formats keep the name of the conversation, channel or project only there.
	Path     string
	Modified time.Time
	// Beside reads a small file by its path from this one's folder. It may be nil.
	Beside func(relative string) ([]byte, error)
}

// Sink takes what Read finds. An error of Turn ends the reading.
type Sink interface {
	Turn(Place, Turn) error
	// Unreadable reports a line or a conversation that is passed over.
	Unreadable(Place, error)
}

// Place is a line of a file, or else an item of its list. Both count from 1.
type Place struct{ Line, Item int }

// Reader reads any number of files. It remembers what they share, such as the names in a Slack export.
type Reader struct {
	// Home is the user's home folder, which is no project.
	Home string

	projects   map[string]string
	slackUsers map[string]map[string]string
}

// Read gives sink the turns of a file that Recognise has named. It holds one conversation at a time.
func (r *Reader) Read(client string, file File, sink Sink) error {
	in := &input{Reader: r, file: file, sink: sink, client: client}
	switch client {
	case ChatGPT:
		return eachItem(in, in.chatGPT)
	case ClaudeAI:
		return eachItem(in, in.claudeAI)
	case ClaudeCode:
		return in.claudeCode()
	case Codex:
		return in.codex()
	case Gemini:
		return in.gemini()
	case Cursor:
		return in.cursor()
	case Slack:
		return in.slack()
	}
	return fmt.Errorf("there is no reader for %q", client)
}

// input is the state of one Read.
type input struct {
	*Reader
	file   File
	sink   Sink
	client string
	// last is the turn before, and said counts how often each thing has been said.
	last Turn
	said map[string]int
}

// placedTurn is a turn that waits for the rest of its file.
type placedTurn struct {
	Place
	Turn
}

// emit passes on a turn, unless nothing in it was spoken.
func (in *input) emit(at Place, turn Turn) error {
	turn.Client, turn.Project = in.client, in.ProjectOf(turn.Folder)
	spoken := turn.spoken()
	if spoken == "" {
		return nil
	}
	if turn.Time.Unix() <= 0 || turn.Time.UTC().Year() > 9999 {
		turn.Time = time.Time{}
	}
	// A thread is ordered by time, so a missing time, or a clock that stepped back, must not move a turn.
	if turn.Session == in.last.Session && turn.Time.Before(in.last.Time) {
		turn.Time = in.last.Time
	}
	if turn.messageID == "" {
		if in.said == nil {
			in.said = map[string]int{}
		}
		key := digest(turn.Session, turn.Speaker, withoutSpace(spoken))
		turn.repeat = in.said[key]
		in.said[key]++
	}
	in.last = turn
	return in.sink.Turn(at, turn)
}

func (in *input) emitAll(turns []placedTurn) error {
	for _, t := range turns {
		if err := in.emit(t.Place, t.Turn); err != nil {
			return err
		}
	}
	return nil
}

// baseName is the file's name without its extensions.
func (in *input) baseName() string {
	name, _, _ := strings.Cut(path.Base(in.file.Path), ".")
	return name
}

// maxValue bounds a conversation of an export, and a line of a transcript.
const maxValue = 64 << 20

var errTooLarge = errors.New("it is over 64 MiB")

// eachLine decodes each line of JSON Lines. A last line that is cut short is no error, since its writer may still be at work.
func eachLine[T any](in *input, fn func(Place, *T) error) error {
	lines := bufio.NewReaderSize(in.file, 64<<10)
	var line []byte
	for at := (Place{Line: 1}); ; at.Line++ {
		var ended error
		line, ended = readLine(lines, line[:0])
		if ended != nil && !errors.Is(ended, io.EOF) {
			return ended
		}
		var value T
		switch {
		case len(line) > maxValue:
			in.sink.Unreadable(at, errTooLarge)
		case len(bytes.TrimSpace(line)) == 0:
		case isMalformed(json.Unmarshal(line, &value)):
			if ended == nil {
				in.sink.Unreadable(at, errors.New("it is not JSON"))
			}
		default:
			if err := fn(at, &value); err != nil {
				return err
			}
		}
		if errors.Is(ended, io.EOF) {
			return nil
		}
	}
}

// readLine appends the next line to line. It stops appending, but reads on, once that is over maxValue.
func readLine(in *bufio.Reader, line []byte) ([]byte, error) {
	for {
		part, err := in.ReadSlice('\n')
		if len(line) <= maxValue {
			line = append(line, part...)
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			return line, err
		}
	}
}

// isMalformed forgives a field of another type, which decoding leaves empty. Clients change the fields that we do not need, without notice.
func isMalformed(err error) bool {
	_, otherType := errors.AsType[*json.UnmarshalTypeError](err)
	return err != nil && !otherType
}

// eachItem decodes each item of a JSON list, or each object where they stand alone.
func eachItem[T any](in *input, fn func(Place, *T) error) error {
	buffered := bufio.NewReader(in.file)
	head, _ := buffered.Peek(buffered.Size()) // the next read has the error again
	bounded := &io.LimitedReader{R: buffered, N: maxValue}
	decoder := json.NewDecoder(bounded)
	inList := bytes.HasPrefix(bytes.TrimSpace(head), []byte("["))
	if inList {
		if _, err := decoder.Token(); err != nil {
			return err
		}
	}
	at := Place{Item: 1}
	for ; decoder.More(); at.Item++ {
		var value T
		if err := decoder.Decode(&value); isMalformed(err) {
			return listError(at, bounded.N == 0, err)
		}
		if err := fn(at, &value); err != nil {
			return err
		}
		bounded.N = maxValue
	}
	_, err := decoder.Token()
	if err == nil && inList || errors.Is(err, io.EOF) && !inList {
		return nil
	}
	return listError(at, false, err)
}

// listError says why a list cannot be read on. It quotes nothing of the file.
func listError(at Place, tooLarge bool, err error) error {
	_, badSyntax := errors.AsType[*json.SyntaxError](err)
	switch {
	case tooLarge:
		err = errTooLarge
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		err = errors.New("the file is cut short")
	case badSyntax, err == nil:
		err = errors.New("it is not JSON")
	}
	return fmt.Errorf("stopped at item %d: %w", at.Item, err)
}
