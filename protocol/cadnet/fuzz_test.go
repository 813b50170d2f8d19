package cadnet_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/oasis-bridge/oasis-bridge/protocol/cadnet"
)

func FuzzDecode(f *testing.F) {
	var m cadnet.Markers
	for _, message := range transfer(f, m, awkward, only(-1, nil)).messages {
		f.Add(message)
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		msg, n := m.Decode(wire)
		if n == 0 {
			if len(wire) >= 48 {
				t.Fatalf("%d bytes are held back", len(wire))
			}
			return
		}
		if _, early := m.Decode(wire[:n-1]); early != 0 {
			t.Fatalf("%v depends on how its bytes were split", msg)
		}
		line := slices.Clone(wire[:n])
		for i := range line {
			line[i] &= 0x7f
		}
		if again := m.Append(nil, msg); msg.Kind != cadnet.Damaged && msg.Kind != cadnet.Padding && !bytes.Equal(again, line) {
			t.Fatalf("%q is %v, which is %q", line, msg, again)
		}
	})
}

// FuzzReceiver mends each line's checksum, to reach what lies behind it.
func FuzzReceiver(f *testing.F) {
	m := markers(f, bare)
	f.Add([]byte("\x02 !  D\r\x03ab\x05\r\x04A\r\x05\r\x07"))
	f.Fuzz(func(t *testing.T, lines []byte) {
		r := cadnet.NewReceiver(cadnet.Config{Markers: m})
		for line := range bytes.FieldsFuncSeq(lines, func(c rune) bool { return c == '\r' }) {
			out := r.Step(time.Unix(1, 0), m.Append(nil, cadnet.Message{Kind: cadnet.Kind(line[0]), Body: string(line[1:])}))
			if out.Store != nil && out.Store.Validate() != nil {
				t.Fatalf("stored %v: %v", out.Store, out.Store.Validate())
			}
		}
	})
}

func FuzzRoundTrip(f *testing.F) {
	every := make([]byte, 256)
	for i := range every {
		every[i] = byte(i)
	}
	f.Add(bytes.Repeat(every, 3), uint16(511))
	f.Add(every, uint16(0))
	f.Fuzz(func(t *testing.T, data []byte, length uint16) {
		file := cadnet.File{Name: "F", RecordLength: 1 + int(length)%cadnet.MaxFixed}
		file.Records = slices.Collect(slices.Chunk(data[:min(len(data), 4096)], file.RecordLength))
		o := transfer(t, cadnet.Markers{}, file, only(-1, nil))
		if o.judge(t, file, "a clean line"); !o.sent {
			t.Fatal("not sent")
		}
	})
}

func FuzzParseMarkers(f *testing.F) {
	f.Add(bare)
	f.Add("INIT = stx # start\nok: ACK 041\neof space\nenq-offset 40")
	f.Fuzz(func(t *testing.T, table string) {
		if m, err := cadnet.ParseMarkers(table); err == nil {
			o := transfer(t, m, awkward, only(-1, nil))
			if o.judge(t, awkward, table); !o.sent {
				t.Fatal("a table that was accepted cannot move a file")
			}
		}
	})
}
