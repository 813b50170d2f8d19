package gateway

import (
	"bytes"
	"log/slog"
	"testing"
	"time"

	"github.com/oasis-bridge/oasis-bridge/protocol"
)

// FuzzEvents gives a port whatever another gateway might say.
func FuzzEvents(f *testing.F) {
	var wire []byte
	for _, e := range []event{
		{kind: evBytes, data: []byte{enq}}, {kind: evReady}, {kind: evOpen, data: protocol.Entry{}.Bytes()},
		{kind: evWrite, data: make([]byte, protocol.SectorSize)}, {kind: evDone}, {kind: evClose},
		{kind: evFail, data: []byte("why")}, {kind: evTalk}, {kind: evEOT},
	} {
		wire = appendEvent(wire, e)
	}
	f.Add(wire, []byte("\x100\x101"))
	f.Fuzz(func(t *testing.T, wire, fromLine []byte) {
		p := newPort(End{}, End{Trunk: true}, newMailbox(), newMailbox(), slog.New(slog.DiscardHandler), func(Transfer) {})
		p.connected()
		for now := time.Unix(1, 0); ; now = now.Add(time.Second) {
			e, n, err := parseEvent(wire)
			if n == 0 || err != nil {
				return
			}
			if again := appendEvent(nil, e); !bytes.Equal(again, wire[:n]) {
				t.Fatalf("%x comes back as %x", wire[:n], again)
			}
			p.mail(now, []event{e})
			some := min(len(fromLine), 2)
			p.input(now, fromLine[:some])
			wire, fromLine = wire[n:], fromLine[some:]
		}
	})
}
