package cadnet

import (
	"fmt"
	"time"
)

// exitRetries is low because a receiver whose reply was lost has already gone.
const exitRetries = 2

// A Sender is the sending end, without I/O. Start it with Put or Exit, and
// Step it until its Output has Done or Err.
type Sender struct {
	cfg   Config
	in    inbox
	stats Stats

	script            *script // nil when idle
	current, previous exchange
	retries           int
	deadline          time.Time // for the reply
	giveUp            time.Time // calling for a receiver

	// What has been heard since the line was last sent.
	retransmit, unclear bool
}

// NewSender returns an idle sender.
func NewSender(cfg Config) *Sender { return &Sender{cfg: cfg.withDefaults()} }

// Stats returns the counts so far.
func (s *Sender) Stats() Stats { return s.stats }

// Progress returns how many bytes of the file have been acknowledged. started
// is false until a receiver has answered.
func (s *Sender) Progress() (bytes int, started bool) {
	return s.previous.done, s.previous.line.Kind.isFromSender()
}

// Put starts to send f, which must not change meanwhile.
func (s *Sender) Put(now time.Time, f File) Output {
	if err := f.Validate(); err != nil {
		return Output{Err: err}
	}
	if s.cfg.Wait > 0 {
		s.giveUp = now.Add(s.cfg.Wait)
	}
	return s.start(now, fileScript(s.cfg.Markers, f))
}

// Exit starts to tell the receiver that no more files will come.
func (s *Sender) Exit(now time.Time) Output { return s.start(now, exitScript(s.cfg.Markers)) }

// Abort gives up the file under way, and returns what tells the receiver so.
func (s *Sender) Abort() (send []byte) {
	if _, started := s.Progress(); started && s.script != nil {
		send = s.cfg.Markers.Append(nil, Message{Kind: Exit})
	}
	s.script = nil
	return send
}

func (s *Sender) start(now time.Time, script *script) Output {
	s.script, s.current, s.in = script, exchange{}, nil
	return s.advance(now)
}

// Step takes what has arrived, which may be nothing. It sends at most one line,
// as the description's receiver can lose characters beyond that.
func (s *Sender) Step(now time.Time, in []byte) Output {
	if s.script == nil {
		return Output{}
	}
	s.in = append(s.in, in...)
	accepted, err := s.listen()
	switch {
	case err != nil:
		return s.fail(err)
	case accepted:
		return s.advance(now)
	case s.calling() && due(now, s.giveUp):
		return s.fail(fmt.Errorf("%w: no receiver answered in %s; is one running, with the same markers?", ErrTimeout, s.cfg.Wait))
	case due(now, s.deadline), s.mayRepeat() && (s.retransmit || s.unclear && !s.calling()):
		return s.repeat(now)
	}
	return Output{Wake: s.wake()}
}

// listen reads every whole line, and reports whether the awaited reply was among them.
func (s *Sender) listen() (accepted bool, err error) {
	for {
		m, ok := s.in.next(s.cfg.Markers)
		switch {
		case !ok:
			return accepted, nil
		case m == s.current.reply && !accepted:
			accepted = true
		case m.Kind == Refuse && !s.calling() && !accepted:
			return false, ErrRefused
		case s.showsDoubling(m, accepted):
			return false, fmt.Errorf("%w: the receiver took one line twice", ErrDoubt)
		case m.Kind == Retransmit:
			s.retransmit = true
			s.stats.Retransmits++
		case m.Kind == Damaged, m.Kind == OK && m != s.previous.reply:
			s.unclear = true
		}
	}
}

// showsDoubling reports whether m is a second reply to data whose copy the receiver cannot recognise.
func (s *Sender) showsDoubling(m Message, accepted bool) bool {
	answered := s.previous
	if accepted {
		answered = s.current
	}
	return !s.cfg.Markers.alternate() && answered.line.Kind.isData() && s.cfg.Markers.Answers(m, answered.line)
}

func (s *Sender) calling() bool { return s.current.line.Kind == Init }

// mayRepeat reports whether a second copy of the line would do no harm.
func (s *Sender) mayRepeat() bool { return s.cfg.Markers.alternate() || !s.current.line.Kind.isData() }

func (s *Sender) advance(now time.Time) Output {
	next, ok := s.script.next()
	if s.previous, s.current, s.retries = s.current, next, 0; !ok {
		s.script = nil
		return Output{Done: true}
	}
	return s.transmit(now)
}

func (s *Sender) repeat(now time.Time) Output {
	switch {
	case s.calling() && !s.retransmit:
		return s.transmit(now)
	case !s.mayRepeat() && (!s.retransmit || s.unclear || len(s.in) > 0):
		// Only a request followed by a whole timeout of silence shows that the line was not taken.
		return s.fail(fmt.Errorf("%w: a reply was lost, and without pairs of markers a line sent again might be stored twice", ErrDoubt))
	case s.retries == s.cfg.Retries, s.retries == exitRetries && s.current.line.Kind == Exit:
		return s.fail(s.retriesError())
	}
	s.retries++
	s.stats.Repeats++
	return s.transmit(now)
}

func (s *Sender) retriesError() error {
	err := fmt.Errorf("%w: %s had no good reply in %d tries", ErrRetries, s.current.line.Kind, s.retries+1)
	if s.current.line.Kind == EOF {
		return fmt.Errorf("%w, so the receiver may or may not have the file", err)
	}
	return err
}

func (s *Sender) transmit(now time.Time) Output {
	if due(now, s.deadline) {
		s.in = nil // a reply that lost its CR would spoil the next
	}
	s.deadline, s.retransmit, s.unclear = now.Add(s.cfg.patience()), false, false
	return Output{Send: s.cfg.Markers.Append(nil, s.current.line), Wake: s.wake()}
}

func (s *Sender) wake() time.Time {
	if s.calling() && due(s.deadline, s.giveUp) {
		return s.giveUp
	}
	return s.deadline
}

func (s *Sender) fail(err error) Output { return Output{Send: s.Abort(), Err: err} }
