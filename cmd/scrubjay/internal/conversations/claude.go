package conversations

import (
	"cmp"
	"errors"
)

// claudeAIConversation is an item of the export of claude.ai.
type claudeAIConversation struct {
	UUID, Name string
	CreatedAt  timestamp `json:"created_at"`
	Messages   []struct {
		UUID, Sender string
		// Text also holds reasoning and notes about tools, so it counts only in old exports, which have no Content.
		Text      string
		Content   []content
		CreatedAt timestamp `json:"created_at"`
	} `json:"chat_messages"`
}

func (in *input) claudeAI(at Place, c *claudeAIConversation) error {
	for _, m := range c.Messages {
		turn := Turn{
			Session: c.UUID, Title: c.Name, messageID: m.UUID,
			Speaker: speakerOf(m.Sender), Text: m.Text, Time: cmp.Or(m.CreatedAt, c.CreatedAt).Time,
		}
		if len(m.Content) > 0 {
			turn.Text = joinParagraphs(m.Content)
		}
		if turn.Speaker == "" {
			in.sink.Unreadable(at, errors.New("the sender of one of its messages is neither human nor assistant"))
			continue
		}
		if err := in.emit(at, turn); err != nil {
			return err
		}
	}
	return nil
}

// claudeCodeLine is a line of Claude Code's transcript. A tool's result is a line of the user's that has no text block.
type claudeCodeLine struct {
	Type, SessionID, Cwd string
	Timestamp            timestamp
	// These mark what a subagent said, and what the program wrote itself.
	IsSidechain, IsMeta, IsCompactSummary, IsAPIErrorMessage bool

	Message struct {
		Model   string
		Content content
	}
}

func (in *input) claudeCode() error {
	var folder string // in which the conversation began; the agent may change it
	return eachLine(in, func(at Place, line *claudeCodeLine) error {
		folder = cmp.Or(folder, line.Cwd)
		speaker := speakerOf(line.Type)
		byProgram := line.IsMeta || line.IsCompactSummary || line.IsAPIErrorMessage || line.Message.Model == "<synthetic>"
		if speaker == "" || line.IsSidechain || byProgram {
			return nil
		}
		return in.emit(at, Turn{
			Session: cmp.Or(line.SessionID, in.baseName()), Folder: folder,
			Speaker: speaker, Text: string(line.Message.Content), Time: line.Timestamp.Time,
		})
	})
}
