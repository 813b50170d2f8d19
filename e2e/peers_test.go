//go:build linux

package e2e

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/oasis-bridge/oasis-bridge/line"
)

// The recipe's script runs 20 times: five in a row on each of four servers.
func TestPyserialNeedsNoOptions(t *testing.T) {
	t.Parallel()
	const python, opens = "/usr/bin/python3", 5
	if exec.Command(python, "-c", "import serial").Run() != nil {
		missing(t, "python3-serial")
	}
	recipe := fromRecipes(t, "(?s)```python\n(.*?)```")[0]
	var clients []*process
	for _, mode := range []string{"bridge", "gateway"} {
		for _, kinds := range [][2]string{{"", "pty:"}, {"pty:", ""}} {
			link, address := newLink(t), freeAddress(t)
			server := start(t, mode, kinds[0]+link, "rfc2217-listen://"+address)
			plug := lineTo(t, kinds[1]+link)
			go io.Copy(plug, plug) // ends with the test
			server.says("listening")
			script := strings.Replace(recipe, "localhost:2217", address, 1)
			clients = append(clients, startCmd(t, exec.Command(python, "-c", strings.Repeat(script, opens))))
		}
	}
	for _, client := range clients {
		client.exits(0, strings.Repeat("CTS is True\n", opens))
	}
}

func TestOurClientDrivesSer2net(t *testing.T) {
	t.Parallel()
	local, remote, address, front := newLink(t), newLink(t), freeAddress(t), freeAddress(t)
	device := lineTo(t, "pty:"+remote)
	config := fmt.Sprintf("connection: &line\n  accepter: telnet(rfc2217),tcp,%s\n  connector: serialdev(nouucplock),%s,9600n81,local\n", strings.Replace(address, ":", ",", 1), remote)
	startCmd(t, exec.Command(need(t, "ser2net"), "-n", "-d", "-u", "-c", writeFile(t, "ser2net.yaml", []byte(config)), "-P", newLink(t)))

	bridge := start(t, "bridge", "pty:"+local, "rfc2217://"+address+",baud=2400")
	wantJoined(t, lineTo(t, local+",baud=1200"), device)
	eventually(t, "ser2net to set the speed", func() bool { return speedOf(t, remote) == "1200" })
	bridge.kill()

	// On a pty it never answers DTR or RTS.
	start(t, "bridge", "rfc2217-listen://"+front, "rfc2217://"+address)
	client := lineTo(t, "rfc2217://"+front)
	awaitThrough(t, client, device)
	for i := range 100 {
		client.(line.Controller).Control(line.Change{Property: line.DTR + line.Property(i%2), Value: i / 2 % 2})
		wantCarried(t, client, device)
	}
}

func TestZMODEMCrossesEachTransport(t *testing.T) {
	t.Parallel()
	sz, rz, file := need(t, "sz"), need(t, "rz"), append(everyValue(), randomBytes(200_000)...)
	key := ",key=" + newKey(t)
	for scheme, options := range map[string]string{"tcp": "", "telnet": "", "rfc2217": "", "simh": "", "trunk": key} {
		t.Run(scheme, func(t *testing.T) {
			t.Parallel()
			to, address, dir := newLink(t), freeAddress(t), t.TempDir()
			start(t, "bridge", "pty:"+to+",stale=keep", scheme+"-listen://"+address+options)
			receiver := startOnTTY(t, to, dir, rz, "--binary")
			// On a pty sz would flush its own last words, for which rz then waits 30 s.
			bridge := exec.Command(binary, "bridge", "stdio:", scheme+"://"+address+options)
			sender := startJoined(t, exec.Command(sz, "--binary", writeFile(t, "sent.bin", file)), bridge)
			sender.exits(0)
			receiver.exits(0)
			wantFile(t, filepath.Join(dir, "sent.bin"), file)
			if strings.Contains(sender.output()+receiver.output(), "CRC") {
				t.Error("ZMODEM had to mend damage")
			}
		})
	}
}

// startJoined starts two programs, each reading what the other writes, and returns the first.
func startJoined(t *testing.T, first, second *exec.Cmd) *process {
	for from, to := range map[*exec.Cmd]*exec.Cmd{first: second, second: first} {
		r, w, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		defer r.Close()
		defer w.Close()
		from.Stdout, to.Stdin = w, r
	}
	startCmd(t, second)
	return startCmd(t, first)
}

func startOnTTY(t *testing.T, link, dir, program string, args ...string) *process {
	awaitPath(t, link)
	tty, err := os.OpenFile(link, os.O_RDWR|syscall.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer tty.Close()
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stdin, cmd.Stdout = dir, tty, tty
	return startCmd(t, cmd)
}
