package fault

// drop loses what it hits.
type drop struct{}

func parseDrop(*options) Kind { return drop{} }

func (drop) String() string { return "drop" }

func (d drop) Apply(p *Piece, _ uint64) Kind {
	p.Data = p.Data[:0]
	return d
}
