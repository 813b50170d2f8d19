package cadnet_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/oasis-bridge/oasis-bridge/protocol/cadnet"
)

// bare is a table with nothing that the description lacks.
const bare = "partial P\nlast L\nempty Y\nok A\ncheck none\nrefuse none"

func markers(t testing.TB, table string) cadnet.Markers {
	t.Helper()
	m, err := cadnet.ParseMarkers("version 1\n" + table)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

var (
	controlCodes = strings.NewReplacer("<ENQ>", "\x05", "<BEL>", "\a", "<BS>", "\b", "<DEL>", "\x7f", "<STX>", "\x02", "<ACK>", "\x06", "<CR>", "\r", "<LF>", "\n")
	numberField  = regexp.MustCompile(`\[\d+\]`)
)

func number(n int) string { return string([]byte{byte(0o40 + n/0o100%0o100), byte(0o40 + n%0o100)}) }

// A script plays the far end to one machine, in the description's notation and
// with arithmetic of its own. Each line is something done to the machine, or
// the next thing that it must have done: "<" is what it hears and ">" what it sends.
type script struct {
	sender   *cadnet.Sender
	receiver *cadnet.Receiver
	cfg      cadnet.Config
	now      time.Time
	sum      string // the last [checksum], for [echo]
	did      []string
}

func (s *script) wire(notation string) string {
	w := numberField.ReplaceAllStringFunc(controlCodes.Replace(notation), func(field string) string {
		n, _ := strconv.Atoi(strings.Trim(field, "[]"))
		return number(n)
	})
	marker, rest, summed := strings.Cut(w, "[checksum]")
	if !summed {
		return strings.Replace(w, "[echo]", s.sum, 1)
	}
	sum := 0
	for _, c := range []byte(strings.Trim(marker+rest, "\r\n")) {
		sum += int(c)
	}
	s.sum = number(sum)
	return marker + s.sum + rest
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
				if err := s.do(t, line); err != nil {
					t.Fatalf("line %d, %s: %v", i+1, line, err)
				}
			}
		})
	}
}

func (s *script) do(t *testing.T, line string) error {
	verb, operand, _ := strings.Cut(line, " ")
	switch verb {
	case "#":
		return nil
	case ">", "stored", "done", "error":
		if verb == ">" {
			line = "> " + s.wire(operand)
		}
		if len(s.did) == 0 || s.did[0] != line && !(verb == "error" && strings.HasPrefix(s.did[0], line)) {
			return fmt.Errorf("it did %q", s.did)
		}
		s.did = s.did[1:]
		return nil
	}
	if len(s.did) > 0 {
		return fmt.Errorf("before this, it did %q", s.did)
	}
	return s.act(t, verb, operand)
}

func (s *script) act(t *testing.T, verb, operand string) error {
	switch verb {
	case "markers":
		s.cfg.Markers = markers(t, strings.NewReplacer("bare", bare, "; ", "\n").Replace(operand))
	case "sender":
		fmt.Sscanf(operand, "retries=%d", &s.cfg.Retries)
		s.sender = cadnet.NewSender(s.cfg)
	case "receiver":
		s.receiver = cadnet.NewReceiver(s.cfg)
	case "put":
		s.note(s.sender.Put(s.now, parseFile(operand)))
	case "exit":
		s.note(s.sender.Exit(s.now))
	case "wait":
		d, err := time.ParseDuration(operand)
		s.now = s.now.Add(d)
		s.step(nil)
		return err
	case "<":
		for _, c := range []byte(s.wire(operand)) {
			s.step([]byte{c})
		}
	default:
		return fmt.Errorf("unknown verb %q", verb)
	}
	return nil
}

// parseFile reads a name, a record length and quoted records.
func parseFile(s string) (f cadnet.File) {
	r := strings.NewReader(s)
	fmt.Fscan(r, &f.Name, &f.RecordLength)
	for {
		var record string
		if _, err := fmt.Fscanf(r, " %q", &record); err != nil {
			return f
		}
		f.Records = append(f.Records, []byte(record))
	}
}

func (s *script) step(in []byte) {
	if s.sender != nil {
		s.note(s.sender.Step(s.now, in))
	} else {
		s.note(s.receiver.Step(s.now, in))
	}
}

func (s *script) note(out cadnet.Output) {
	if f := out.Store; f != nil {
		s.did = append(s.did, fmt.Sprintf("stored %s %d %q", f.Name, f.RecordLength, f.Records))
	}
	if len(out.Send) > 0 {
		s.did = append(s.did, "> "+string(out.Send))
	}
	if out.Done {
		s.did = append(s.did, "done")
	}
	if out.Err != nil {
		s.did = append(s.did, "error "+out.Err.Error())
	}
}
