package fault

import (
	"bytes"
	"slices"
	"time"
)

const (
	leastWindow = 4 << 10 // what a tty buffers
	mostWindow  = 1 << 20 // what a delay keeps in flight
	// overhead is charged for each segment, so that tiny writes are bounded too.
	overhead = 128
	// tick is how often a throttled line delivers.
	tick = 10 * time.Millisecond
)

// A segment is queued bytes that leave in one write, unless throttled.
type segment struct {
	data    []byte
	entered time.Time
	marks   []mark
	cut     bool
	call    *call // set in place of the above
}

// A call is a change of settings, or a drain, that waits its turn in the queue.
type call struct {
	run  func() error
	done chan error
}

// segments copies data, and divides it wherever its timing changes.
func segments(data []byte, marks []mark) (list []segment) {
	data, now := bytes.Clone(data), time.Now()
	slices.SortStableFunc(marks, func(a, b mark) int { return a.start - b.start })
	var current []mark
	for start := 0; start < len(data) || len(marks) > 0; {
		s := segment{entered: now}
		for ; len(marks) > 0 && marks[0].start == start; marks = marks[1:] {
			current, s.cut = append(current, marks[0]), s.cut || marks[0].cut
		}
		end := len(data)
		if len(marks) > 0 {
			end = marks[0].start
		}
		for _, m := range current {
			if m.pace > 0 && m.end > start {
				end = min(end, m.end)
			}
		}
		s.data, s.marks = data[start:end], slices.Clone(current)
		list = append(list, s)
		current = slices.DeleteFunc(current, func(m mark) bool { return m.end <= end })
		endPauses(current)
		start = end
	}
	return list
}

func endPauses(marks []mark) {
	for i := range marks {
		marks[i].pause = 0
	}
}

// timing adds up the marks of the faults that have not been removed.
func (s *segment) timing() (delay, pause, pace time.Duration) {
	for _, m := range s.marks {
		if !m.owner.removed.Load() {
			delay, pause, pace = min(delay+m.delay, forEver), min(pause+m.pause, forEver), max(pace, m.pace)
		}
	}
	return delay, pause, pace
}

// window is how much may be queued up to s: enough to keep the line busy.
func (s *segment) window() int {
	switch delay, _, pace := s.timing(); {
	case delay == 0:
		return leastWindow
	case pace == 0:
		return mostWindow
	default:
		return leastWindow + int(min(delay/pace, mostWindow))
	}
}

// A schedule remembers when the line last fell free.
type schedule struct{ planned, actual time.Time }

// next returns how many of s's bytes leave next, and when.
func (c *schedule) next(s *segment) (n int, due time.Time) {
	delay, pause, pace := s.timing()
	n, due = len(s.data), s.entered.Add(delay)
	if pause > 0 {
		due = later(due, c.actual).Add(pause)
	}
	if pace > 0 {
		// Go by the plan, so that late timers do not slow the line; but do
		// not make up for a reader that was away.
		n = min(n, max(int(tick/pace), 1))
		due = later(later(due, c.planned), c.actual.Add(-5*tick)).Add(time.Duration(n) * pace)
	}
	return n, due
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
