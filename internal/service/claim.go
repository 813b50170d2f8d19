package service

import (
	"errors"
	"path/filepath"

	"github.com/oasis-bridge/oasis-bridge/internal/endpoint"
)

// Claims returns what no other line can have while this one runs.
func (s Settings) Claims() (claims []endpoint.Claim) {
	for _, address := range []string{s.A, s.B} {
		if spec, err := endpoint.Parse(address); err == nil {
			if c, ok := spec.Claim(); ok {
				claims = append(claims, c)
			}
		}
	}
	for _, path := range []string{s.Side.Pcap, s.Side.FaultLog} {
		if path != "" {
			claims = append(claims, endpoint.Claim{What: "the file " + filepath.Clean(path)})
		}
	}
	return claims
}

// tryListeners binds and frees each port that the coming lines want and no
// leaving one holds, so that a reload which cannot work stops no line.
func tryListeners(coming, leaving []*member) error {
	freed := map[string]bool{}
	for _, m := range leaving {
		for _, c := range m.settings.Claims() {
			freed[c.What] = true
		}
	}
	var errs []error
	for _, m := range coming {
		for _, spec := range m.plan.Specs {
			if c, _ := spec.Claim(); c.Host == "" || freed[c.What] {
				continue
			}
			if listener, err := spec.Open(nil); err != nil {
				errs = append(errs, m.named(err))
			} else {
				listener.Close()
			}
		}
	}
	return errors.Join(errs...)
}
