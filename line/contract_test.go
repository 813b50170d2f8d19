//go:build linux

package line_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/oasis-bridge/oasis-bridge/line"
	"github.com/oasis-bridge/oasis-bridge/netlink"
	"github.com/oasis-bridge/oasis-bridge/pty"
)

// A pair makes the two ends of one kind of line.
type pair func(*testing.T) (a, b line.Line)

var pairs = map[string]pair{
	"pipe":    func(*testing.T) (a, b line.Line) { return line.Pipe() },
	"pty":     ptyPair,
	"tcp":     netPair(netlink.Raw),
	"telnet":  netPair(netlink.Telnet),
	"rfc2217": netPair(netlink.RFC2217),
}

var promises = map[string]func(t *testing.T, near, far line.Line){
	"bytes cross both ways at once":     bytesCross,
	"a read can time out and go on":     readTimesOut,
	"a deadline reaches blocked calls":  deadlineInterrupts,
	"close releases blocked calls":      closeReleases,
	"what was drained outlives a close": drainedBytesArrive,
}

// TestContract holds both ends of every kind of line to what Line promises.
func TestContract(t *testing.T) {
	for kind, connect := range pairs {
		for promise, check := range promises {
			for _, end := range []string{"a", "b"} {
				t.Run(kind+"/"+promise+"/"+end, func(t *testing.T) {
					t.Parallel()
					near, far := connect(t)
					defer near.Close()
					defer far.Close()
					if end == "b" {
						near, far = far, near
					}
					check(t, near, far)
				})
			}
		}
	}
}

func ptyPair(t *testing.T) (a, b line.Line) {
	link := filepath.Join(t.TempDir(), "tty")
	terminal, err := pty.Create(link, pty.Options{Patience: time.Second})
	must(t, err)
	t.Cleanup(func() { terminal.Close() })
	a, err = terminal.Line()
	must(t, err)
	b, err = pty.OpenPort(link, pty.PortOptions{})
	must(t, err)
	return a, b
}

func netPair(p netlink.Protocol) pair {
	return func(t *testing.T) (a, b line.Line) {
		l, err := netlink.Listen(":0", netlink.Config{Protocol: p})
		must(t, err)
		defer l.Close()
		a, err = netlink.Dial(t.Context(), l.Addr().String(), netlink.Config{Protocol: p})
		must(t, err)
		b, err = l.Accept(t.Context())
		must(t, err)
		return a, b
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func background(f func() error) <-chan error {
	done := make(chan error, 1)
	go func() { done <- f() }()
	return done
}

func send(l line.Line, data []byte) <-chan error {
	return background(func() error {
		_, err := l.Write(data)
		return err
	})
}

func expect(l line.Line, want []byte) <-chan error {
	return background(func() error {
		got := make([]byte, len(want))
		if _, err := io.ReadFull(l, got); err != nil || bytes.Equal(got, want) {
			return err
		}
		return errors.New("other bytes arrived")
	})
}

// block starts a Read that gets nothing, and a Write that nobody takes.
func block(l line.Line) []<-chan error {
	calls := []<-chan error{expect(l, []byte{0}), background(func() (err error) {
		for chunk := bytes.Repeat([]byte{0xff, 1}, 32<<10); err == nil; {
			_, err = l.Write(chunk)
		}
		return err
	})}
	time.Sleep(30 * time.Millisecond) // the promise also holds if they have yet to block
	return calls
}

func bytesCross(t *testing.T, near, far line.Line) {
	data := make([]byte, 300_000)
	rand.NewChaCha8([32]byte{}).Read(data)
	for _, done := range []<-chan error{send(near, data), send(far, data[1:]), expect(far, data), expect(near, data[1:])} {
		must(t, <-done)
	}
}

func readTimesOut(t *testing.T, near, far line.Line) {
	near.SetReadDeadline(time.Now().Add(time.Millisecond))
	if err := <-expect(near, []byte{0}); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatal(err)
	}
	near.SetReadDeadline(time.Time{})
	must(t, <-send(far, []byte("\xffab")))
	for _, b := range []byte("\xffab") {
		must(t, <-expect(near, []byte{b}))
	}
}

func deadlineInterrupts(t *testing.T, near, _ line.Line) {
	calls := block(near)
	near.SetReadDeadline(time.Now())
	near.SetWriteDeadline(time.Now())
	for _, done := range calls {
		if err := <-done; !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Error(err)
		}
	}
}

func closeReleases(t *testing.T, near, _ line.Line) {
	calls := block(near)
	must(t, near.Close())
	must(t, near.Close())
	for _, done := range append(calls, send(near, []byte{0})) {
		if err := <-done; err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("a call ended with %v", err)
		}
	}
}

func drainedBytesArrive(t *testing.T, near, far line.Line) {
	job := bytes.Repeat([]byte("job\xff"), 5000)
	arrived := expect(far, job)
	must(t, <-send(near, job))
	if d, ok := near.(line.Drainer); ok {
		must(t, d.Drain(t.Context()))
	}
	near.Close()
	must(t, <-arrived)
}
