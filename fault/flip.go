package fault

import "fmt"

// flip inverts one bit.
type flip struct{ bit int64 }

func parseFlip(o *options) Kind { return flip{o.number("bit", 0, 7)} }

func (f flip) String() string {
	if f.bit == unset {
		return "flip"
	}
	return fmt.Sprintf("flip,bit=%d", f.bit)
}

func (f flip) Apply(p *Piece, random uint64) Kind {
	if f.bit == unset {
		f.bit = int64(random % 8)
	}
	if last := len(p.Data) - 1; last >= 0 { // another fault may have dropped it
		p.Data[last] ^= 1 << f.bit
	}
	return f
}
