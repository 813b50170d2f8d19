package netlink

import (
	"context"
	"crypto/tls"
	"net"
	"time"

	"github.com/oasis-bridge/oasis-bridge/line"
)

// Dial makes one attempt to connect to address, a HOST:PORT.
func Dial(ctx context.Context, address string, c Config) (line.Line, error) {
	c = c.withDefaults()
	dialer := net.Dialer{Timeout: c.DeadAfter}
	conn, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	s := newSocket(conn.(*net.TCPConn), c)
	stop := context.AfterFunc(ctx, func() { s.fail(ctx.Err()) })
	l, err := introduce(ctx, s, address)
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return l, nil
}

func introduce(ctx context.Context, s *socket, address string) (link, error) {
	if config := s.config.TLS.Clone(); config != nil {
		if config.ServerName == "" {
			config.ServerName, _, _ = net.SplitHostPort(address)
		}
		if err := s.secure(ctx, tls.Client(s.tcp, config)); err != nil {
			return nil, err
		}
	}
	patience := openingWait
	if limit, ok := ctx.Deadline(); ok {
		patience = min(patience, time.Until(limit)/2) // silence is no failure
	}
	return asClient(&lookahead{link: s}, s.config, patience)
}
