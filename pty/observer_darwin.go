package pty

import (
	"sync"
	"time"
)

const settingsPoll = 250 * time.Millisecond

// An observer follows what applications do with a Terminal. macOS announces
// nothing, so it polls the settings and assumes that somebody is there.
type observer struct {
	stopped chan struct{}
	polling sync.WaitGroup
}

func observe(t *Terminal) *observer {
	o := &observer{stopped: make(chan struct{})}
	o.polling.Go(func() {
		for tick := time.Tick(settingsPoll); ; t.reconfigured() {
			select {
			case <-tick:
			case <-o.stopped:
				return
			}
		}
	})
	return o
}

func (*observer) inUse() bool { return true }

func (o *observer) stop() {
	close(o.stopped)
	o.polling.Wait()
}
