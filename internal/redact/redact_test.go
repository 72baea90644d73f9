package redact

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode/utf8"
)

// random is joined to the prefixes at run time, so that no scanner takes this file for a leak.
const random = "q7Zr2LmX9vB4nK1sT8wYd3HfJ6cGp5Ae0UuRoIxN"

var secrets = map[string]string{
	"use sk-proj-" + random + ".":                                    "use [redacted token].",
	"(ghp_" + random + ")":                                           "([redacted token])",
	`a\nAKIA` + "Q7ZR2LMX4VB4NK3S":                                   `a\n[redacted token]`,
	"key sj_" + strings.Repeat("0a1b", 16):                           "key [redacted token]",
	"eyJhbGciOiJIUzI1NiJ9.eyJ" + random + "." + random + ", ok":      "[redacted token], ok",
	"Authorization: Bearer " + random:                                "Authorization: Bearer [redacted token]",
	"postgres://app:p@ss#1@db:5432/x?a=b@c":                          "postgres://app:[redacted password]@db:5432/x?a=b@c",
	"postgres://app:p@ss/w0rd@db/x":                                  "postgres://app:[redacted password]@db/x",
	"| password | hunter2 |":                                         "| password | [redacted password] |",
	"DB_PASSWORD=sesame\nPORT=5432":                                  "DB_PASSWORD=[redacted password]\nPORT=5432",
	"db:\n  password: sesame\n  port: 5432":                          "db:\n  password: [redacted password]\n  port: 5432",
	`{\"password\": \"open sesame\"}`:                                `{\"password\": \"[redacted password]\"}`,
	"?user=a&password=sesame&ssl=1":                                  "?user=a&password=[redacted password]&ssl=1",
	"env['API_KEY'] = '" + random + "'":                              "env['API_KEY'] = '[redacted token]'",
	"My password is hunter2.":                                        "My password is [redacted password].",
	"**Password:** hunter2":                                          "**Password:** [redacted password]",
	"mysql -u root -psesame1 shop":                                   "mysql -u root -p[redacted password] shop",
	"curl -u ada:sesame https://a.test":                              "curl -u ada:[redacted password] https://a.test",
	"<password>sesame</password>":                                    "<password>[redacted password]</password>",
	"a\n-----BEGIN EC PRIVATE KEY-----\n" + random + "\n\nwhy is it": "a\n[redacted private key]\n\nwhy is it",
	"-----BEGIN PRIVATE KEY-----\\n" + random + "\\nAb==\\n-----END PRIVATE KEY----- b": "[redacted private key] b",
}

var harmless = []string{
	"reverted 3f786850e387550fdab836ed7e6dc881de23001b in request 0b9c2a6e-51f4-4c1d-9a77-2f0e6d8b3c45",
	`"request_token": "0b9c2a6e-51f4-4c1d-9a77-2f0e6d8b3c45"`,
	"password = os.Getenv(name)", "f(password=given)", "password: string;", "PASSWORD=${PASSWORD}", "if password == other2 {",
	"The password is required.", `"password": "Enter your password"`, "max_tokens: 100000", `"result_key": "ReservedInstancesOfferings"`,
	"https://example.com:8443/@ada", "http://localhost:80/users/a@b.c", "| user | password | role |", "postgres://user:password@host/db", "API_KEY=your-key-goes-here-1a2b3c", "PWD=/home/ada2",
	"It starts with -----BEGIN RSA PRIVATE KEY----- and a line break.", "sk-fading-circle-with-a-long-name",
}

func TestSecretsGoAndTheRestStays(t *testing.T) {
	for text, want := range secrets {
		if got, found := Text(text); got != want || found != 1 {
			t.Errorf("%q gave %q with %d, want %q", text, got, found, want)
		}
		if again, found := Text(want); again != want || found != 0 {
			t.Errorf("%q was redacted again, to %q", want, again)
		}
	}
	for _, text := range harmless {
		if got, found := Text(text); got != text || found != 0 {
			t.Errorf("%q became %q", text, got)
		}
	}
}

func TestJSONKeepsAllButItsSecrets(t *testing.T) {
	const given = `{"n": 1.10, "db": {"password": "sesame", "user": "a\u0064a"}, "notes": ["PASSWORD\u003dsesame <b>", "password"], "token": 5, "x": "sesame"}`
	const want = `{"n": 1.10, "db": {"password": "[redacted password]", "user": "a\u0064a"}, "notes": ["PASSWORD=[redacted password] <b>", "password"], "token": 5, "x": "sesame"}`
	if got, found := JSON([]byte(given)); string(got) != want || found != 2 {
		t.Errorf("got %s with %d", got, found)
	}
}

func FuzzText(f *testing.F) {
	for text := range secrets {
		f.Add(text)
	}
	f.Add(`{"password": "sesame", "a": ["PASSWORD=sesame"]}`)
	f.Fuzz(func(t *testing.T, text string) {
		clean, found := Text(text)
		if found == 0 && clean != text || strings.Count(clean, "[redacted ") < found || utf8.ValidString(text) && !utf8.ValidString(clean) {
			t.Fatalf("%q gave %q with %d", text, clean, found)
		}
		if value, _ := JSON([]byte(text)); json.Valid([]byte(text)) && !json.Valid(value) {
			t.Fatalf("%s became %s", text, value)
		}
	})
}

func BenchmarkText(b *testing.B) {
	text := strings.Repeat("We moved the billing service to the new cluster on Tuesday, and the key point is that nobody noticed. ", 100)
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		Text(text)
	}
}
