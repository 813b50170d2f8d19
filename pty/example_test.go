//go:build linux || darwin

package pty_test

import (
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"

	"github.com/oasis-bridge/oasis-bridge/line"
	"github.com/oasis-bridge/oasis-bridge/pty"
)

// Make a pty, and open it as an application would open a serial port.
func Example() {
	dir, err := os.MkdirTemp("", "pty")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	link := filepath.Join(dir, "ttyV0")

	terminal, err := pty.Create(link, pty.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer terminal.Close()
	device, err := terminal.Line()
	if err != nil {
		log.Fatal(err)
	}
	port, err := pty.OpenPort(link, pty.PortOptions{Settings: line.Settings{Baud: 9600}})
	if err != nil {
		log.Fatal(err)
	}
	defer port.Close()

	fmt.Fprint(port, "AT")
	io.CopyN(os.Stdout, device, 2)
	// Output: AT
}
