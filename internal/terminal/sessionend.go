package terminal

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/oasis-bridge/oasis-bridge/internal/text"
)

// endOfScript returns when the session will end if nothing more happens, or zero if it will not.
func (s *Session) endOfScript() time.Time {
	switch {
	case !s.keyboard.ended:
		return time.Time{}
	case s.Console.typing: // the window has closed
		return s.active
	case len(s.keyboard.pending) > 0:
		return time.Time{}
	case s.lost:
		return s.active
	case !s.idle():
		return time.Time{}
	}
	return s.active.Add(s.Linger)
}

// idle reports whether the line is there, and has nothing to send.
func (s *Session) idle() bool {
	return s.link.Line != nil && s.link.writing == nil && !s.Terminal.busy()
}

func (s *Session) end(err error) { s.over, s.failure = true, cmp.Or(s.failure, err) }

// finish lets the last bytes leave, and says if a script was not carried out in full.
func (s *Session) finish() error {
	if r := s.connecting.wait(); r.value != nil {
		r.value.Close()
	}
	var undrained error
	if s.link.Line != nil {
		undrained = s.link.drain()
		s.Terminal.Receive(time.Now(), s.link.hangUp())
	}
	if s.menu == nil {
		s.paint()
	}
	s.leaveScreen()

	short := s.shortfall(undrained)
	if short != nil && s.Console.typing {
		s.Log.Warn(short.Error())
		short = nil
	}
	return cmp.Or(s.failure, short)
}

func (s *Session) shortfall(undrained error) error {
	unsent := len(s.Terminal.typed)
	if s.menu == nil {
		unsent += len(s.keyboard.pending)
	}
	switch {
	case s.Terminal.reader.name != "":
		return s.Terminal.reader.shortfall("the reader stopped")
	case unsent > 0:
		return fmt.Errorf("stopped with %s still to send", text.Count(unsent, "byte"))
	case undrained != nil:
		return fmt.Errorf("the last bytes may not have been sent: %w", undrained)
	case !s.Console.typing && s.menu != nil && s.menu.choice.function != quit:
		return errors.New("the input ended inside the menu; end each answer with a newline, and leave with 5 or 6")
	}
	return nil
}
