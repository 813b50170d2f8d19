//go:build unix

package e2e

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"testing"
)

// confirmNoise flips one bit in 5,000 bytes on their way to the receiver.
const confirmNoise = "flip,on=a.in,rate=2e-4"

// confirmRuns is a quick share, unless OASIS_CONFIRM_RUNS asks for more.
func confirmRuns() int {
	if n, err := strconv.Atoi(os.Getenv("OASIS_CONFIRM_RUNS")); err == nil {
		return n
	}
	return 8
}

func wantMostIntact(t *testing.T, intact, runs int) {
	t.Helper()
	if t.Logf("%d of %d intact", intact, runs); intact*100 < runs*95 {
		t.Error("fewer than 95% are intact")
	}
}

func TestConfirmWithOasisSendOnANoisyLine(t *testing.T) {
	const runs = 8
	report, _ := runChaos(t, 0, "--sender", realPeer(t, "oasis_send")+" {port} {file}", "--peer", "oasis-utils", "--confirm",
		"--fault", confirmNoise, "--size", "16384", "--seed", "1", "--runs", fmt.Sprint(runs))
	wantMostIntact(t, report.Verdicts["intact"], runs)
}

func TestACaptureOfOriginalSendGivesItsFileBack(t *testing.T) {
	pcap, dir := filepath.Join(t.TempDir(), "line.pcap"), t.TempDir()
	received := bootOASIS(t).fetch("FILELIST.COMMAND:S", "--confirm", "--pcap", pcap, "--fault", "flip,on=a.in,bit=0,frame=write,nth=3,at=20")
	start(t, "decode", pcap, "--extract", dir).exits(0, "damaged frame")
	wantSameFile(t, dir, received)
}

func TestConfirmWithOriginalSendOnANoisyLine(t *testing.T) {
	const file = "FILELIST.COMMAND:S"
	m, intact := bootOASIS(t), 0
	path, contents := onlyFile(t, m.fetch(file))
	t.Logf("%s has %d bytes", file, len(contents))
	for seed := range confirmRuns() {
		dir := t.TempDir()
		receiver := start(t, "receive", m.endpoint(), dir, "--confirm", "--trace", "--fault", confirmNoise, "--seed", fmt.Sprint(seed))
		receiver.says("connected")
		m.run("SEND "+file, "")
		receiver.kill() // the EOT may have been hit
		switch got, err := os.ReadFile(filepath.Join(dir, filepath.Base(path))); {
		case err != nil:
			t.Logf("seed %d: no file\n%s", seed, receiver.output())
		case !bytes.Equal(got, contents):
			t.Fatalf("seed %d: a wrong file was saved", seed)
		default:
			intact++
		}
	}
	wantMostIntact(t, intact, confirmRuns())
}
