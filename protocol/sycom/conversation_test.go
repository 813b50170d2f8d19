package sycom_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/oasis-bridge/oasis-bridge/protocol/sycom"
)

var controlCodes = strings.NewReplacer("<NUL>", "\x00", "<SOH>", "\x01", "<STX>", "\x02", "<ETX>", "\x03", "<EOT>", "\x04",
	"<ENQ>", "\x05", "<ACK>", "\x06", "<DLE>", "\x10", "<NAK>", "\x15", "<SYN>", "\x16", "<ESC>", "\x1b", "<FS>", "\x1c", "<RS>", "\x1e", "<DEL>", "\x7f")

// wire spells out the specification's notation, with a block check of its own making.
func wire(notation string) string {
	s, checked := strings.CutSuffix(controlCodes.Replace(notation), "<BCC>")
	if !checked {
		return s
	}
	var check byte
	for _, c := range []byte(s[1:]) {
		check ^= c
	}
	return s + string(rune(check))
}

func message(s string) sycom.Message { return sycom.Message{Device: sycom.Device(s[:2]), Text: s[2:]} }

// A script drives a link. Each line is something done to it, or the next thing
// that it must have done: "<" is what it hears and ">" what it sends.
type script struct {
	link  *sycom.Link
	now   time.Time
	reply string
	did   []string
}

func TestConversations(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*.txt")
	if len(paths) == 0 {
		t.Fatal("no conversations")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			s := script{now: time.Unix(1, 0)}
			for i, line := range strings.Split(strings.ReplaceAll(string(text), "\r", "")+"wait 0s", "\n") {
				if err := s.do(line); err != nil {
					t.Fatalf("line %d, %s: %v", i+1, line, err)
				}
			}
		})
	}
}

func (s *script) do(line string) error {
	verb, operand, _ := strings.Cut(line, " ")
	switch verb {
	case "#":
		return nil
	case ">", "connected", "disconnected", "received", "error":
		if verb == ">" {
			line = "> " + wire(operand)
		}
		if len(s.did) == 0 || s.did[0] != line {
			return fmt.Errorf("the link did %q", s.did)
		}
		s.did = s.did[1:]
		return nil
	}
	if len(s.did) > 0 {
		return fmt.Errorf("before this, the link did %q", s.did)
	}
	return s.act(verb, operand)
}

func (s *script) act(verb, operand string) (err error) {
	var in []byte
	switch verb {
	case "host", "terminal":
		cfg := sycom.Config{Host: verb == "host"}
		fmt.Sscanf(operand, "retries=%d", &cfg.Retries)
		fmt.Sscanf(operand, "baud=%d", &cfg.Baud)
		s.link = sycom.NewLink(cfg)
	case "bid":
		s.link.Bid()
	case "end":
		s.link.End()
	case "continue":
		s.link.Continue()
	case "put":
		err = s.link.Put(message(operand))
	case "reply": // to the next message
		s.reply = operand
	case "wait":
		var d time.Duration
		d, err = time.ParseDuration(operand)
		s.now = s.now.Add(d)
	case "<":
		in = []byte(wire(operand))
	default:
		err = fmt.Errorf("unknown verb %q", verb)
	}
	for again := err == nil; again; in = nil {
		out := s.link.Step(s.now, in)
		s.note(out)
		if out.Received != nil && s.reply != "" {
			err, s.reply = s.link.Put(message(s.reply)), ""
		}
		again = out.Wake.Equal(s.now)
	}
	return err
}

func (s *script) note(out sycom.Output) {
	switch {
	case out.Connected:
		s.did = append(s.did, "connected")
	case out.Disconnected:
		s.did = append(s.did, "disconnected")
	case out.Received != nil:
		s.did = append(s.did, "received "+string(out.Received.Device)+out.Received.Text)
	case out.Err != nil:
		s.did = append(s.did, "error "+out.Err.Error())
	}
	if len(out.Send) > 0 {
		s.did = append(s.did, "> "+string(out.Send))
	}
}
