// Package oasisline opens endpoints for the commands that speak SEND/RECEIVE:
// it gives each its dialect and speed, and takes parity into its own hands.
package oasisline

import (
	"context"

	"github.com/oasis-bridge/oasis-bridge/internal/gateway"
	"github.com/oasis-bridge/oasis-bridge/internal/side"
	"github.com/oasis-bridge/oasis-bridge/line"
	"github.com/oasis-bridge/oasis-bridge/protocol"
)

// Open opens the plan, and returns an End for each side. base holds the
// settings that do not depend on the endpoint.
func Open(plan *side.Plan, base protocol.Config) (*side.Set, []gateway.End, error) {
	parities := make([]int, len(plan.Specs))
	for i, spec := range plan.Specs {
		plan.Specs[i], parities[i] = spec.SoftParity()
	}
	set, err := plan.Open()
	if err != nil {
		return nil, nil, err
	}
	var ends []gateway.End
	for i, s := range set.Sides {
		ends = append(ends, newEnd(s, parities[i], base))
	}
	return set, ends, nil
}

func newEnd(s *side.Side, parity int, cfg protocol.Config) gateway.End {
	cfg.Baud = s.Spec.Baud
	if s.Spec.Peer == "oasis-utils" {
		cfg.Dialect = protocol.OasisUtils
	}
	return gateway.End{Name: s.Name, Config: cfg, Connect: func(ctx context.Context) (line.Line, error) {
		l, err := s.Connect(ctx)
		if err != nil || parity == line.NoParity {
			return l, err
		}
		return &parityLine{sideLine: l.(sideLine), odd: parity == line.OddParity}, nil
	}}
}
