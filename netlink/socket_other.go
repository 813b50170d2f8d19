//go:build !linux

package netlink

import "io"

func (s *socket) tune()           {}
func (s *socket) quickAck()       {}
func (s *socket) state() tcpState { return tcpState{} }

func (s *socket) plainStream() io.ReadWriter { return s.tcp }
