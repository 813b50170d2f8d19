package fault

import (
	"bytes"
	"cmp"
	"slices"
	"time"
)

// longestMessage bounds the bytes held back for a splitter.
const longestMessage = 64 << 10

// A batch damages one read or write at a time, reusing its buffers.
type batch struct {
	in      []byte
	offset  int64 // of in
	strikes []strike
	piece   Piece

	out   []byte
	marks []mark
	hits  []Hit
}

// A mark is a hit's effect on the timing of out[start:end].
type mark struct {
	owner              *entry
	start, end         int
	delay, pause, pace time.Duration
	cut                bool
}

// damage returns what p becomes, which is p itself if nothing hit it, and the
// incomplete message at its end. With all set, it leaves no such rest.
func (b *batch) damage(s *Stream, p []byte, all bool) (out, rest []byte) {
	s.flowing.Lock()
	defer s.flowing.Unlock()
	entries := s.list.Load().entries
	b.in, b.offset = p, s.offset
	b.strikes, b.out, b.marks, b.hits = b.strikes[:0], b.out[:0], b.marks[:0], b.hits[:0]
	for _, e := range entries {
		if e.start == unset {
			e.start = max(e.from, b.offset)
		}
	}
	if slices.ContainsFunc(entries, (*entry).needsMessages) {
		if n := b.strikeMessages(entries, s.config.Split); !all && len(p)-n < longestMessage {
			b.in, rest = p[:n], p[n:]
		}
	}
	if len(b.in) == 0 {
		return nil, rest
	}
	s.offset += int64(len(b.in))
	out = b.strike(entries, s.offset)
	if s.config.Before != nil {
		s.config.Before(b.offset, b.in, b.hits)
	}
	return out, rest
}

// strikeMessages returns the length of the complete messages.
func (b *batch) strikeMessages(entries []*entry, split func([]byte) (int, string)) (done int) {
	for done < len(b.in) {
		n, name := split(b.in[done:])
		if n <= 0 || n > len(b.in)-done {
			break
		}
		start := b.offset + int64(done)
		for _, e := range entries {
			b.strikes = e.strikeMessage(b.strikes, name, start, start+int64(n))
		}
		done += n
	}
	return done
}

func (b *batch) strike(entries []*entry, end int64) (out []byte) {
	for _, e := range entries {
		b.strikes = e.strikeBytes(b.strikes, b.offset, end)
	}
	out = b.in
	if len(b.strikes) > 0 {
		slices.SortStableFunc(b.strikes, outermostFirst)
		b.render(b.offset, end, b.strikes)
		out = b.out
	}
	for _, e := range entries {
		if e.reach == everyWrite && e.start < end {
			b.applySteady(e, len(out))
		}
	}
	return out
}

func outermostFirst(a, b strike) int {
	return cmp.Or(cmp.Compare(a.start, b.start), cmp.Compare(b.end, a.end))
}

// render appends the bytes from start up to end, as the strikes leave them.
// Strikes on a message apply after those on its bytes.
func (b *batch) render(start, end int64, strikes []strike) {
	for len(strikes) > 0 {
		first, same := strikes[0], 1
		for same < len(strikes) && outermostFirst(first, strikes[same]) == 0 {
			same++
		}
		inside := same
		for inside < len(strikes) && strikes[inside].start < first.end {
			inside++
		}
		b.render(start, first.start, nil)
		position := len(b.out)
		b.render(first.start, first.end, strikes[same:inside])
		for _, s := range strikes[:same] {
			b.apply(s, position)
		}
		start, strikes = first.end, strikes[inside:]
	}
	b.out = append(b.out, b.in[start-b.offset:end-b.offset]...)
}

// apply lets s change the output from position on.
func (b *batch) apply(s strike, position int) {
	b.piece = Piece{Data: b.out[position:]}
	exact := s.entry.kind.Apply(&b.piece, s.entry.random(s.start))
	b.out = append(b.out[:position], b.piece.Data...)
	for i := len(b.marks) - 1; i >= 0 && b.marks[i].end >= position; i-- {
		m := &b.marks[i] // its bytes may just have been dropped
		m.start, m.end = min(m.start, len(b.out)), min(m.end, len(b.out))
	}
	b.mark(s.entry, position, len(b.out))
	b.hits = append(b.hits, Hit{Fault{exact, s.exact}, s.start, int(s.end - s.start), bytes.Clone(b.out[position:])})
}

func (b *batch) applySteady(e *entry, size int) {
	b.piece = Piece{}
	e.kind.Apply(&b.piece, e.random(b.offset))
	b.mark(e, 0, size)
	if !e.reported {
		e.reported = true
		f := e.Fault
		f.from = e.start
		b.hits = append(b.hits, Hit{Fault: f, Offset: max(e.start, b.offset)})
	}
}

func (b *batch) mark(e *entry, start, end int) {
	p := &b.piece
	timed := p.Delay > 0 || p.Pause > 0 || p.pace > 0
	if timed {
		e.timed.Store(true)
	}
	if timed || p.cut {
		b.marks = append(b.marks, mark{e, start, end, p.Delay, p.Pause, p.pace, p.cut})
	}
}
