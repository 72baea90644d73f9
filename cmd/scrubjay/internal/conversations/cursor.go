package conversations

import (
	"strconv"
	"strings"
	"time"
)

// cursorLine is a line of Cursor's transcript. It names neither its conversation nor its time.
type cursorLine struct {
	Role    string
	Message struct{ Content content }
}

func (in *input) cursor() error {
	session, folder, when := in.baseName(), in.cursorFolder(), time.Time{}
	return eachLine(in, func(at Place, line *cursorLine) error {
		turn := Turn{Session: session, Folder: folder, Speaker: speakerOf(line.Role), Text: string(line.Message.Content)}
		switch turn.Speaker {
		case User:
			stamp, _ := elementText(turn.Text, "timestamp")
			if stated := cursorTime(stamp); !stated.IsZero() {
				when, turn.Text = stated, withoutElements(turn.Text, "timestamp")
			}
		case Assistant:
			turn.Text = strings.TrimSuffix(strings.TrimSpace(turn.Text), "[REDACTED]") // which stands for its reasoning
		default:
			return nil
		}
		if when.IsZero() {
			when = in.file.Modified
		}
		turn.Time = when
		return in.emit(at, turn)
	})
}

// cursorTime reads the time that newer versions put before a prompt, such as "Sunday, Jul 26, 2026, 1:06 PM (UTC+5:30)".
func cursorTime(stamp string) time.Time {
	local, zone, _ := strings.Cut(stamp, " (UTC")
	t, err := time.Parse("Monday, Jan 2, 2006, 3:04 PM", strings.Join(strings.Fields(local), " "))
	if err != nil {
		return time.Time{}
	}
	hours, minutes, _ := strings.Cut(strings.TrimSuffix(zone, ")"), ":")
	h, _ := strconv.Atoi(hours) // both are 0 where they are left out
	m, _ := strconv.Atoi(minutes)
	if strings.HasPrefix(hours, "-") {
		m = -m
	}
	return t.Add(-time.Duration(h)*time.Hour - time.Duration(m)*time.Minute)
}
