package conversations

import (
	"bytes"
	"cmp"
	"encoding/json"
	"path"
	"strings"
)

// slackMessage is an item of CHANNEL/YYYY-MM-DD.json.
type slackMessage struct {
	Type, Subtype, Text string
	// TS is the time of the message, and its id within the channel.
	TS       string
	ThreadTS string `json:"thread_ts"`

	User, Username string
	UserProfile    slackProfile          `json:"user_profile"`
	BotProfile     struct{ Name string } `json:"bot_profile"`

	Attachments []struct{ Pretext, Title, Text, Fallback string }
	Files       []struct{ Title, Name string }
}

type slackProfile struct {
	Name        string
	RealName    string `json:"real_name"`
	DisplayName string `json:"display_name"`
}

func (p slackProfile) name() string { return cmp.Or(p.RealName, p.DisplayName, p.Name) }

// slackSpeech has the subtypes that someone wrote. The others are notices, such as that of a join.
var slackSpeech = map[string]bool{
	"": true, "bot_message": true, "me_message": true, "thread_broadcast": true, "reply_broadcast": true, "file_share": true, "file_comment": true,
}

// slack reads one day of a channel. The channel is a thread, and so is each message with its replies.
func (in *input) slack() error {
	folder := path.Dir(in.file.Path)
	channel, users := path.Base(folder), in.slackNames(path.Dir(folder))
	if channel == "." || channel == "/" {
		channel = "unknown"
	}
	return eachItem(in, func(at Place, m *slackMessage) error {
		if m.Type != "message" || !slackSpeech[m.Subtype] {
			return nil
		}
		turn := Turn{
			Session: channel, channel: channel, messageID: m.TS, Time: unixTime(m.TS), Text: plainSlackText(m.words(), users),
			Speaker: cmp.Or(users[m.User], m.UserProfile.name(), m.Username, m.BotProfile.Name, m.User, "bot"),
		}
		if m.ThreadTS != "" {
			turn.Session += "/" + m.ThreadTS
		}
		return in.emit(at, turn)
	})
}

// words includes a bot's attachments. Those of a person's message are previews of its links.
func (m *slackMessage) words() string {
	parts := []string{m.Text}
	if m.Text == "" || m.Subtype == "bot_message" || m.BotProfile.Name != "" {
		for _, a := range m.Attachments {
			parts = append(parts, cmp.Or(joinParagraphs([]string{a.Pretext, a.Title, a.Text}), a.Fallback))
		}
	}
	for _, file := range m.Files {
		parts = append(parts, cmp.Or(file.Title, file.Name))
	}
	return joinParagraphs(parts)
}

// slackNames returns the names of an export's users by their ids. Without users.json the ids stand for the names.
func (in *input) slackNames(export string) map[string]string {
	if names, known := in.slackUsers[export]; known || in.file.Beside == nil {
		return names
	}
	var users []struct {
		ID string
		slackProfile
		Profile slackProfile
	}
	if list, err := in.file.Beside("../users.json"); err == nil {
		_ = json.Unmarshal(bytes.TrimPrefix(list, []byte("\ufeff")), &users)
	}
	names := map[string]string{}
	for _, user := range users {
		names[user.ID] = cmp.Or(user.RealName, user.Profile.name(), user.Name)
	}
	if in.slackUsers == nil {
		in.slackUsers = map[string]map[string]string{}
	}
	in.slackUsers[export] = names
	return names
}

// plainSlackText writes out mentions and links, which stand in angle brackets, and undoes Slack's three escapes.
func plainSlackText(text string, users map[string]string) string {
	var plain strings.Builder
	for {
		before, inside, opened := strings.Cut(text, "<")
		reference, after, closed := strings.Cut(inside, ">")
		if !opened || !closed {
			break
		}
		plain.WriteString(before + slackReference(reference, users))
		text = after
	}
	return strings.NewReplacer("&lt;", "<", "&gt;", ">", "&amp;", "&").Replace(plain.String() + text)
}

func slackReference(reference string, users map[string]string) string {
	target, label, _ := strings.Cut(reference, "|")
	switch {
	case strings.HasPrefix(target, "@"):
		return "@" + cmp.Or(users[target[1:]], label, target[1:])
	case strings.HasPrefix(target, "#"):
		return "#" + cmp.Or(label, target[1:])
	case strings.HasPrefix(target, "!"): // <!here>, a group or a date
		return cmp.Or(label, "@"+target[1:])
	case label == "" || strings.HasSuffix(target, label):
		return strings.TrimPrefix(target, "mailto:")
	}
	return label + " (" + target + ")"
}
