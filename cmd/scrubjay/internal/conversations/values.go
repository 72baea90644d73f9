package conversations

import (
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"time"
)

// timestamp is RFC 3339, or Unix seconds or milliseconds as a number or a string. Anything else is no time.
type timestamp struct{ time.Time }

func (t *timestamp) UnmarshalJSON(value []byte) error {
	text := strings.Trim(string(value), `"`)
	if parsed, err := time.Parse(time.RFC3339, text); err == nil {
		t.Time = parsed
		return nil
	}
	t.Time = unixTime(text)
	return nil
}

func unixTime(text string) time.Time {
	const millisecondsFrom, tooLate = 1e11, 1e14 // as seconds, the first is in the year 5138
	seconds, err := strconv.ParseFloat(text, 64)
	if err != nil || !(seconds > 0 && seconds < tooLate) {
		return time.Time{}
	}
	if seconds >= millisecondsFrom {
		seconds /= 1000
	}
	return time.UnixMicro(int64(math.Round(seconds * 1e6)))
}

// content is the words of a message, which may be a string, a block, or a list of either.
// Blocks of other kinds, such as tool calls, their results, reasoning and images, are left out.
type content string

func (c *content) UnmarshalJSON(value []byte) error {
	var text string
	switch value[0] {
	case '"':
		_ = json.Unmarshal(value, &text) // the decoder has checked it
	case '[':
		var parts []content
		_ = json.Unmarshal(value, &parts)
		text = joinParagraphs(parts)
	case '{':
		text = blockText(value)
	}
	*c = content(text)
	return nil
}

func blockText(value []byte) string {
	var block struct {
		Type, Text  string
		ContentType string `json:"content_type"`
		Thought     bool
	}
	_ = json.Unmarshal(value, &block) // a field of another type stays empty
	switch block.Type + block.ContentType {
	case "", "text", "input_text", "output_text", "audio_transcription":
		if !block.Thought {
			return block.Text
		}
	}
	return ""
}

func joinParagraphs[T ~string](parts []T) string {
	var kept []string
	for _, part := range parts {
		if strings.TrimSpace(string(part)) != "" {
			kept = append(kept, string(part))
		}
	}
	return strings.Join(kept, "\n\n")
}

// speakerOf returns User or Assistant for the names that clients give those two, and "" for any other role.
func speakerOf(role string) string {
	switch strings.ToLower(role) {
	case "user", "human":
		return User
	case "assistant", "gemini", "model":
		return Assistant
	}
	return ""
}
