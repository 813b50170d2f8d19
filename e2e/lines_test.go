//go:build linux

package e2e

import (
	"bytes"
	"context"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/oasis-bridge/oasis-bridge/internal/endpoint"
	"github.com/oasis-bridge/oasis-bridge/line"
)

func newLink(t testing.TB) string { return filepath.Join(t.TempDir(), "tty") }

// openEnd makes the test itself one end of a line, as any endpoint.
func openEnd(t testing.TB, spec string) endpoint.Endpoint {
	t.Helper()
	parsed, err := endpoint.Parse(spec)
	if err != nil {
		t.Fatal(err)
	}
	e, err := parsed.Open(nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Close() })
	return e
}

func connectEnd(t testing.TB, e endpoint.Endpoint) line.Line {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	l, err := e.Connect(ctx)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	l.SetReadDeadline(time.Now().Add(patience))
	l.SetWriteDeadline(time.Now().Add(patience))
	return l
}

func lineTo(t testing.TB, spec string) line.Line {
	t.Helper()
	return connectEnd(t, openEnd(t, spec))
}

// everyValue also has the sequences that telnet is known to harm.
func everyValue() []byte {
	data := []byte("\r\x00\r\n\xff\xff")
	for b := range 256 {
		data = append(data, byte(b))
	}
	return data
}

func wantBytes(t testing.TB, from io.Reader, want []byte) {
	t.Helper()
	if got, err := io.ReadAll(io.LimitReader(from, int64(len(want)))); !bytes.Equal(got, want) {
		t.Fatalf("read %d bytes, %.40q (%v); want %d, %.40q", len(got), got, err, len(want), want)
	}
}

func wantCarried(t testing.TB, from io.Writer, to io.Reader) {
	t.Helper()
	from.Write(everyValue())
	wantBytes(t, to, everyValue())
}

// awaitThrough knocks until the way is open, for lines that drop bytes before then.
func awaitThrough(t testing.TB, from io.Writer, to line.Line) {
	t.Helper()
	var b [1]byte
	eventually(t, "a byte to get through", func() bool {
		io.WriteString(from, "?")
		to.SetReadDeadline(time.Now().Add(20 * time.Millisecond))
		n, _ := to.Read(b[:])
		return n > 0
	})
	io.WriteString(from, "!")
	for to.SetReadDeadline(time.Now().Add(patience)); b[0] != '!'; {
		if _, err := to.Read(b[:]); err != nil || b[0] != '?' && b[0] != '!' {
			t.Fatalf("read %q, %v", b, err)
		}
	}
}

// wantJoined checks that every value crosses, both ways.
func wantJoined(t testing.TB, a, b line.Line) {
	t.Helper()
	awaitThrough(t, a, b)
	wantCarried(t, a, b)
	wantCarried(t, b, a)
}

func wantGone(t testing.TB, path string) {
	t.Helper()
	if _, err := os.Lstat(path); err == nil {
		t.Errorf("%s was left behind", path)
	}
}
