package endpoint

import "strings"

// What a bridge does about an endpoint that has no connection.
var (
	offlineOption = field("offline", oneOf(map[string]bool{"hold": false, "drop": true}), func(s *Spec) *bool { return &s.dropOffline })
	lostOption    = field("lost", oneOf(map[string]bool{"hold": false, "drop": true}), func(s *Spec) *bool { return &s.vital })
)

// DropsFrom reports whether bytes from source are discarded while s has no
// connection. By default only a port's are, and only for a listener: a device
// cannot be paused, so the next client would get a stale scrap of its output.
func (s Spec) DropsFrom(source Spec) bool {
	if s.has(offlineOption.name) {
		return s.dropOffline
	}
	return source.scheme == &portScheme && strings.HasSuffix(s.prefix, "-listen://")
}

// Vital reports whether the end of a connection to s hangs up the other line.
func (s Spec) Vital() bool { return s.vital }
