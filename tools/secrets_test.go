package tools

import (
	"strings"
	"testing"
)

func TestAWriteThatLooksLikeASecret(t *testing.T) {
	for _, redacting := range []bool{false, true} {
		owner := newRig(t, func(c *rigConfig) { c.gate.Defaults.Redact = redacting }).owner()
		if got := owner.store(fields{"id": "b", "text": "fixed in 3f786850e387550fdab836ed7e6dc881de23001b"}); got.Notice != "" {
			t.Errorf("a commit hash got the notice %q", got.Notice)
		}
		want := map[bool]string{false: secretNotice, true: redactedNotice}[redacting]
		for _, got := range []reply{
			owner.store(fields{"id": "a", "text": "DB_PASSWORD=sesame"}, fields{"text": "router", "metadata": fields{"password": "sesame"}}),
			owner.call("memory_update", `{"id":"b","text":"postgres://app:sesame@db"}`),
			owner.call("memory_update", `{"id":"a","metadata":{"note":"PASSWORD=sesame"}}`),
		} {
			if got.Notice != want {
				t.Errorf("with Redact %v the notice is %q", redacting, got.Notice)
			}
		}
		stored := owner.call("memory_list", `{}`).raw
		if got := strings.Count(stored, "sesame"); got != map[bool]int{false: 4, true: 0}[redacting] {
			t.Errorf("with Redact %v the store has %s", redacting, stored)
		}
	}
}
