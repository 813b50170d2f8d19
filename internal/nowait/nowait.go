//go:build unix

// Package nowait reads and writes non-blocking descriptors without telling the
// scheduler. An ordinary system call wakes the runtime's monitor thread, which
// on a line that carries a byte at a time costs more than the call itself.
package nowait

import (
	"io"
	"syscall"
)

// ReadConn waits for bytes, as a Read on what c came from would.
func ReadConn(c syscall.RawConn, p []byte) (n int, err error) {
	if len(p) == 0 {
		return 0, nil
	}
	waitErr := c.Read(func(fd uintptr) bool {
		for err = syscall.EINTR; err == syscall.EINTR; {
			n, err = Read(int(fd), p)
		}
		return err != syscall.EAGAIN
	})
	switch {
	case waitErr != nil:
		return 0, waitErr
	case err != nil:
		return 0, err
	case n == 0:
		return 0, io.EOF
	}
	return n, nil
}

// WriteConn offers p to put, which is like [Write], until all is taken. It
// waits whenever c is full.
func WriteConn(c syscall.RawConn, p []byte, put func(fd int, p []byte) (int, error)) (n int, err error) {
	waitErr := c.Write(func(fd uintptr) bool {
		for n < len(p) && (err == nil || err == syscall.EAGAIN || err == syscall.EINTR) {
			var took int
			if took, err = put(int(fd), p[n:]); err == syscall.EAGAIN {
				return false
			}
			n += max(took, 0)
		}
		return true
	})
	if waitErr != nil {
		return n, waitErr
	}
	return n, err
}
