package bridge

import (
	"slices"

	"github.com/oasis-bridge/oasis-bridge/line"
)

// An end's carrier is on while it is connected, unless it reports otherwise.
var (
	carrierOn  = line.Change{Property: line.CD, Value: 1}
	carrierOff = line.Change{Property: line.CD, Value: 0}
	breakOn    = line.Change{Property: line.Break, Value: 1}
	breakOff   = line.Change{Property: line.Break, Value: 0}
)

// tell applies a change that the other end made, now and on later connections.
func (h *half) tell(change line.Change) error {
	h.mu.Lock()
	c, before := h.current, slices.Clone(h.told)
	h.remember(change)
	h.mu.Unlock()
	if c == nil {
		return nil
	}
	err := h.apply(c, change)
	if err != nil {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.told = before
	}
	return err
}

func (h *half) remember(change line.Change) {
	if isEvent := change.Property == line.Purge || change.Property == line.Errors; isEvent {
		return
	}
	h.told = slices.DeleteFunc(h.told, func(c line.Change) bool { return c.Property == change.Property })
	if change != breakOff {
		h.told = append(h.told, change)
	}
}

// forget is for when the other end has gone. It must not leave a break on.
func (h *half) forget() {
	h.mu.Lock()
	inBreak := slices.Contains(h.told, breakOn)
	h.told = nil
	h.mu.Unlock()
	if inBreak {
		h.tell(breakOff)
	}
	h.tell(carrierOff)
}

func (h *half) apply(c *conn, change line.Change) error {
	controller, ok := c.Line.(line.Controller)
	if !ok {
		return nil
	}
	err := controller.Control(change)
	if err != nil && change.Property != line.CD {
		h.log.Warn("refused a setting", "cause", err)
	}
	return err
}
