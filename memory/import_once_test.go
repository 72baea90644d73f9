package memory

import (
	"strings"
	"testing"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// putOnce imports a record for each id, and returns their statuses.
func (l *lab) putOnce(ids ...string) string {
	batch := Batch{Once: true, Create: true}
	for _, id := range ids {
		batch.Records = append(batch.Records, Input{ID: id, Text: "parcel " + id, History: &History{}})
	}
	var statuses []string
	for _, written := range must(l.Upsert(l.t.Context(), notes, batch)) {
		statuses = append(statuses, written.Status)
	}
	return strings.Join(statuses, " ")
}

func TestOnceNeitherReplacesNorRevives(t *testing.T) {
	l := newLab(t, Config{})
	want := func(statuses string, ids ...string) {
		t.Helper()
		if got := l.putOnce(ids...); got != statuses {
			t.Fatalf("%v are %s, want %s", ids, got, statuses)
		}
	}
	want("created created created", "edited", "deleted", "purged")
	l.put(Input{ID: "edited", Text: "a correction"}, Input{ID: "earlier", Text: "from elsewhere"})
	l.remove("deleted")
	must(l.Delete(t.Context(), notes, Deletion{IDs: []string{"purged"}, Purge: true}))
	l.pass(400 * 24 * time.Hour)
	l.upkeep(t.Context())
	want("unchanged deleted deleted unchanged created", "edited", "deleted", "purged", "earlier", "new")
	found, missing, err := l.Get(t.Context(), notes, Lookup{IDs: []string{"edited", "earlier", "deleted", "purged"}})
	if err != nil || len(missing) != 2 || found[0].Text != "a correction" || found[1].Text != "from elsewhere" {
		t.Fatalf("got %+v, missing %v, %v", found, missing, err)
	}
	l.remove("earlier")
	want("deleted", "earlier")

	l.config.MasterKeys = masterKeys(1)
	l.restart()
	must(l.Encrypt(t.Context(), notes, ""))
	want("unchanged deleted created", "edited", "purged", "sealed")
	l.remove("sealed")
	want("deleted", "sealed")

	must(l.Drop(t.Context(), notes))
	want("created", "purged")
	refused(t, errorOf(l.Upsert(t.Context(), notes, Batch{Once: true, Records: []Input{{Text: "no id"}}})), fault.InvalidArgument, "records[0].id")
}
