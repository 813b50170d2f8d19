package endpoint

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/oasis-bridge/oasis-bridge/line"
)

func parse(t *testing.T, text string) Spec {
	t.Helper()
	s, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestEndpointsAsPeopleTypeThem(t *testing.T) {
	for text, name := range map[string]string{
		" TCP://localhost:23/ , Idle = 5S ":   "tcp://localhost:23",
		"socket://[::1]:7":                    "socket://[::1]:7",
		"rfc2217-listen://2217,busy=takeover": "rfc2217-listen://:2217",
		"com3,format=7e1":                     "com3",
		`\\.\COM12`:                           `\\.\COM12`,
		"/dev/serial/by-path/pci-0:1.0":       "/dev/serial/by-path/pci-0:1.0",
	} {
		if got := parse(t, text).Name(); got != name {
			t.Errorf("%q is %q, want %q", text, got, name)
		}
	}
	want := line.Settings{Baud: 300, DataBits: 5, Parity: line.MarkParity, StopBits: line.OneAndAHalfStopBits, Flow: line.RTSCTS}
	if got := parse(t, "./tty,baud=300,format=5m1.5,flow=RTSCTS").Settings; got != want {
		t.Errorf("settings %+v", got)
	}
}

func TestATildeIsTheHomeFolder(t *testing.T) {
	home, err := os.UserHomeDir()
	if err != nil {
		t.Skip(err)
	}
	want := filepath.Join(home, "x")
	s := parse(t, "tcp://h:1,cert=~/x,key=~/x,ca=~/x")
	for _, got := range []string{s.certFile, s.keyFile, s.caFile, parse(t, "pty:~/x").address} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAMistakeNamesItsRemedy(t *testing.T) {
	for text, remedy := range map[string]string{
		"":                                  "want a serial port",
		"localhost:23":                      "mean tcp://localhost:23?",
		":23":                               "mean tcp-listen://:23?",
		"TCP:host:23":                       "mean tcp://host:23?",
		"simh:/host:23":                     "mean simh://host:23?",
		"pty,raw,link=/tmp/a":               "mean pty:PATH?",
		"-":                                 "mean stdio:?",
		"tpc://localhost:23":                "tcp://",
		"tcp://localhost":                   "HOST:PORT",
		"tcp://:23":                         "a host and a port",
		"tcp://h:70000":                     "up to 65535",
		"rfc2217://h:1?timeout=2":           "follow a comma",
		"pty:":                              "pty:/tmp/ttyV0",
		"./tty,speed=9600":                  "takes baud,",
		"./tty,baud=fast":                   "such as 9600",
		"./tty,baud=1,baud=2":               "twice",
		"./tty,format=9N1":                  "such as 8N1",
		"tcp://h:1,idle=5":                  "with its unit",
		"tcp://h:1,dead=1s":                 "4s or more",
		"tcp-listen://:1,allow=lan":         "joined by +",
		"tcp-listen://:1,tls=on":            "add cert=",
		"tcp://h:1,tls=off,ca=x":            "contradicts",
		"tcp-listen://[::]:1,busy=takeover": "add ca=",
		"tcp-listen://0.0.0.0:1,busy=takeover,cert=x":          "add ca=",
		"tcp-listen://0.0.0.0:1,busy=takeover,allow=0.0.0.0/0": "add ca=",
		strings.Repeat("x", 5000):                              "at most 4096",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), remedy) {
			t.Errorf("%.60q: %v", text, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("rfc2217-listen://[::1]:2217,allow=10.0.0.0/8+::1,format=7E1,gap=1ms")
	f.Add("pty:/tmp/x,mode=660")
	f.Fuzz(func(t *testing.T, text string) {
		s, err := Parse(text)
		if err != nil {
			return
		}
		if again := parse(t, s.String()); again.Name() != s.Name() || again.Settings != s.Settings {
			t.Errorf("%q changed when it was parsed again", text)
		}
	})
}
