package cadnet_test

import (
	"context"
	"fmt"
	"log"
	"sync"

	"github.com/oasis-bridge/oasis-bridge/line"
	"github.com/oasis-bridge/oasis-bridge/protocol/cadnet"
)

func Example() {
	ctx := context.Background()
	a, b := line.Pipe()
	sender, receiver := cadnet.Station{Conn: a}, cadnet.Station{Conn: b}

	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() {
		err := receiver.Receive(ctx, func(f cadnet.File) error {
			fmt.Printf("%s: %q\n", f, f.Records)
			return nil
		})
		if err != nil {
			log.Fatal(err)
		}
	})

	file := cadnet.File{Name: "HELLO.TXT", Records: [][]byte{[]byte("Hello,"), []byte("RSX")}}
	if err := sender.SendFile(ctx, file); err != nil {
		log.Fatal(err)
	}
	if err := sender.End(ctx); err != nil {
		log.Fatal(err)
	}
	// Output: HELLO.TXT (variable records): ["Hello," "RSX"]
}
