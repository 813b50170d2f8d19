package endpoint

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/transport/v3/deadline"

	"github.com/oasis-bridge/oasis-bridge/line"
)

// govern adds the options that work on any line. Without them it adds nothing.
func (s Spec) govern(e Endpoint) Endpoint {
	if s.pace == 0 && s.gap == 0 && s.idle == 0 && s.linger == 0 && !s.hangUpOnDTR {
		return e
	}
	return governor{e, s}
}

type governor struct {
	Endpoint
	spec Spec
}

func (g governor) Connect(ctx context.Context) (line.Line, error) {
	l, err := g.Endpoint.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return newGoverned(l, g.spec), nil
}

// A governed line obeys pace=, gap=, idle=, linger= and hangup=.
type governed struct {
	line.Line
	spec                        Spec
	pacer                       pacer
	readDeadline, writeDeadline *deadline.Deadline
	life                        context.Context
	end                         context.CancelCauseFunc

	born     time.Time
	active   atomic.Int64 // the age at which a byte last passed
	writing  atomic.Bool
	dtr      atomic.Bool // it has been seen on
	finished time.Time   // when Read first met the end

	mu        sync.Mutex
	idleTimer *time.Timer
}

func newGoverned(l line.Line, s Spec) *governed {
	g := &governed{Line: l, spec: s, pacer: newPacer(s), readDeadline: deadline.New(), writeDeadline: deadline.New(), born: time.Now()}
	g.life, g.end = context.WithCancelCause(context.Background())
	if s.idle > 0 {
		g.checkIdle()
	}
	return g
}

func (g *governed) touch() { g.active.Store(int64(time.Since(g.born))) }

// quiet returns how long it is since a byte passed either way.
func (g *governed) quiet() time.Duration { return time.Since(g.born) - time.Duration(g.active.Load()) }

func (g *governed) checkIdle() {
	left := g.spec.idle - g.quiet()
	if left <= 0 {
		g.fail(fmt.Errorf("idle for %v", g.spec.idle))
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.life.Err() == nil {
		g.idleTimer = time.AfterFunc(left, g.checkIdle)
	}
}

func (g *governed) Read(p []byte) (int, error) {
	n, err := g.Line.Read(p)
	if n > 0 {
		g.touch()
	} else if err == io.EOF {
		err = g.linger()
	}
	return n, g.explain(err)
}

// linger holds back the end of the input while answers to it are still coming.
func (g *governed) linger() error {
	if g.finished.IsZero() {
		g.finished = time.Now()
	}
	for g.spec.linger > 0 {
		left := g.spec.linger - min(g.quiet(), time.Since(g.finished))
		if g.writing.Load() {
			left = g.spec.linger
		}
		if left <= 0 {
			break
		}
		if err := g.pause(left, g.readDeadline); err != nil {
			return err
		}
	}
	return io.EOF
}

func (g *governed) Write(p []byte) (n int, err error) {
	g.writing.Store(true)
	defer g.writing.Store(false)
	for took := 0; n < len(p) && err == nil; n += took {
		size, wait := g.pacer.next(time.Now(), len(p)-n)
		if err = g.pause(wait, g.writeDeadline); err != nil {
			break
		}
		if took, err = g.Line.Write(p[n : n+size]); took > 0 {
			g.pacer.sent(time.Now(), took)
			g.touch()
		}
	}
	return n, g.explain(err)
}

func (g *governed) pause(d time.Duration, limit *deadline.Deadline) error {
	if d <= 0 {
		return nil
	}
	select {
	case <-time.After(d):
		return nil
	case <-limit.Done():
		return os.ErrDeadlineExceeded
	case <-g.life.Done():
		return net.ErrClosed
	}
}

func (g *governed) explain(err error) error {
	if err != nil && g.life.Err() != nil {
		return context.Cause(g.life)
	}
	return err
}

func (g *governed) Control(c line.Change) error {
	if g.spec.hangUpOnDTR && c == (line.Change{Property: line.DTR, Value: 0}) && g.dtr.Swap(false) {
		ctx, cancel := context.WithTimeout(g.life, closePatience)
		defer cancel()
		g.Drain(ctx)
		return g.fail(errors.New("hung up because DTR fell"))
	}
	if c == (line.Change{Property: line.DTR, Value: 1}) {
		g.dtr.Store(true)
	}
	if l, ok := g.Line.(line.Controller); ok {
		return l.Control(c)
	}
	return nil
}

func (g *governed) Watch(f func(line.Change) error) {
	if l, ok := g.Line.(line.Watcher); ok {
		l.Watch(f)
	}
}

func (g *governed) Drain(ctx context.Context) error {
	if l, ok := g.Line.(line.Drainer); ok {
		return l.Drain(ctx)
	}
	return nil
}

func (g *governed) HungUp() bool {
	l, ok := g.Line.(line.Caller)
	return g.life.Err() != nil || ok && l.HungUp()
}

func (g *governed) Cut() {
	if l, ok := g.Line.(line.Cutter); ok {
		l.Cut()
	} else {
		g.Close()
	}
}

func (g *governed) SetReadDeadline(t time.Time) error {
	g.readDeadline.Set(t)
	return g.Line.SetReadDeadline(t)
}

func (g *governed) SetWriteDeadline(t time.Time) error {
	g.writeDeadline.Set(t)
	return g.Line.SetWriteDeadline(t)
}

func (g *governed) Close() error { return g.fail(net.ErrClosed) }

// fail closes the line, and makes cause the error of Read and Write.
func (g *governed) fail(cause error) error {
	g.end(cause)
	g.mu.Lock()
	if g.idleTimer != nil {
		g.idleTimer.Stop()
	}
	g.mu.Unlock()
	g.readDeadline.Set(time.Time{}) // stops their timers
	g.writeDeadline.Set(time.Time{})
	return g.Line.Close()
}
