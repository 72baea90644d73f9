package conversations

import (
	"cmp"
	"slices"
)

// codexLine is a line of a Codex rollout.
type codexLine struct {
	Type      string
	Timestamp timestamp
	Payload   struct {
		Type, ID, Cwd, Role, Message string
		SessionID                    string `json:"session_id"`
		Source                       struct{ Subagent any }
		Content                      content
	}
}

// codex reads a rollout, which has most messages twice: as an event, and as an item of the model's
// input or output. The items have injected context among them, so they count only for a speaker with no events.
func (in *input) codex() error {
	var (
		turns           []placedTurn
		session, folder string
		bySubagent      bool
	)
	isEvent, hasEvents := map[Place]bool{}, map[string]bool{}
	err := eachLine(in, func(at Place, line *codexLine) error {
		p := line.Payload
		turn := Turn{Session: cmp.Or(session, in.baseName()), Folder: folder, Time: line.Timestamp.Time}
		switch {
		case line.Type == "session_meta" && session == "": // a later one is that of the conversation that this was forked from
			session, folder, bySubagent = cmp.Or(p.ID, p.SessionID), p.Cwd, p.Source.Subagent != nil
		case line.Type == "event_msg" && p.Type == "user_message":
			turn.Speaker, turn.Text = User, p.Message
		case line.Type == "event_msg" && p.Type == "agent_message":
			turn.Speaker, turn.Text = Assistant, p.Message
		case line.Type == "response_item":
			turn.Speaker, turn.Text = speakerOf(p.Role), string(p.Content)
		}
		if turn.Speaker == "" || bySubagent {
			return nil
		}
		if line.Type == "event_msg" {
			isEvent[at], hasEvents[turn.Speaker] = true, true
		}
		turns = append(turns, placedTurn{at, turn})
		return nil
	})
	if err != nil {
		return err
	}
	return in.emitAll(slices.DeleteFunc(turns, func(t placedTurn) bool { return hasEvents[t.Speaker] && !isEvent[t.Place] }))
}
