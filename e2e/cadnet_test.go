package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func startCADNET(t *testing.T, args ...string) *process {
	return start(t, append(args, "--protocol", "cadnet")...)
}

func TestCADNETRecoversAndItsCaptureHoldsTheFiles(t *testing.T) {
	t.Parallel()
	path, data := sycomFile(t, 2001)
	notes := writeFile(t, "notes.txt", []byte("\ufeffone\r\n\r\ncafé\r\n"))
	table := writeFile(t, "table.txt", []byte("\ufeffINIT = stx\r\npartial p q\r\n"))
	port, dir, pcap := filepath.Join(t.TempDir(), "port"), t.TempDir(), filepath.Join(t.TempDir(), "x.pcap")

	receiver := startCADNET(t, "receive", "pty:"+port+",format=7E1", dir, "--markers", table)
	awaitPath(t, port)
	startCADNET(t, "send", port+",format=7E1", path, notes, "--markers", table, "--pcap", pcap, "--trace", "--timeout", "500ms",
		"--fault", "drop,frame=ok,nth=4", "--fault", "flip,frame=partial,nth=9,at=10,bit=7").
		exits(0, "sent data.bin (512-byte records), 2001 bytes", "sent notes.txt (variable records)", "(again)", "RETRANSMIT")
	receiver.exits(0, "received 2 files")

	recovered := t.TempDir()
	startCADNET(t, "decode", pcap, "--markers", table, "--extract", recovered).exits(0, "INIT data.bin", "PARTIAL 1, 40 characters", "EXIT")
	for _, dir := range []string{dir, recovered} {
		wantFile(t, filepath.Join(dir, "data.bin"), data)
		wantFile(t, filepath.Join(dir, "notes.txt"), []byte("one\n\ncafé\n"))
	}
}

func TestCADNETWithoutPairsFailsWhenNoReplyComes(t *testing.T) {
	t.Parallel()
	path, _ := sycomFile(t, 200)
	table := writeFile(t, "bare.txt", []byte("partial P\nlast L\nempty Y\nok A\ncheck none\n"))
	address, dir, pcap := freeAddress(t), t.TempDir(), filepath.Join(t.TempDir(), "x.pcap")
	receiver := startCADNET(t, "receive", "tcp-listen://"+address, dir, "--markers", table)
	startCADNET(t, "send", "tcp://"+address, path, "--markers", table, "--pcap", pcap, "--timeout", "1s", "--fault", "stall,on=a.out,frame=partial,nth=3,time=2s").
		exits(1, "might be stored twice")
	receiver.exits(1, "receive data.bin")
	startCADNET(t, "decode", pcap, "--markers", table, "--extract", dir).exits(1, "data.bin is not saved")
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("the folder holds %v", left)
	}
}

func TestCADNETNamesStayInTheFolder(t *testing.T) {
	t.Parallel()
	address, dir := freeAddress(t), t.TempDir()
	receiver := startCADNET(t, "receive", "tcp-listen://"+address, dir)
	startCADNET(t, "send", "tcp://"+address, writeFile(t, "a", []byte("a\n")), "--as", "../a.b", "--noeot").exits(0)
	startCADNET(t, "send", "tcp://"+address, writeFile(t, "empty.txt", nil), "--as", "*.DAT").exits(0)
	receiver.exits(0, "received 2 files")
	wantFile(t, filepath.Join(dir, "#.#a.b"), []byte("a\n"))
	wantFile(t, filepath.Join(dir, "empty.DAT"), nil)
}

func TestCADNETSweep(t *testing.T) {
	t.Parallel()
	table := writeFile(t, "it's a table", []byte("init S\n"))
	startCADNET(t, "chaos", "--sweep", "--size", "30", "--markers", table,
		"--sender", `oasis-bridge send {port} {file} --protocol cadnet --timeout 300ms --markers "`+table+`"`).exits(0, "intact")
}

func TestCADNETUsage(t *testing.T) {
	t.Parallel()
	const nowhere = "tcp-listen://127.0.0.1:0"
	table := writeFile(t, "table", []byte("init S\n"))
	start(t, "send", nowhere, table, "--markers", table).exits(2, "--protocol cadnet")
	startCADNET(t, "send", nowhere, table, "--markers", writeFile(t, "bad", []byte("\ninit START"))).exits(2, "line 2")
	startCADNET(t, "send", nowhere, table, "--record-size", "513").exits(2, "1 to 512")
	startCADNET(t, "send", nowhere, table, "--talk", "hello").exits(2, "means nothing to cadnet")
	startCADNET(t, "send", nowhere, table, "--fault", "drop,frame=ack").exits(2, "retransmit")
	startCADNET(t, "send", nowhere, writeFile(t, strings.Repeat("n", 41), nil)).exits(1, "--as")
}
