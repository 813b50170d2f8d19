package terminal

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"golang.org/x/term"
)

const (
	// calm ends any sequence that the host has begun, and makes text legible again.
	calm = "\x1b\\\x1b[m\x0f\x1b(B\x1b[?25h"
	// usualModes undoes what a host's full-screen program may have left: margins,
	// the other screen, cursor keys, keypad, mouse, focus and paste reports, no wrap.
	usualModes = "\x1b7\x1b[r\x1b8\x1b[?1047l\x1b[?1l\x1b>\x1b[?1000l\x1b[?1002l\x1b[?1003l\x1b[?1006l\x1b[?1004l\x1b[?2004l\x1b[?7h"
)

// A Console is the user's side: a terminal, or pipes. Writing to it prints
// status lines, from any goroutine, where they do not spoil the host's text.
type Console struct {
	in       io.Reader
	out, err io.Writer

	typing       bool // in is a terminal, and not a script
	outIsWindow  bool
	errIsWindow  bool
	makeRaw      func() (restore func(), err error)
	size         func() (columns, rows int)
	restoreModes func()
	undoANSI     func()

	mu       sync.Mutex
	raw      bool
	midLine  bool   // the cursor is after some text
	drivable bool   // the host's codes have reached the window
	emulated bool   // the window shows an emulated screen, so status goes to its foot
	covered  bool   // and some is there
	latest   string // the last status line that was not at the foot
	counting bool   // the current line is a count that is to be overwritten
}

// NewConsole returns the console made of a process's standard files.
func NewConsole(in, out, err *os.File) *Console {
	isTerminal := func(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }
	return &Console{
		in: in, out: out, err: err,
		typing: isTerminal(in), outIsWindow: isTerminal(out), errIsWindow: isTerminal(err),
		makeRaw: func() (func(), error) {
			state, err := term.MakeRaw(int(in.Fd()))
			return func() { term.Restore(int(in.Fd()), state) }, err
		},
		size: func() (columns, rows int) {
			columns, rows, _ = term.GetSize(int(out.Fd()))
			return columns, rows
		},
	}
}

// Interactive reports whether a person is typing.
func (c *Console) Interactive() bool { return c.typing }

// open takes every key from the terminal. Its restoreModes never waits for output.
func (c *Console) open() (err error) {
	undoRaw := func() {}
	if c.typing {
		if undoRaw, err = c.makeRaw(); err != nil {
			return fmt.Errorf("cannot take the keyboard: %w", err)
		}
	}
	c.restoreModes, c.undoANSI = sync.OnceFunc(undoRaw), func() {}
	if out, ok := c.out.(*os.File); ok {
		c.undoANSI = obeyANSI(out)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.raw = c.typing
	return nil
}

func (c *Console) close() {
	c.restoreModes()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.drivable {
		io.WriteString(c.out, calm+usualModes)
	}
	if c.outIsWindow {
		c.print(c.out, c.freshLine())
	}
	c.raw = false
	c.undoANSI()
}

// show writes what a [Terminal] displays.
func (c *Console) show(p []byte) error {
	if len(p) == 0 {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.outIsWindow {
		c.midLine = !bytes.HasSuffix(p, []byte("\r\n"))
		c.drivable = c.drivable || !c.emulated && bytes.ContainsAny(p, "\x0e\x1b\u009b")
	}
	_, err := c.out.Write(p)
	return err
}

func (c *Console) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch line := strings.TrimSpace(string(p)); {
	case !c.errIsWindow:
		return c.err.Write(p)
	case c.emulated:
		c.foot(line)
	default:
		c.latest = line
		c.print(c.err, c.freshLine()+string(p))
	}
	return len(p), nil
}

// say writes the menu's text, which a script has no use for.
func (c *Console) say(s string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.sayLocked(s)
}

func (c *Console) sayLocked(s string) {
	switch {
	case c.typing && c.outIsWindow:
		c.print(c.out, s)
	case c.typing:
		c.print(c.err, s)
	}
}

// count shows a line that the next one replaces.
func (c *Console) count(s string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.sayLocked(c.freshLine() + s)
	c.counting = c.typing
}

// interrupt makes the window fit for the menu, whatever the host was in the middle of.
func (c *Console) interrupt() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.latest = ""; c.drivable {
		io.WriteString(c.out, calm)
	}
	c.sayLocked(c.freshLine())
}

func (c *Console) freshLine() string {
	switch {
	case c.counting:
		c.counting = false
		return "\r\x1b[K"
	case c.midLine:
		return "\n"
	}
	return ""
}

func (c *Console) print(w io.Writer, s string) {
	if s == "" {
		return
	}
	if c.midLine = !strings.HasSuffix(s, "\n"); c.raw {
		s = strings.ReplaceAll(s, "\n", "\r\n")
	}
	io.WriteString(w, s)
}
