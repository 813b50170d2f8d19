package fault

import (
	"fmt"
	"time"
)

// bitsPerByte counts the start and stop bits of 8N1.
const bitsPerByte = 10

// throttle delivers what it hits no faster than a serial line would.
type throttle struct{ baud int64 }

func parseThrottle(o *options) Kind {
	t := throttle{o.number("baud", 1, 1e9)}
	if t.baud == unset {
		o.fail("a throttle needs a speed: add baud=9600")
	}
	return t
}

func (t throttle) String() string { return fmt.Sprintf("throttle,baud=%d", t.baud) }

func (t throttle) Apply(p *Piece, _ uint64) Kind {
	p.pace = bitsPerByte * time.Second / time.Duration(t.baud)
	return t
}
