package netlink_test

import (
	"context"
	"fmt"
	"io"
	"log"

	"github.com/oasis-bridge/oasis-bridge/line"
	"github.com/oasis-bridge/oasis-bridge/netlink"
)

// An RFC 2217 server hears its client's settings in order with the data.
func Example() {
	ctx := context.Background()
	listener, err := netlink.Listen(":0", netlink.Config{Protocol: netlink.RFC2217})
	if err != nil {
		log.Fatal(err)
	}
	defer listener.Close()

	client, err := netlink.Dial(ctx, listener.Addr().String(), netlink.Config{Protocol: netlink.RFC2217})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()
	client.(line.Controller).Control(line.Change{Property: line.Baud, Value: 1200})
	fmt.Fprint(client, "AT")

	server, err := listener.Accept(ctx)
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()
	server.(line.Watcher).Watch(func(c line.Change) error {
		fmt.Println(c.Value, "baud")
		return nil
	})
	data, _ := io.ReadAll(io.LimitReader(server, 2))
	fmt.Println(string(data))
	// Output:
	// 1200 baud
	// AT
}
