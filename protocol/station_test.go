package protocol_test

import (
	"bytes"
	"errors"
	"io"
	"testing"
	"time"

	"github.com/oasis-bridge/oasis-bridge/protocol"
)

// A scriptedConn gives one of its reads at a time, and then ends.
type scriptedConn struct {
	reads   [][]byte
	breakAt int // unless 0, the write that fails
	writes  int
}

func (c *scriptedConn) Read(p []byte) (int, error) {
	if len(c.reads) == 0 {
		return 0, io.EOF
	}
	n := copy(p, c.reads[0])
	c.reads = c.reads[1:]
	return n, nil
}

func (c *scriptedConn) Write(p []byte) (int, error) {
	if c.writes++; c.writes == c.breakAt {
		return 0, errors.New("broken pipe")
	}
	return len(p), nil
}

func (c *scriptedConn) SetReadDeadline(time.Time) error  { return nil }
func (c *scriptedConn) SetWriteDeadline(time.Time) error { return nil }

// The sectors that came in one call of Receive are gone when it returns.
func TestAFileDoesNotSpanTwoCallsOfReceive(t *testing.T) {
	entry := protocol.Entry{Name: "A", Type: "B", Format: protocol.Sequential}
	file, err := protocol.NewFile(entry, bytes.Repeat([]byte("line\r"), 60))
	if err != nil {
		t.Fatal(err)
	}
	wire := func(k protocol.Kind, data []byte) []byte { return protocol.Message{Kind: k, Data: data}.Append(nil) }
	open, closing := wire(protocol.Open, file.Entry.Bytes()), wire(protocol.Close, nil)
	one, two := wire(protocol.Write, file.Sectors[:256]), wire(protocol.Write, file.Sectors[256:])

	for name, conns := range map[string][]*scriptedConn{
		"the line breaks under an ACK": {{reads: [][]byte{open, one}, breakAt: 2}, {reads: [][]byte{two, closing}}},
		"an OPEN comes with the EOT":   {{reads: [][]byte{append(wire(protocol.EOT, nil), open...)}}, {reads: [][]byte{one, two, closing}}},
	} {
		var s protocol.Station
		for _, s.Conn = range conns {
			s.Receive(t.Context(), func(got protocol.File) error {
				if got.Entry != file.Entry || !bytes.Equal(got.Sectors, file.Sectors) {
					t.Errorf("%s: stored %v with %d of %d bytes", name, got.Entry, len(got.Sectors), len(file.Sectors))
				}
				return nil
			})
		}
	}
}
