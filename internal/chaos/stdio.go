package chaos

import (
	"errors"
	"io"
	"os"
	"sync"
)

// A stdio joins a command's standard input and output to a pty, by pipes.
//
// The command must not hold the pty itself. lrzsz drains and then flushes its
// terminal, and a pty, which has no drain, loses the last answer by chance.
type stdio struct {
	in, out        *os.File // the command's
	port, to, from *os.File // ours
	copying        sync.WaitGroup
}

func openStdio(path string) (*stdio, error) {
	s := new(stdio)
	var errs [3]error
	s.port, errs[0] = openPort(path)
	s.in, s.to, errs[1] = os.Pipe()
	s.from, s.out, errs[2] = os.Pipe()
	if err := errors.Join(errs[:]...); err != nil {
		s.handOver()
		s.close()
		return nil, err
	}
	s.copying.Go(func() { io.Copy(s.to, s.port) })
	s.copying.Go(func() { io.Copy(s.port, s.from) })
	return s, nil
}

// handOver closes our copies of the files that the command has inherited.
func (s *stdio) handOver() {
	s.in.Close()
	s.out.Close()
}

func (s *stdio) close() {
	if s != nil {
		s.port.Close()
		s.to.Close()
		s.from.Close()
		s.copying.Wait()
	}
}
