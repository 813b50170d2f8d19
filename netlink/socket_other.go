//go:build !linux

package netlink

func (s *socket) tune()           {}
func (s *socket) quickAck()       {}
func (s *socket) state() tcpState { return tcpState{} }

func (s *socket) receive(p []byte) (int, error) { return s.Conn.Read(p) }
func (s *socket) send(p []byte) (int, error)    { return s.Conn.Write(p) }
