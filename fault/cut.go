package fault

import (
	"fmt"
	"net"
)

var errCut = fmt.Errorf("cut by a fault: %w", net.ErrClosed)

// cut breaks the connection once the bytes before its hit have been delivered.
type cut struct{}

func parseCut(*options) Kind { return cut{} }

func (cut) String() string { return "cut" }

func (c cut) Apply(p *Piece, _ uint64) Kind {
	p.cut = true
	return c
}
