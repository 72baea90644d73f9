package formats

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var numbersStart = regexp.MustCompile(`^"?\[\s*[-\d\]]`)

// isNumbers reports whether a value is a list of numbers, as Pinecone's field "values" is.
func isNumbers(value []byte) bool { return numbersStart.Match(value[:min(len(value), 256)]) }

// isCount accepts a whole number that is small enough to be a version or a lifetime in seconds.
func isCount(value []byte) bool {
	_, err := strconv.ParseUint(string(value), 10, 32)
	return err == nil
}

func integer(value []byte) int64 {
	n, _ := strconv.ParseInt(string(value), 10, 64) // absent is 0
	return n
}

var errNotVector = errors.New("is not a list of numbers; leave it out with --drop-vectors, or keep it as metadata with --vector-field none")

// parseVector reads a JSON list, base64, or a string with a list as JSON, NumPy or PostgreSQL prints it.
// Its errors are worded to come after the field's name.
func parseVector(m member) ([]float32, error) {
	if named, ok := parseObject(m.value); ok { // Qdrant's named vectors
		switch len(named) {
		case 0:
			return nil, nil
		case 1:
			m.value = named[0].value
		default:
			return nil, fmt.Errorf("holds several vectors (%s); choose one with --vector-field, as in vector.NAME", named.names())
		}
	}
	text := string(m.value)
	if isString(m.value) {
		text, _ = m.text() // an error leaves nothing to parse
		text = strings.TrimSpace(text)
		if sameName(m.name, "vector_base64") {
			return parseBase64(text)
		}
	}
	if len(text) >= 2 && strings.Contains("[] {} ()", text[:1]+text[len(text)-1:]) {
		text = strings.TrimSpace(text[1 : len(text)-1])
	} else if text != "" && !strings.ContainsAny(text, ", ") {
		return nil, errNotVector
	}
	items := strings.Fields(text)
	if strings.Contains(text, ",") {
		items = strings.Split(text, ",")
	}
	var vector []float32
	for _, item := range items {
		value, err := strconv.ParseFloat(strings.TrimSpace(item), 32)
		switch {
		case strings.TrimSpace(item) == "...":
			return nil, errors.New("was cut short with ... when it was printed; export it again with tolist()")
		case errors.Is(err, strconv.ErrRange) || math.IsNaN(value) || math.IsInf(value, 0):
			return nil, errors.New("has NaN, an infinity or a number too large for a 32-bit float")
		case err != nil:
			return nil, errNotVector
		}
		vector = append(vector, float32(value))
	}
	return vector, nil
}

func parseBase64(text string) (vector []float32, err error) {
	data, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "="))
	if err != nil || len(data)%4 != 0 {
		return nil, errors.New("is not little-endian float32 in base64")
	}
	if len(data) > 0 {
		vector = make([]float32, len(data)/4)
		err = binary.Read(bytes.NewReader(data), binary.LittleEndian, vector)
	}
	return vector, err
}

// timeLayouts put the year first or name the month: 01/02/2026 is two different days.
var timeLayouts = []string{
	"2006-1-2 15:04:05Z07:00", "2006-1-2 15:04:05Z0700", "2006-1-2 15:04:05Z07", "2006-1-2 15:04:05 Z07:00",
	"2006-1-2 15:04:05 Z0700", "2006-1-2 15:04:05", "2006-1-2 15:04Z07:00", "2006-1-2 15:04", "2006-1-2",
	"2 Jan 2006", "2-Jan-2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006", "January 2, 2006 3:04 PM",
	"January 2, 2006 15:04", "Jan 2, 2006 15:04:05", "January 2, 2006 3:04 PM (UTC-07)", "Jan 2, 2006 3:04 PM", "2 January 2006 15:04", "Monday, January 2, 2006", "Mon, 2 Jan 2006 15:04:05 -0700",
}

// notionZone is an offset of one digit, as in "(GMT+1)".
var notionZone = regexp.MustCompile(`\((?:GMT|UTC)([-+])(\d)\)$`)

// parseTime reads a date, a time (in UTC unless it has a zone), or Unix seconds or milliseconds.
func parseTime(text string) (time.Time, bool) { return parseTimeIn(text, time.UTC) }

func parseTimeIn(text string, zone *time.Location) (time.Time, bool) {
	if text == "" {
		return time.Time{}, false
	}
	if strings.HasSuffix(text, " UTC") {
		zone = time.UTC
	}
	text = strings.TrimSpace(text)
	if number, err := strconv.ParseFloat(text, 64); err == nil {
		switch { // smaller numbers are years, 20260131 or a spreadsheet's days
		case 1e8 <= number && number < 1e10:
			return time.UnixMicro(int64(math.Round(number * 1e6))).UTC(), true
		case 1e11 <= number && number < 1e13:
			return time.UnixMicro(int64(math.Round(number * 1e3))).UTC(), true
		}
		return time.Time{}, false
	}
	plain := strings.ReplaceAll(strings.TrimSuffix(text, " UTC"), "/", "-")
	plain = notionZone.ReplaceAllString(plain, "(UTC${1}0$2)")
	if plain != "" && '0' <= plain[0] && plain[0] <= '9' { // and not a day's name
		plain = strings.Replace(plain, "T", " ", 1)
	}
	for _, layout := range timeLayouts {
		if at, err := time.ParseInLocation(layout, plain, zone); err == nil && at.Unix() > 0 && at.UTC().Year() <= 9999 {
			return at.UTC(), true
		}
	}
	return time.Time{}, false
}
