package cadnet_test

import (
	"os"
	"strings"
	"testing"

	"github.com/oasis-bridge/oasis-bridge/protocol/cadnet"
)

func TestBadTables(t *testing.T) {
	for table, want := range map[string]string{
		"# nothing":       "sets nothing",
		"version 2":       "version must be 1",
		"\nstart S":       `line 2: unknown name "start"`,
		"init S\nINIT T":  "already on line 1",
		"init E":          "marks both init and eof",
		"init S T":        "takes one marker",
		"init #":          "takes one marker",
		"init none":       "is not a marker",
		"init é":          "is not a marker",
		"init 200":        "is not a marker",
		"init CR":         "comes between lines",
		"ok A":            "all have two markers",
		"enq-offset 0x40": "must be 100 or 40",
	} {
		if _, err := cadnet.ParseMarkers(table); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", table, err, want)
		}
	}
}

func TestTheDocsShowTheStandIns(t *testing.T) {
	read := func(path string) string {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return strings.ReplaceAll(string(text), "\r", "")
	}
	if !strings.Contains(read("../../docs/cadnet.md"), read("markers.txt")) {
		t.Error("docs/cadnet.md does not hold markers.txt")
	}
}
