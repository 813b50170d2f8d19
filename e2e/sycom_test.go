package e2e

import (
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

func startStation(t *testing.T, typed, endpoint, role, dir string, flags ...string) *process {
	cmd := exec.Command(binary, append([]string{"sycom", endpoint, "--role", role, "--dir", dir}, flags...)...)
	cmd.Stdin = strings.NewReader(typed)
	return startCmd(t, cmd)
}

func sycomFile(t *testing.T, size int) (path string, data []byte) {
	data = make([]byte, size)
	rand.NewChaCha8([32]byte{}).Read(data)
	return writeFile(t, "data.bin", data), data
}

func resumedAt(p *process) int {
	p.t.Helper()
	p.says("resumed at record")
	n, _ := strconv.Atoi(regexp.MustCompile(`resumed at record (\d+)`).FindStringSubmatch(p.output())[1])
	return n
}

func TestSYCOMSurvivesAKillOfEachSide(t *testing.T) {
	t.Parallel()
	path, data := sycomFile(t, 100_001)
	address, from, to := freeAddress(t), filepath.Dir(path), t.TempDir()
	awaitRecords := func(n int64) {
		eventually(t, "records", func() bool {
			info, err := os.Stat(filepath.Join(to, ".sycom.04.part"))
			return err == nil && info.Size() >= n*180
		})
	}
	// Each victim stalls at some message, so its death falls inside the file.
	// The host is also slow enough to reach a checkpoint.
	host := startStation(t, "", "tcp-listen://"+address, "host", to,
		"--fault", "stall,on=a.in,frame=data,nth=150,time=1h", "--fault", "delay,on=a.out,time=10ms")
	first := startStation(t, ".COPY data.bin (USER=ME/SECRET)\n", "tcp://"+address, "terminal", from,
		"--fault", "stall,on=a.out,frame=data,nth=30,time=1h", "--trace")

	awaitRecords(20)
	first.kill()
	second := startStation(t, ".STOP\n", "tcp://"+address, "terminal", from, "--trace")
	if n := resumedAt(second); n < 20 || n >= 30 {
		t.Errorf("after the sender's death it resumed at record %d, want one from 20 to 29", n)
	}

	awaitRecords(130)
	host.kill()
	host = startStation(t, "", "tcp-listen://"+address, "host", to)
	if n := resumedAt(host); n < 70 || n >= 150 {
		t.Errorf("after the receiver's death it resumed at record %d, want one from 70 to 149", n)
	}
	second.exits(0, "42 LOST CONNECTION", "26 FILE data.bin END TRANSMISSION")
	wantFile(t, filepath.Join(to, "data.bin"), data)
	if trace := first.output() + second.output(); strings.Contains(trace, "SECRET") || !strings.Contains(trace, `10 PUT "data.bin"`) {
		t.Error("the trace should show the PUT, and not its password")
	}
}

func TestSYCOMSendAndReceiveWithParity(t *testing.T) {
	t.Parallel()
	path, data := sycomFile(t, 2001)
	address, dir, pcap := freeAddress(t), t.TempDir(), filepath.Join(t.TempDir(), "x.pcap")
	receiver := start(t, "receive", "tcp-listen://"+address+",format=7E1", dir, "--protocol", "sycom", "--trace")
	// Without parity these two flips would pass the BCC.
	start(t, "send", "tcp://"+address+",format=7E1", path, "--protocol", "sycom", "--pcap", pcap,
		"--fault", "flip,on=a.out,frame=data,nth=3,at=20,burst=2,bit=0").exits(0, "sent data.bin, 2001 bytes", "0 files repeated")
	receiver.exits(0, "NAK")
	wantFile(t, filepath.Join(dir, "data.bin"), data)
	start(t, "decode", pcap, "--protocol", "sycom").exits(0, `10 PUT "data.bin", 12 x 180 bytes`, "(again)", "DLE EOT")
}

func TestSYCOMUsage(t *testing.T) {
	t.Parallel()
	const nowhere = "tcp-listen://127.0.0.1:0"
	start(t, "sycom", nowhere, "--dir", t.TempDir()).exits(2, "--role host")
	start(t, "sycom", nowhere, "--role", "host").exits(2, "--dir")
	startStation(t, "", nowhere, "host", t.TempDir(), "--program", "no-such-program").exits(2, "cannot run")
	startStation(t, ".COPY none\n.STOP\n", nowhere, "host", t.TempDir()).exits(1, "20 FILE none NOT FOUND", "1 request failed")
}
