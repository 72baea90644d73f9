package auth

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

func startSession(t *testing.T) (a *Authority, sealed string) {
	t.Helper()
	dir := t.TempDir()
	a, err := Open(t.Context(), Config{Dir: dir, DatabaseURL: pgtest.For(t, dir), Enabled: true})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = a.Close() })
	if sealed, err = a.StartSession(t.Context(), anonymous, "the token"); err != nil {
		t.Fatal(err)
	}
	return a, sealed
}

func TestSessionLastsTwelveHours(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, sealed := startSession(t)
		time.Sleep(12*time.Hour - time.Second)
		if token, err := a.SessionToken(t.Context(), sealed); token != "the token" {
			t.Errorf("got %q, %v", token, err)
		}
		time.Sleep(time.Second)
		if _, err := a.SessionToken(t.Context(), sealed); !fault.Is(err, fault.Unauthorized) {
			t.Errorf("after its end: %v", err)
		}
	})
}

func TestEndedSessionOpensInNoSpelling(t *testing.T) {
	a, sealed := startSession(t)
	if err := a.EndSession(t.Context(), sealed); err != nil {
		t.Fatal(err)
	}
	spellings := []string{"", sealed + "\n", sealed + "=", sealed[:20], strings.ToLower(sealed)}
	for last := '-'; last <= 'z'; last++ { // base64's last character has bits to spare
		spellings = append(spellings, sealed[:len(sealed)-1]+string(last))
	}
	for _, text := range spellings {
		if _, err := a.SessionToken(t.Context(), text); !fault.Is(err, fault.Unauthorized) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestSessionsOfOnePrincipalAreThrottled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _ := startSession(t)
		for started := 1; started <= sessionsOfPrincipal.Burst; started++ {
			if _, err := a.StartSession(t.Context(), anonymous, "the token"); fault.Is(err, fault.RateLimited) != (started == sessionsOfPrincipal.Burst) {
				t.Fatalf("after %d: %v", started, err)
			}
		}
	})
}

func TestMintingKeysBuysNoMoreSessions(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _ := startSession(t)
		start := func(tenant string, key int) error {
			_, err := a.StartSession(t.Context(), &Principal{id: fmt.Sprint("key:", tenant, key), tenant: tenant, storedKey: true}, "the token")
			return err
		}
		for key := range sessionsOfTenant.Burst + 1 {
			if err := start("acme", key); fault.Is(err, fault.RateLimited) != (key == sessionsOfTenant.Burst) {
				t.Fatalf("key %d: %v", key, err)
			}
		}
		if err := start("globex", 0); err != nil {
			t.Errorf("another tenant: %v", err)
		}
	})
}
