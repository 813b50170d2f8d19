package terminal

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"runtime"

	"github.com/oasis-bridge/oasis-bridge/internal/safefile"
	"github.com/oasis-bridge/oasis-bridge/internal/text"
)

// A Tape is where the punch writes. An *os.File is one.
type Tape interface {
	io.WriteCloser
	Name() string
	Sync() error
}

// OpenTape opens the manual's receive file. What it already holds is kept.
func OpenTape(path string) (Tape, error) {
	// Opening a FIFO would wait, and a device cannot be synced.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("receive file %s: it is not a plain file; name one", path)
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, fmt.Errorf("receive file %s: %w", path, safefile.Cause(err))
	}
	return f, nil
}

// The original punch keeps everything in memory until PCHOFF. Ours writes at
// the end of each step, so that not even a kill loses anything, and syncs at PCHOFF.
type punch struct {
	tape     Tape // nil if no receive file is defined
	on, used bool
	chads    []byte // not yet written
	syncDue  bool
	size     int
	lineEnd  byte // the CR or LF just punched, if its partner may follow
}

// LoadPunch closes the receive file, and makes tape the next. It may be nil.
func (t *Terminal) LoadPunch(tape Tape) {
	t.closePunch()
	t.punch = punch{tape: tape}
}

func (t *Terminal) offerPunch(c byte) {
	p := &t.punch
	punching := p.on || !t.PunchOn.defined
	switch {
	case p.tape == nil:
	case punching && t.PunchOff.is(c):
		p.on, p.syncDue = false, true
		if c == sub {
			t.closePunch()
		}
	case t.PunchOn.is(c):
		p.on, p.used = true, true
	case c == sub && (punching || p.used): // before the first PCHON, it ends something else
		t.closePunch()
	case !punching || t.ignores(c):
	case t.Binary:
		p.chads = append(p.chads, c)
	default:
		p.punchText(c)
	}
}

// punchText makes one line end of CR, LF or a pair of them.
func (p *punch) punchText(c byte) {
	switch {
	case c != '\r' && c != '\n':
		if p.chads = append(p.chads, c); c != 0 {
			p.lineEnd = 0
		}
	case p.lineEnd != 0 && p.lineEnd != c:
		p.lineEnd = 0
	case runtime.GOOS == "windows":
		p.chads, p.lineEnd = append(p.chads, '\r', '\n'), c
	default:
		p.chads, p.lineEnd = append(p.chads, '\n'), c
	}
}

func (p *punch) flush() (err error) {
	if len(p.chads) > 0 {
		var n int
		n, err = p.tape.Write(p.chads)
		p.size, p.chads = p.size+n, p.chads[:0]
	}
	if p.syncDue && err == nil {
		p.syncDue, err = false, p.tape.Sync()
	}
	return err
}

func (t *Terminal) flushPunch() {
	if err := t.punch.flush(); err != nil {
		t.removeTape(err)
	}
}

func (t *Terminal) closePunch() {
	if t.punch.tape != nil {
		t.punch.syncDue = true
		t.removeTape(t.punch.flush())
	}
}

func (t *Terminal) removeTape(err error) {
	name, size := t.punch.tape.Name(), text.Count(t.punch.size, "byte")
	if err = cmp.Or(err, t.punch.tape.Close()); err != nil {
		t.fail(fmt.Errorf("receive file %s is incomplete after %s: %w", name, size, safefile.Cause(err)))
	} else {
		t.log.Info(fmt.Sprintf("punched %s into %s", size, name))
	}
	t.punch = punch{}
}
