package conversations

import (
	"bytes"
	"encoding/json"
	"strings"
)

// HeadSize is how much of a file Recognise should be given.
const HeadSize = 64 << 10

// Recognise returns the client that wrote a file, from its first bytes as UTF-8, or "" if it holds no conversation.
func Recognise(head []byte) string {
	const mostObjects = 50
	decoder := json.NewDecoder(bytes.NewReader(head))
	inList := bytes.HasPrefix(bytes.TrimSpace(head), []byte("["))
	if inList {
		_, _ = decoder.Token() // the bracket
	}
	for range mostObjects {
		object, whole := readOutline(decoder)
		if client := object.client(inList); client != "" || !whole {
			return client
		}
	}
	return ""
}

// outline has the keys of an object, and those of the objects directly in it as "outer.inner".
// Each has its value if that is a string, and otherwise its opening bracket or "".
type outline map[string]string

// readOutline reads the next object, as far as it goes before the head is cut off.
func readOutline(decoder *json.Decoder) (_ outline, whole bool) {
	o := outline{}
	if first, err := decoder.Token(); err != nil || first != json.Delim('{') {
		return o, false
	}
	return o, o.readMembers(decoder, "")
}

func (o outline) readMembers(decoder *json.Decoder, prefix string) (whole bool) {
	for decoder.More() {
		token, err := decoder.Token()
		key, isKey := token.(string)
		if err != nil || !isKey {
			return false
		}
		key = prefix + key
		o[key] = ""
		value, err := decoder.Token()
		if err != nil {
			return false
		}
		if text, isString := value.(string); isString {
			o[key] = text
		}
		bracket, isNested := value.(json.Delim)
		if !isNested {
			continue
		}
		o[key] = bracket.String()
		if bracket == '{' && prefix == "" {
			whole = o.readMembers(decoder, key+".")
		} else {
			whole = skipNested(decoder)
		}
		if !whole {
			return false
		}
	}
	_, err := decoder.Token()
	return err == nil
}

// skipNested reads to the end of a list or an object whose opening bracket has been read.
func skipNested(decoder *json.Decoder) (whole bool) {
	for depth := 1; depth > 0; {
		token, err := decoder.Token()
		if err != nil {
			return false
		}
		switch token {
		case json.Delim('{'), json.Delim('['):
			depth++
		case json.Delim('}'), json.Delim(']'):
			depth--
		}
	}
	return true
}

func (o outline) hasAny(keys ...string) bool {
	for _, key := range keys {
		if _, has := o[key]; has {
			return true
		}
	}
	return false
}

// client asks for more than one mark of each format, so that someone's own records are not taken for it.
func (o outline) client(inList bool) string {
	switch kind := o["type"]; {
	case o["mapping"] == "{" && o.hasAny("create_time", "current_node", "conversation_id"):
		return ChatGPT
	case o["chat_messages"] == "[" && o.hasAny("uuid"):
		return ClaudeAI
	case kind == "message" && strings.Contains(o["ts"], ".") && !unixTime(o["ts"]).IsZero() && o.hasAny("user", "subtype", "bot_id"):
		return Slack
	case inList:
		return ""
	case o["payload"] == "{" && (kind == "session_meta" || kind == "response_item" || kind == "event_msg"):
		return Codex
	case o.hasAny("sessionId") && o.hasAny("projectHash", "startTime") && !o.hasAny("text", "content"):
		return Gemini
	case o.hasAny("parentUuid", "sessionId") && o.hasAny("isSidechain", "message.role"),
		kind == "summary" && o.hasAny("leafUuid"), kind == "file-history-snapshot", claudeCodeNotes[kind] && o.hasAny("sessionId"):
		return ClaudeCode
	case speakerOf(o["role"]) != "" && o["message.content"] == "[":
		return Cursor
	}
	return ""
}

// claudeCodeNotes are the kinds of line, other than messages, with which a transcript may start.
var claudeCodeNotes = map[string]bool{
	"queue-operation": true, "permission-mode": true, "last-prompt": true, "custom-title": true, "ai-title": true, "agent-name": true,
}
