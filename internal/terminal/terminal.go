// Package terminal is the TERMINAL command of the OASIS Communications
// Reference Manual, chapter 4, for an ANSI terminal.
//
// A [Terminal] holds the manual's rules, and is stepped with bytes and the
// time. A [Session] joins one to a [Console] and a line, and adds the menu.
package terminal

import (
	"errors"
	"log/slog"
	"time"

	"github.com/oasis-bridge/oasis-bridge/internal/terminal/translate"
)

const (
	// settleTime is the silence after which a reply no longer waits for a longer match.
	settleTime = 500 * time.Millisecond
	// lateness is how much of a late timer is made up for.
	lateness = 2 * time.Millisecond
	// longestBurst bounds what goes out unpaced before RDROFF is looked for.
	longestBurst = 256
	maxQueue     = 1 << 20
)

// A Terminal is a keyboard, a display, a tape reader and a punch on one line.
type Terminal struct {
	Settings
	log *slog.Logger

	display display
	punch   punch
	reader  reader
	matcher translate.Matcher
	heard   time.Time // when the last byte came

	replies, typed []byte
	overflowed     bool
	free           time.Time // when the next character may go

	failures []error
}

// New returns a terminal with no tapes and no table. log hears what the tapes do.
func New(s Settings, log *slog.Logger) *Terminal {
	if s.ReaderOff.defined && !s.ReaderOn.defined {
		log.Warn("--rdroff will not stop the reader, as nothing could start it again; add --rdron")
	}
	return &Terminal{Settings: s, log: log}
}

// SetTable replaces the translate table.
func (t *Terminal) SetTable(table translate.Table) {
	t.matcher = translate.Matcher{Table: table}
	for _, warning := range table.Warnings() {
		t.log.Warn("translate table: " + warning)
	}
}

// Receive takes bytes from the host.
func (t *Terminal) Receive(now time.Time, p []byte) {
	t.heard = now
	for _, c := range p {
		t.accept(c)
		if !t.ignores(c) {
			t.enqueue(&t.replies, t.matcher.Feed(c))
		}
	}
	t.flushPunch()
}

// accept is what a received character and a half-duplex echo have in common.
func (t *Terminal) accept(c byte) {
	t.display.pending = append(t.display.pending, c)
	t.steerReader(c)
	t.offerPunch(c)
}

func (m Modes) ignores(c byte) bool { return m.Null && (c == 0 || c == rubout) }

// Type takes one key: a character, or an ANSI terminal's whole sequence.
func (t *Terminal) Type(key string) {
	switch {
	case key[0] == rubout:
		key = string([]byte{t.Rub.or(rubout)})
	case key == "\x1b":
		key = string([]byte{t.Esc.or(escape)})
	case key[0] == escape && t.Model != nil:
		key = t.Model.Key(key)
	}
	t.enqueue(&t.typed, key)
}

func (t *Terminal) enqueue(queue *[]byte, s string) {
	switch {
	case len(*queue)+len(s) <= maxQueue:
		*queue = append(*queue, s...)
	case !t.overflowed:
		t.overflowed = true
		t.fail(errors.New("1 MiB is waiting to be sent, so more keys or replies are being dropped"))
	}
}

// Transmit returns what is due to be sent. Call it only when the line can take it.
func (t *Terminal) Transmit(now time.Time) (out []byte) {
	if t.matcher.Waiting() && now.Sub(t.heard) >= settleTime {
		t.enqueue(&t.replies, t.matcher.Settle())
	}
	if now.Sub(t.free) > lateness {
		t.free = now
	}
	for t.source() != nil && !t.free.After(now) && len(out) < longestBurst {
		from := t.source()
		c := (*from)[0]
		*from, out = (*from)[1:], append(out, c)
		if t.free = t.free.Add(t.CharDelay); c == '\r' {
			t.free = t.free.Add(t.LineDelay)
		}
		if t.HalfDuplex {
			t.accept(c)
		}
		t.checkEndOfTape()
	}
	t.flushPunch()
	return out
}

// source returns where the next character comes from, or nil. While the reader
// runs the keyboard waits, but a reply does not.
func (t *Terminal) source() *[]byte {
	switch {
	case len(t.replies) > 0:
		return &t.replies
	case t.reading() && t.reader.paused:
		return nil
	case t.reading():
		return &t.reader.rest
	case len(t.typed) > 0:
		return &t.typed
	}
	return nil
}

// Wake returns when Transmit will have something, or zero if only input can bring that about.
func (t *Terminal) Wake() time.Time {
	switch {
	case t.source() != nil:
		return t.free
	case t.matcher.Waiting():
		return t.heard.Add(settleTime)
	}
	return time.Time{}
}

// busy reports whether there is more to send without the host's asking.
func (t *Terminal) busy() bool { return t.source() != nil || t.matcher.Waiting() }

// Disconnect forgets what was meant for a host that has gone: the next would
// take it for a login. It returns the number of typed characters among that.
func (t *Terminal) Disconnect() (unsent int) {
	if t.reading() || t.reader.sent() > 0 {
		t.fail(t.reader.shortfall("the line was lost"))
		t.LoadReader("", nil)
	}
	unsent = len(t.typed)
	t.typed, t.replies = nil, nil
	t.matcher = translate.Matcher{Table: t.matcher.Table}
	return unsent
}

// Close closes the punch's file, and returns what went wrong since New.
func (t *Terminal) Close() error {
	t.closePunch()
	return errors.Join(t.failures...)
}

// fail tells the user now, and keeps the first few errors for the exit status.
func (t *Terminal) fail(err error) {
	t.log.Error(err.Error())
	if len(t.failures) < 8 {
		t.failures = append(t.failures, err)
	}
}
