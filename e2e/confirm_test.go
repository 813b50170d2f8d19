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
	runs := min(confirmRuns(), 64) // more would outlast the harness's patience
	report, _ := runChaos(t, 0, "--sender", realPeer(t, "oasis_send")+" {port} {file}", "--peer", "oasis-utils", "--confirm",
		"--fault", confirmNoise, "--size", "16384", "--seed", "1", "--runs", fmt.Sprint(runs))
	wantMostIntact(t, report.Verdicts["intact"], runs)
}

func TestConfirmWithOriginalSendOnANoisyLine(t *testing.T) {
	m, contents := bootOASIS(t), randomBytes(4096)
	m.deliver(writeFile(t, "N.DATA_D_256", contents))
	intact := 0
	for seed := range confirmRuns() {
		dir := t.TempDir()
		receiver := start(t, "receive", m.endpoint(), dir, "--confirm", "--trace", "--fault", confirmNoise, "--seed", fmt.Sprint(seed))
		receiver.says("connected")
		m.run("SEND N.DATA:S", "")
		receiver.kill() // the EOT may have been hit
		switch got, err := os.ReadFile(filepath.Join(dir, "N.DATA_D_256")); {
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
