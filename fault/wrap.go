package fault

import (
	"cmp"
	"context"
	"errors"
	"net"
	"time"

	"github.com/oasis-bridge/oasis-bridge/line"
)

var never time.Time

// Wrap returns l with in's faults on what is read and out's on what is written.
// Either may be nil. The result owns l, and must be closed.
//
// It is a [line.Controller], [line.Watcher], [line.Drainer] and [line.Cutter],
// and passes each on if l is one too. Close discards the bytes that a fault
// still holds, so Drain first. Its method Unwrap() line.Line returns l.
func Wrap(l line.Line, in, out *Stream) line.Line { return wrap(l, in, out) }

func wrap(l line.Line, in, out *Stream) *wrapper {
	return &wrapper{
		line: l,
		in:   queue{stream: cmp.Or(in, NewStream(Config{})), setLineDeadline: l.SetReadDeadline},
		out:  queue{stream: cmp.Or(out, NewStream(Config{})), setLineDeadline: l.SetWriteDeadline},
	}
}

type wrapper struct {
	line    line.Line
	in, out queue
}

func (w *wrapper) Unwrap() line.Line { return w.line }

func (w *wrapper) SetReadDeadline(t time.Time) error  { return w.in.setDeadline(t) }
func (w *wrapper) SetWriteDeadline(t time.Time) error { return w.out.setDeadline(t) }

func (w *wrapper) Close() error {
	err := w.shut(net.ErrClosed)
	w.in.workers.Wait()
	w.out.workers.Wait()
	return err
}

func (w *wrapper) shut(cause error) error {
	w.in.stop(cause)
	w.out.stop(cause)
	return w.line.Close()
}

func (w *wrapper) Cut() {
	if c, ok := w.line.(line.Cutter); ok {
		c.Cut()
		return
	}
	w.shut(errCut)
}

func (w *wrapper) Control(c line.Change) error {
	controller, ok := w.line.(line.Controller)
	if !ok {
		return nil
	}
	return w.out.inOrder(context.Background(), func() error { return controller.Control(c) })
}

func (w *wrapper) Watch(f func(line.Change) error) {
	if watcher, ok := w.line.(line.Watcher); ok {
		watcher.Watch(func(c line.Change) error {
			return w.in.inOrder(context.Background(), func() error { return f(c) })
		})
	}
}

func (w *wrapper) Drain(ctx context.Context) error {
	if err := w.out.inOrder(ctx, func() error { return nil }); err != nil {
		return err
	}
	if d, ok := w.line.(line.Drainer); ok {
		return d.Drain(ctx)
	}
	return nil
}

// perform does what a segment asks besides carrying bytes.
func (w *wrapper) perform(s segment) {
	switch {
	case s.cut:
		w.Cut()
	case s.call != nil:
		s.call.done <- s.call.run()
	}
}

// linger is how long a net.Conn's Close waits for the bytes that faults hold.
const linger = 5 * time.Second

// WrapConn is [Wrap] for a net.Conn. Since its users expect what they wrote to
// arrive, its Close first waits up to five seconds for bytes that are held.
func WrapConn(c net.Conn, in, out *Stream) net.Conn { return conn{wrap(c, in, out), c} }

type conn struct {
	*wrapper
	inner net.Conn
}

func (c conn) LocalAddr() net.Addr  { return c.inner.LocalAddr() }
func (c conn) RemoteAddr() net.Addr { return c.inner.RemoteAddr() }

func (c conn) SetDeadline(t time.Time) error {
	return errors.Join(c.SetReadDeadline(t), c.SetWriteDeadline(t))
}

func (c conn) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), linger)
	defer cancel()
	c.Drain(ctx) // as on a socket, Close does not report bytes that were lost
	return c.wrapper.Close()
}
