package terminal

import (
	"bytes"
	"io"
	"time"
)

const (
	// sequenceTime is how long an ESC waits to become the start of a key's sequence.
	sequenceTime    = 50 * time.Millisecond
	longestSequence = 32
)

// A keyboard cuts what is typed into keys.
type keyboard struct {
	pending []byte
	last    time.Time // when pending grew
	ended   bool
	afterCR bool
}

func (k *keyboard) add(now time.Time, p []byte) { k.pending, k.last = append(k.pending, p...), now }

// peek returns the next key, or "" if none is complete.
func (k *keyboard) peek(now time.Time) string {
	size := keySize(k.pending)
	if size == 0 && len(k.pending) > 0 && (k.ended || !now.Before(k.wake())) {
		size = 1
	}
	return string(k.pending[:size])
}

func (k *keyboard) take(key string) { k.pending = k.pending[len(key):] }

// wake returns when an unfinished sequence is given up, or zero if there is none.
func (k *keyboard) wake() time.Time {
	if len(k.pending) == 0 || keySize(k.pending) > 0 {
		return time.Time{}
	}
	return k.last.Add(sequenceTime)
}

// asTyped makes the Return key of a script's LF or CR LF. It may return "".
func (k *keyboard) asTyped(key string) string {
	afterCR := k.afterCR
	switch k.afterCR = key == "\r"; {
	case key != "\n":
		return key
	case afterCR:
		return ""
	}
	return "\r"
}

// keySize returns 0 if p may be only the start of an ECMA-48 CSI or SS3 sequence.
// ESC O is one only before a cursor or function key's letter, as old systems
// have commands that are ESC and a letter.
func keySize(p []byte) int {
	switch {
	case len(p) == 0 || string(p) == "\x1b" || string(p) == "\x1bO":
		return 0
	case bytes.HasPrefix(p, []byte("\x1bO")) && bytes.IndexByte([]byte("ABCDFHPQRS"), p[2]) >= 0:
		return 3
	case !bytes.HasPrefix(p, []byte("\x1b[")):
		return 1
	}
	for i, c := range p[2:] {
		switch {
		case c < ' ' || c > '~' || i == longestSequence:
			return 1
		case c >= '@':
			return i + 3
		}
	}
	return 0
}

// readKeys delivers what r reads, and closes the channel at its end. Nothing can
// interrupt a read of standard input, so the goroutine may outlast done.
func readKeys(r io.Reader, done <-chan struct{}) <-chan []byte {
	keys := make(chan []byte)
	go func() {
		defer close(keys)
		for {
			buf := make([]byte, 4096)
			n, err := r.Read(buf)
			select {
			case keys <- buf[:n]:
			case <-done:
				return
			}
			if err != nil {
				return
			}
		}
	}()
	return keys
}
