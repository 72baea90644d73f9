package conversations

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strings"
)

// geminiRecord is a line of Gemini CLI's transcript: its header, a message, or a change to those before.
// An older transcript is one header, with all of the messages in it.
type geminiRecord struct {
	geminiMessage
	SessionID, Kind, ProjectHash string
	StartTime                    timestamp
	Messages                     []geminiMessage
	Set                          *geminiRecord `json:"$set"`
	RewindTo                     string        `json:"$rewindTo"`
}

type geminiMessage struct {
	ID, Type  string
	Timestamp timestamp
	// DisplayContent is what the user typed, where Content has the files that it names too.
	Content, DisplayContent content

	at Place
}

// geminiSession is a transcript as far as it has been replayed.
type geminiSession struct {
	header   geminiRecord
	messages []geminiMessage
}

func (in *input) gemini() error {
	buffered := bufio.NewReaderSize(in.file.Reader, HeadSize)
	in.file.Reader = buffered
	head, _ := buffered.Peek(HeadSize) // the next read has the error again
	firstLine, _, _ := bytes.Cut(bytes.TrimSpace(head), []byte("\n"))
	each := eachItem[geminiRecord]
	if json.Valid(firstLine) {
		each = eachLine[geminiRecord]
	}
	var session geminiSession
	if err := each(in, session.replay); err != nil {
		return err
	}
	if session.header.Kind == "subagent" {
		return nil
	}
	return in.emitAll(session.turns(cmp.Or(session.header.SessionID, in.baseName()), in.geminiFolder(session.header.ProjectHash)))
}

func (s *geminiSession) replay(at Place, record *geminiRecord) error {
	if record.Set != nil {
		record = record.Set
	}
	if record.SessionID != "" && s.header.SessionID == "" {
		s.header = geminiRecord{SessionID: record.SessionID, Kind: record.Kind, ProjectHash: record.ProjectHash, StartTime: record.StartTime}
	}
	if record.RewindTo != "" {
		if i := s.find(record.RewindTo); i >= 0 {
			s.messages = s.messages[:i]
		}
	}
	for _, m := range append(record.Messages, record.geminiMessage) {
		m.at = at
		if i := s.find(m.ID); i >= 0 { // a message is written again as it grows
			s.messages[i] = m
		} else if m.Type != "" {
			s.messages = append(s.messages, m)
		}
	}
	return nil
}

func (s *geminiSession) find(id string) int {
	if id == "" {
		return -1
	}
	return slices.IndexFunc(s.messages, func(m geminiMessage) bool { return m.ID == id })
}

// turns joins all that the model said in answer to one prompt, as the client does for its hooks.
func (s *geminiSession) turns(session, folder string) (turns []placedTurn) {
	for _, m := range s.messages {
		speaker, text := speakerOf(m.Type), string(cmp.Or(m.DisplayContent, m.Content))
		last := len(turns) - 1
		switch {
		case speaker == "" || strings.TrimSpace(text) == "":
		case speaker == Assistant && last >= 0 && turns[last].Speaker == Assistant:
			turns[last].Text += "\n\n" + text
		default:
			when := cmp.Or(m.Timestamp, s.header.StartTime).Time
			turns = append(turns, placedTurn{m.at, Turn{Session: session, Folder: folder, Speaker: speaker, Text: text, Time: when}})
		}
	}
	return turns
}
