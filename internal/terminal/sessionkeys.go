package terminal

import (
	"context"
	"errors"
	"strings"
	"time"
)

// scriptAhead is how much of a script is queued to be sent.
const scriptAhead = 4096

func (s *Session) hint() string {
	if !s.Console.typing {
		return ""
	}
	return s.MenuKey.keyName() + " opens the menu, and then q quits"
}

func (s *Session) greet() {
	if s.Console.typing {
		s.Log.Info(s.hint())
	}
}

func (s *Session) takeKeys(ctx context.Context) {
	for !s.over {
		if s.menu != nil && s.menu.choice.function != undecided {
			s.obeyMenu(ctx)
			continue
		}
		key := s.keyboard.peek(time.Now())
		if key == "" || !s.canTake(key) {
			return
		}
		s.keyboard.take(key)
		if !s.Console.typing && (s.menu != nil || !s.Terminal.Binary) {
			key = s.keyboard.asTyped(key)
		}
		if key != "" {
			s.press(key)
		}
	}
}

// canTake keeps a script in step with the line. A person is never kept waiting.
func (s *Session) canTake(key string) bool {
	switch {
	case s.Console.typing || s.menu != nil:
		return true
	case s.isMenuKey(key):
		return s.idle()
	}
	return s.link.Line != nil && len(s.Terminal.typed) < scriptAhead
}

func (s *Session) isMenuKey(key string) bool { return len(key) == 1 && s.MenuKey.is(key[0]) }

func (s *Session) press(key string) {
	switch {
	case s.menu != nil:
		s.menu.press(key, s.complain)
	case s.isMenuKey(key):
		s.openMenu()
	default:
		s.typeKey(key)
	}
}

func (s *Session) typeKey(key string) {
	if s.link.Line == nil {
		if !s.toldAbsent {
			s.toldAbsent = true
			s.Log.Warn("not connected, so keys are dropped; " + s.hint())
		}
		return
	}
	if s.onScreen && s.Console.uncover() {
		s.Terminal.display.screen.Invalidate()
	}
	s.Terminal.Type(key)
}

// complain ends a script, whose next keys were meant for something else.
func (s *Session) complain(err error) {
	if !s.Console.typing {
		s.end(err)
		return
	}
	for line := range strings.SplitSeq(err.Error(), "\n") {
		s.Log.Error(line)
	}
}

func (s *Session) openMenu() {
	s.paint()
	s.leaveScreen()
	s.Console.interrupt()
	s.Terminal.reader.paused = true
	s.menu = &menu{terminal: s.Terminal, key: s.MenuKey, say: s.Console.say}
	s.menu.show()
}

// obeyMenu carries out the choice and closes the menu.
func (s *Session) obeyMenu(ctx context.Context) {
	switch c := s.menu.choice; {
	case c.function == resume:
	case c.function == quit:
		s.end(nil)
		return
	case s.link.Line == nil:
		s.complain(errors.New("not connected, so nothing was done"))
	case c.function == sendMenuKey:
		s.Terminal.Type(string([]byte{s.MenuKey.code}))
	case s.link.writing != nil && !s.awaitWrite():
		s.complain(errors.New("the line is taking no output, so nothing was done"))
	case c.function == sendBreak:
		s.link.startBreak(s.reportBreak)
	default:
		if err := s.transfer(ctx, c); err != nil {
			s.complain(err)
		}
		s.active = time.Now()
	}
	s.menu, s.Terminal.reader.paused = nil, false
}

// awaitWrite reports whether the write under way succeeded in good time.
func (s *Session) awaitWrite() bool {
	select {
	case r := <-s.link.writing:
		s.link.writing = nil
		s.checkLink(r.err, true)
		return r.err == nil
	case <-time.After(time.Second):
		return false
	}
}

func (s *Session) reportBreak(err error) {
	if err != nil {
		s.Log.Error("no break was sent: " + err.Error())
	} else {
		s.Log.Info("sent a break (raw TCP and ptys carry none)")
	}
}
