package pty

import (
	"cmp"
	"context"
	"fmt"
	"time"
)

const (
	defaultPatience = 5 * time.Second
	closePatience   = 2 * time.Second
	drainPoll       = 2 * time.Millisecond
)

// A queue is the bytes that the system has accepted and not yet passed on.
type queue interface {
	// backlog returns how many are waiting, and how many were ever accepted.
	backlog() (waiting int, accepted int64)
}

// drain waits for q to empty. A slow reader may take as long as it needs, but
// one that takes nothing for the length of patience is stuck.
func drain(ctx context.Context, q queue, patience time.Duration) error {
	patience = cmp.Or(patience, defaultPatience)
	var lastWaiting int
	var lastAccepted int64
	var moved time.Time
	for {
		waiting, accepted := q.backlog()
		switch {
		case waiting == 0:
			return nil
		case waiting != lastWaiting || accepted != lastAccepted:
			lastWaiting, lastAccepted, moved = waiting, accepted, time.Now()
		case time.Since(moved) > patience:
			return fmt.Errorf("at least %d bytes were not taken in %v", waiting, patience)
		}
		select {
		case <-time.After(max(drainPoll, time.Since(moved)/8)):
		case <-ctx.Done():
			return fmt.Errorf("at least %d bytes were not taken in time: %w", waiting, ctx.Err())
		}
	}
}
