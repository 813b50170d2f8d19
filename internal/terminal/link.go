package terminal

import (
	"context"
	"errors"
	"os"
	"time"

	"github.com/oasis-bridge/oasis-bridge/line"
)

const breakTime = 250 * time.Millisecond

// A job is a call that runs in its own goroutine. It is nil when none does, and
// so never ready in a select. Whoever receives its result sets it to nil.
type job[T any] <-chan result[T]

type result[T any] struct {
	value T
	err   error
}

func begin[T any](call func() (T, error)) job[T] {
	done := make(chan result[T], 1)
	go func() {
		value, err := call()
		done <- result[T]{value, err}
	}()
	return done
}

// wait returns the zero result if there is no job.
func (j *job[T]) wait() (r result[T]) {
	if *j != nil {
		r, *j = <-*j, nil
	}
	return r
}

// A link is a line with at most one read and one write under way, so that a
// session never blocks on it, and can lend it to a transfer.
type link struct {
	line.Line // nil between connections
	reading   job[[]byte]
	writing   job[int]
	buf       [4096]byte
}

func (l *link) startRead() {
	conn := l.Line
	l.reading = begin(func() ([]byte, error) {
		n, err := conn.Read(l.buf[:])
		return l.buf[:n], err
	})
}

func (l *link) startWrite(p []byte) {
	conn := l.Line
	l.writing = begin(func() (int, error) { return conn.Write(p) })
}

// startBreak calls done with the outcome. A break that fails leaves the line usable.
func (l *link) startBreak(done func(error)) {
	conn, ok := l.Line.(line.Controller)
	if !ok {
		done(errors.New("this line cannot carry one"))
		return
	}
	l.writing = begin(func() (int, error) {
		err := conn.Control(line.Change{Property: line.Break, Value: 1})
		if err == nil {
			time.Sleep(breakTime)
			err = conn.Control(line.Change{Property: line.Break, Value: 0})
		}
		done(err)
		return 0, nil
	})
}

// stopReading returns what the interrupted read had got.
func (l *link) stopReading() ([]byte, error) {
	l.SetReadDeadline(time.Unix(1, 0))
	defer l.SetReadDeadline(time.Time{})
	r := l.reading.wait()
	if errors.Is(r.err, os.ErrDeadlineExceeded) {
		r.err = nil
	}
	return r.value, r.err
}

// drain gives what has been written some time to leave.
func (l *link) drain() error {
	const patience = 3 * time.Second
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	conn := l.Line
	defer context.AfterFunc(ctx, func() { conn.Close() })() // which releases a write or a break
	if err := l.writing.wait().err; err != nil {
		return err
	}
	if d, ok := conn.(line.Drainer); ok {
		return d.Drain(ctx)
	}
	return nil
}

// hangUp returns what a read had got by then.
func (l *link) hangUp() []byte {
	l.Close()
	l.Line = nil
	l.writing.wait()
	return l.reading.wait().value
}
