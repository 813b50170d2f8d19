package protocol_test

import (
	"context"
	"fmt"
	"log"

	"github.com/oasis-bridge/oasis-bridge/line"
	"github.com/oasis-bridge/oasis-bridge/protocol"
)

// Any net.Conn would serve in place of the pipe.
func Example() {
	ctx := context.Background()
	here, there := line.Pipe()

	entry := protocol.Entry{Name: "HELLO", Type: "TEXT", Format: protocol.Sequential}
	file, err := protocol.NewFile(entry, []byte("Hello, 1980.\r"))
	if err != nil {
		log.Fatal(err)
	}
	sent := make(chan error)
	go func() { sent <- protocol.Send(ctx, here, protocol.Config{}, file) }()

	err = protocol.Receive(ctx, there, protocol.Config{}, func(f protocol.File) error {
		fmt.Printf("%s: %q\n", f.Entry, f.Contents())
		return nil
	})
	fmt.Println(err, <-sent)
	// Output:
	// HELLO.TEXT (sequential, 1 KiB): "Hello, 1980.\r"
	// <nil> <nil>
}

func ExampleDecoder() {
	wire := []byte("\x05\x10\x02C\x10\x03\x68\x7f\x10\x04")
	var d protocol.Decoder
	for len(wire) > 0 {
		m, n, ok := d.Decode(wire)
		if wire = wire[n:]; ok {
			fmt.Println(m)
		}
	}
	// Output:
	// ENQ
	// CLOSE
	// EOT
}
