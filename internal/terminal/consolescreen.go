package terminal

import (
	"cmp"
	"fmt"
	"io"
	"strings"
)

// footFormat writes on the window's last row, and leaves the cursor where it was.
const footFormat = "\x1b7\x1b[999H\x1b[2K\x1b[?7l\x1b[7m%s\x1b[m\x1b[?7h\x1b8"

// beginScreen scrolls what is in the window into its history, and returns the
// status line that went last, for the foot.
func (c *Console) beginScreen() (latest string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.emulated = c.outIsWindow; c.emulated {
		_, rows := c.size()
		io.WriteString(c.out, strings.Repeat("\n", rows))
	}
	return c.latest
}

// endScreen takes the ANSI that puts the cursor on the screen's last row.
func (c *Console) endScreen(leave []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.emulated {
		io.WriteString(c.out, string(leave)+"\r\n\x1b[J")
		c.emulated, c.covered, c.midLine = false, false, false
	}
}

// remind puts the first of lines that is not empty at the foot of an emulated screen.
func (c *Console) remind(lines ...string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if line := cmp.Or(lines...); c.emulated && line != "" {
		c.foot(line)
	}
}

// uncover reports, once, that a status line lies over the screen or below it.
func (c *Console) uncover() (covered bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	covered, c.covered = c.covered, false
	return covered
}

func (c *Console) foot(line string) {
	fmt.Fprintf(c.out, footFormat, line)
	c.covered = true
}
