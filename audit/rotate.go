package audit

import (
	"os"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/disk"
)

// rotate closes the open segment, starts the next and applies retention. Each
// step is on disk before the next, so Verify accepts what a crash leaves.
func (c *chain) rotate() error {
	now := time.Now()
	if c.file != nil && !c.closed {
		if err := c.write(line{Entry: Entry{Time: now}, Marker: markerClose}); err != nil {
			return err
		}
	}
	if err := c.moveOn(c.last.seq + 1); err != nil {
		return err
	}
	segments, err := listSegments(c.folder)
	if err != nil {
		return err
	}
	expired := c.cfg.expired(extentsOf(segments[:max(len(segments)-1, 0)]), now)
	if expired > 0 {
		c.oldest = max(c.oldest, segments[expired].first)
	}
	c.opened = now
	if err := c.write(line{Entry: Entry{Time: now}, Marker: markerOpen, Prev: c.last.hash, Oldest: c.oldest}); err != nil {
		return err
	}
	if err := c.file.Sync(); err != nil {
		return err
	}
	if err := disk.SyncFolder(c.folder); err != nil {
		return err
	}
	c.remove(segments[:expired])
	return nil
}

// moveOn puts the open segment on disk, and opens a new one for the lines from first.
func (c *chain) moveOn(first int64) error {
	if c.file != nil {
		if err := c.file.Sync(); err != nil {
			return err
		}
	}
	return c.open(segmentAt(c.folder, first), os.O_CREATE)
}

// extentsOf leaves zero what it cannot read.
func extentsOf(segments []segment) []extent {
	extents := make([]extent, len(segments))
	for i, s := range segments {
		extents[i].first = s.first
		if info, err := os.Stat(s.path); err == nil {
			extents[i].size = info.Size()
		}
		if marker, ok := s.opening(); ok {
			extents[i].opened = marker.Time
		}
	}
	return extents
}

// remove stops at the first failure, so as to leave no gap. The next rotation tries again.
func (c *chain) remove(segments []segment) {
	for _, s := range segments {
		if err := os.Remove(s.path); err != nil {
			c.cfg.Logger.Warn("an expired audit file was not removed", "error", err)
			return
		}
	}
}
