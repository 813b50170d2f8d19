package e2e

import (
	"os"
	"testing"
)

func TestWrongUsageExitsWithTwo(t *testing.T) {
	start(t, "--no-such-flag").exits(2, "unknown flag", "--help")
	start(t, "send", "stdio:", "notes.text", "--baud", "9600").exits(2, "ENDPOINT,baud=")
}

func TestAReceiverThatIsStoppedWhileWaitingNamesTheSignal(t *testing.T) {
	receiver := start(t, "receive", "tcp-listen://"+freeAddress(t), t.TempDir())
	receiver.says("waiting for the sender")
	if err := receiver.cmd.Process.Signal(os.Interrupt); err != nil {
		t.Skip(err) // as on Windows
	}
	receiver.exits(1, "interrupt signal received")
}

func TestHelpLeadsToTheSyntaxOfEndpointsAndFaults(t *testing.T) {
	start(t, "bridge", "--help").exits(0, "help endpoints", "help faults")
	start(t, "help", "endpoints").exits(0, "pty:PATH")
	start(t, "help", "faults").exits(0, "frame=NAME")
}
