package netlink

import (
	"log/slog"

	"github.com/oasis-bridge/oasis-bridge/netlink/internal/telnet"
)

// A raw line alters nothing, but says so if its peer opens as telnet does.
type raw struct {
	link
	log   *slog.Logger
	first [2]byte
	seen  int
}

func (r *raw) Read(p []byte) (int, error) {
	n, err := r.link.Read(p)
	if r.seen < len(r.first) {
		r.seen += copy(r.first[r.seen:], p[:n])
		if verb := telnet.Verb(r.first[1]); r.first[0] == telnet.IAC && (verb == telnet.WILL || verb == telnet.DO) {
			r.log.Warn("the peer seems to speak telnet, which would damage binary data here: in place of tcp, try telnet, rfc2217 or simh")
		}
	}
	return n, err
}
