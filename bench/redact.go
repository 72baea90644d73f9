package main

import (
	"context"
	"flag"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/internal/redact"
)

// secretDraws is how often each line of the labelled set is filled with other random values.
const secretDraws = 20

func runRedact(_ context.Context, args []string) error {
	flags := flag.NewFlagSet("redact", flag.ContinueOnError)
	set := flags.String("set", "bench/testdata/secrets.txt", "the labelled lines")
	verbose := flags.Bool("v", false, "print each mistake")
	flags.Usage = func() {
		fmt.Fprintln(flags.Output(), "bench redact [flags] [FOLDER...]: each folder's text is taken to hold no secret")
		flags.PrintDefaults()
	}
	if err := flags.Parse(args); err != nil {
		return err
	}
	if err := scoreSecrets(*set, *verbose); err != nil {
		return err
	}
	for _, folder := range flags.Args() {
		if err := countAlarms(folder, *verbose); err != nil {
			return err
		}
	}
	return nil
}

var (
	labelledSecret = regexp.MustCompile(`(?s)«(.*?)»`)
	randomValue    = regexp.MustCompile(`\{(uuid|(\w+) (\d+))\}`)
)

// scoreSecrets counts a line as missed if, in any draw, six characters in a row of one of its secrets are left.
func scoreSecrets(set string, verbose bool) error {
	content, err := os.ReadFile(set)
	if err != nil {
		return err
	}
	random := rand.New(rand.NewPCG(1, 2))
	lines, mistakes := map[bool]int{}, map[bool]int{}
	for line := range strings.Lines(string(content)) {
		line = strings.NewReplacer(`\\n`, `\n`, `\n`, "\n").Replace(strings.TrimSuffix(line, "\n"))
		hasSecret := labelledSecret.MatchString(line)
		lines[hasSecret]++
		for range secretDraws {
			if got, wrong := redactsWrongly(withRandomValues(line, random)); wrong {
				mistakes[hasSecret]++
				if verbose {
					fmt.Printf("%q\n", got)
				}
				break
			}
		}
	}
	fmt.Printf("missed %d of %d lines with a secret; changed %d of %d without\n", mistakes[true], lines[true], mistakes[false], lines[false])
	return nil
}

func redactsWrongly(labelled string) (got string, wrong bool) {
	const telling = 6
	text, around := labelledSecret.ReplaceAllString(labelled, "$1"), labelledSecret.ReplaceAllString(labelled, "")
	got, _ = redact.Text(text)
	secrets := labelledSecret.FindAllStringSubmatch(labelled, -1)
	for _, secret := range secrets {
		for rest := secret[1]; len(rest) >= telling; rest = rest[1:] {
			if part := rest[:telling]; strings.Contains(got, part) && !strings.Contains(around, part) {
				return got, true
			}
		}
	}
	return got, len(secrets) == 0 && got != text
}

// withRandomValues fills in such as {hex 40}, so that the set itself holds nothing that looks like a real secret.
func withRandomValues(line string, random *rand.Rand) string {
	const digits, upper, lower = "0123456789", "ABCDEFGHIJKLMNOPQRSTUVWXYZ", "abcdefghijklmnopqrstuvwxyz"
	alphabets := map[string]string{
		"digits": digits, "hex": digits + "abcdef", "upper": upper + "234567", "letters": upper + lower,
		"alnum": digits + upper + lower, "url": digits + upper + lower + "-_", "base64": digits + upper + lower + "+/",
	}
	return randomValue.ReplaceAllStringFunc(line, func(match string) string {
		parts := randomValue.FindStringSubmatch(match)
		if parts[1] == "uuid" {
			return withRandomValues("{hex 8}-{hex 4}-4{hex 3}-a{hex 3}-{hex 12}", random)
		}
		length, _ := strconv.Atoi(parts[3]) // the pattern has only digits
		value, alphabet := make([]byte, length), alphabets[parts[2]]
		for i := range value {
			value[i] = alphabet[random.IntN(len(alphabet))]
		}
		return string(value)
	})
}

// countAlarms reads a folder's prose and source, but not its tests, which do hold made-up secrets.
func countAlarms(folder string, verbose bool) error {
	var size, alarms int
	err := filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		isText := strings.Contains(" .json .jsonl .csv .md .txt .go .py .js .ts ", " "+filepath.Ext(path)+" ")
		if err != nil || !entry.Type().IsRegular() || !isText || strings.Contains(strings.TrimPrefix(path, folder), "test") {
			return err
		}
		content, err := os.ReadFile(path)
		clean, found := redact.Text(string(content))
		size, alarms = size+len(content), alarms+found
		for line := range strings.Lines(clean) {
			if at := strings.Index(line, "[redacted "); verbose && at >= 0 {
				fmt.Printf("%s: %q\n", path, line[max(at-60, 0):min(at+40, len(line))])
			}
		}
		return err
	})
	fmt.Printf("%s: %d alarms in %.1f MB\n", folder, alarms, float64(size)/1e6)
	return err
}
