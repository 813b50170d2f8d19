package sycom

import (
	"errors"
	"time"
)

// A Link is one end of a line, as a state machine without I/O.
//
//	idle ──Bid──▶ bidding ──ACK or DLE ENQ──▶ connected ──DLE EOT──▶ idle
//	idle ──────────────DLE ENQ──────────────▶ connected ──End──────▶ offline
//
// Only Step produces output, so call it after any other method. A step that
// has news sends nothing and asks to be woken at once: that lets the caller Put
// the message on which the acknowledgement will ride.
type Link struct {
	cfg       Config
	decoder   Decoder
	unread    []byte
	lastInput time.Time
	badParity bool // was seen since the last good message
	slack     time.Duration

	state linkState
	session
	out  Output
	news bool
}

type linkState uint8

const (
	idle    linkState = iota
	offline           // refuses bids
	bidding
	connected
)

// A session is what a bid resets.
type session struct {
	heard    bool // the other station has shown that it is connected
	received bool // a message has come, so arm is its number
	arm      byte
	damaged  int // messages in a row

	sent     int
	outgoing *attempt
	previous attempt
	// yieldUntil is how long the station that granted the bid leaves the first
	// word to the other.
	yieldUntil time.Time

	answer Kind // the short frame that is owed, or Noise for none
}

// An attempt is a bid or a message that has not been acknowledged.
type attempt struct {
	frame    Frame
	wanted   bool // a copy should go now
	copies   int
	tries    int // copies since the last Continue
	timedOut bool
	stalled  bool
	started  time.Time
	deadline time.Time
	took     time.Duration
}

// NewLink returns a Link that waits for a bid.
func NewLink(cfg Config) *Link {
	return &Link{cfg: cfg.withDefaults(), decoder: Decoder{Parity: cfg.Parity}}
}

// Bid asks for a new session, in place of any that is under way.
func (l *Link) Bid() {
	l.become(bidding)
	l.outgoing = &attempt{frame: Frame{Kind: Bid}, wanted: true}
}

// End ends the session, and refuses bids until the next call of Bid.
func (l *Link) End() {
	wasConnected := l.state == connected
	if l.become(offline); wasConnected {
		l.answer = EOT
	}
}

// Continue renews the retries after an [Output.Err].
func (l *Link) Continue() {
	if a := l.outgoing; a != nil && a.stalled {
		a.stalled, a.tries, a.wanted = false, 0, true
	}
}

// Put takes the next message to send. It must be the caller's turn.
func (l *Link) Put(m Message) error {
	if !l.yourTurn() {
		return errors.New("the link cannot take a message now")
	}
	if err := m.check(); err != nil {
		return err
	}
	l.outgoing = &attempt{frame: Frame{Kind: Text, XM: l.cfg.number(l.sent), Message: m}, wanted: true}
	l.sent++
	return nil
}

// Step takes the bytes that have arrived, if any. It does not keep in.
func (l *Link) Step(now time.Time, in []byte) Output {
	l.out, l.news = Output{Send: l.out.Send[:0]}, false
	if len(in) > 0 {
		l.unread, l.lastInput = append(l.unread, in...), now
	}
	l.listen(now)
	if l.news {
		l.out.Wake = now
	} else {
		l.speak(now)
	}
	l.out.YourTurn = l.yourTurn()
	return l.out
}

func (l *Link) yourTurn() bool { return l.state == connected && l.outgoing == nil }

func (l *Link) become(state linkState) { l.state, l.session = state, session{} }
