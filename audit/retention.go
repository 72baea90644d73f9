package audit

import "time"

const day = 24 * time.Hour

// extent is what retention knows of a segment: a file, or the run of rows between two markers.
type extent struct {
	first, size int64
	// opened is zero if it is not known.
	opened time.Time
}

// segmentBytes keeps a segment a small part of the log, since retention removes whole ones.
func (c *Config) segmentBytes() int64 { return min(c.MaxBytes/8, 64<<20) }

// due reports whether the open segment is full or from an earlier UTC day.
func (c *Config) due(size int64, opened time.Time) bool {
	return size >= c.segmentBytes() || time.Now().Truncate(day).After(opened)
}

// expired returns how many of the closed segments, oldest first, retention removes as the next one opens.
func (c *Config) expired(closed []extent, now time.Time) int {
	n := len(closed)
	for total := c.segmentBytes(); n > 0; n-- { // the next will take that much
		if total += closed[n-1].size; total > c.MaxBytes {
			break
		}
	}
	// Age counts from the oldest, so a segment written under a slow clock takes no others with it.
	for ; n < len(closed); n++ {
		if opened := closed[n].opened; opened.IsZero() || now.Sub(opened.Truncate(day).Add(day)) < c.MaxAge {
			break
		}
	}
	return n
}
