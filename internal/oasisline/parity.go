package oasisline

import (
	"math/bits"

	"github.com/oasis-bridge/oasis-bridge/line"
)

// sideLine is what a side's connections can do.
type sideLine interface {
	line.Line
	line.Controller
	line.Watcher
	line.Drainer
}

// badParity stands for a character with the wrong parity. A bare ESC spoils any
// frame, whereas the NUL that a tty driver would give can pass the LRC.
const badParity = 0x1b

// A parityLine makes 7E1 or 7O1 of an 8N1 line, which is the same on the wire.
// So parity works on ptys and sockets too, and sees injected faults.
type parityLine struct {
	sideLine
	odd bool
	buf []byte
}

// WithParity gives a side's connection the parity that SoftParity took from its endpoint.
func WithParity(l line.Line, parity int) line.Line {
	if parity == line.NoParity {
		return l
	}
	return &parityLine{sideLine: l.(sideLine), odd: parity == line.OddParity}
}

func (l *parityLine) withParity(c byte) byte {
	if c &= 0x7f; (bits.OnesCount8(c)%2 == 1) != l.odd {
		c |= 0x80
	}
	return c
}

func (l *parityLine) Read(p []byte) (int, error) {
	n, err := l.sideLine.Read(p)
	for i, c := range p[:n] {
		if p[i] = c & 0x7f; c != l.withParity(c) {
			p[i] = badParity
		}
	}
	return n, err
}

func (l *parityLine) Write(p []byte) (int, error) {
	l.buf = l.buf[:0]
	for _, c := range p {
		l.buf = append(l.buf, l.withParity(c))
	}
	return l.sideLine.Write(l.buf)
}
