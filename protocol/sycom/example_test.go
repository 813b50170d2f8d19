package sycom_test

import (
	"fmt"
	"time"

	"github.com/oasis-bridge/oasis-bridge/protocol/sycom"
)

// A terminal bids, and sends the host's printer two lines.
func Example() {
	terminal, host := sycom.NewLink(sycom.Config{}), sycom.NewLink(sycom.Config{Host: true})
	lines := sycom.Message{Device: sycom.Printer}
	lines.AddRecord([]byte("1NAME          TOTAL"), sycom.Raw, sycom.DefaultBuffer)
	lines.AddRecord([]byte("1WIDGETS          12"), sycom.Raw, sycom.DefaultBuffer)

	terminal.Bid()
	var toTerminal []byte
	for range 4 {
		out := terminal.Step(time.Now(), toTerminal)
		if out.Connected {
			terminal.Put(lines)
		}
		out = host.Step(time.Now(), out.Send)
		if toTerminal = out.Send; out.Received != nil {
			records, _ := out.Received.Records(sycom.Raw, 0)
			fmt.Printf("%q\n%q\n", out.Received.Text, records)
		}
	}
	// Output:
	// "1NAME\x1b10TOTAL\x1e1WIDGETS\x1b1012"
	// ["1NAME          TOTAL" "1WIDGETS          12"]
}
