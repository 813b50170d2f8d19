package fault

import (
	"fmt"
	"slices"
)

// insert adds a byte before the one that it hits.
type insert struct{ value int64 }

func parseInsert(o *options) Kind { return insert{o.number("byte", 0, 255)} }

func (i insert) String() string {
	if i.value == unset {
		return "insert"
	}
	return fmt.Sprintf("insert,byte=%#02x", i.value)
}

func (i insert) Apply(p *Piece, random uint64) Kind {
	if i.value == unset {
		i.value = int64(byte(random))
	}
	p.Data = slices.Insert(p.Data, 0, byte(i.value))
	return i
}
