package conversations

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"
)

// chatGPTConversation is a tree of messages: each edit of a prompt, and each second try at an answer, starts a branch.
type chatGPTConversation struct {
	ID             string
	ConversationID string `json:"conversation_id"`
	Title          string
	CreateTime     timestamp `json:"create_time"`
	CurrentNode    string    `json:"current_node"`
	Mapping        map[string]chatGPTNode
}

type chatGPTNode struct {
	Parent  string
	Message struct {
		Author     struct{ Role string }
		CreateTime timestamp `json:"create_time"`
		Recipient  string
		Content    struct {
			ContentType string `json:"content_type"`
			Parts       content
		}
		Metadata struct {
			Hidden bool `json:"is_visually_hidden_from_conversation"`
		}
	}
}

func (in *input) chatGPT(at Place, c *chatGPTConversation) error {
	if c.Mapping == nil {
		in.sink.Unreadable(at, errors.New("it has no mapping of messages"))
		return nil
	}
	branch := c.currentBranch()
	session := cmp.Or(c.ConversationID, c.ID)
	if session == "" && len(branch) > 0 {
		session = digest(c.Title, c.CreateTime.UTC().String(), branch[0])
	}
	for _, id := range branch {
		m := c.Mapping[id].Message
		speaker, kind := speakerOf(m.Author.Role), m.Content.ContentType
		toTool := m.Recipient != "" && m.Recipient != "all"
		if speaker == "" || toTool || m.Metadata.Hidden || kind != "text" && kind != "multimodal_text" {
			continue
		}
		turn := Turn{
			Session: session, Title: c.Title, messageID: id,
			Speaker: speaker, Text: withoutCitations(string(m.Content.Parts)), Time: cmp.Or(m.CreateTime, c.CreateTime).Time,
		}
		if err := in.emit(at, turn); err != nil {
			return err
		}
	}
	return nil
}

// currentBranch returns the nodes from the root to the one that the user last saw. The other branches were abandoned.
func (c *chatGPTConversation) currentBranch() (ids []string) {
	id := c.CurrentNode
	if _, known := c.Mapping[id]; !known {
		id = c.latestNode()
	}
	for seen := map[string]bool{}; !seen[id]; id = c.Mapping[id].Parent {
		if _, known := c.Mapping[id]; !known {
			break
		}
		ids, seen[id] = append(ids, id), true
	}
	slices.Reverse(ids)
	return ids
}

// latestNode returns the newest of the nodes that end a branch.
func (c *chatGPTConversation) latestNode() (latest string) {
	isParent := map[string]bool{}
	for _, node := range c.Mapping {
		isParent[node.Parent] = true
	}
	for _, id := range slices.Sorted(maps.Keys(c.Mapping)) {
		if !isParent[id] && (latest == "" || c.Mapping[id].Message.CreateTime.After(c.Mapping[latest].Message.CreateTime.Time)) {
			latest = id
		}
	}
	return latest
}

// withoutCitations removes the marks from which ChatGPT's page draws links to its sources. They stand between
// two characters of the private use area. The mark of an entity holds words of the sentence, and those stay.
func withoutCitations(text string) string {
	const opening, closing, separator = "\ue200", "\ue201", "\ue202"
	var kept strings.Builder
	for {
		before, inside, opened := strings.Cut(text, opening)
		mark, after, closed := strings.Cut(inside, closing)
		if !opened || !closed {
			return kept.String() + text
		}
		kept.WriteString(before)
		if entity, ok := strings.CutPrefix(mark, "entity"+separator); ok { // ["city","Rome",…]
			if parts := strings.Split(entity, `"`); len(parts) > 3 {
				kept.WriteString(parts[3])
			}
		}
		text = after
	}
}
