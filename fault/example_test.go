package fault_test

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"net"

	"github.com/oasis-bridge/oasis-bridge/fault"
)

// Flip one bit of what a connection sends, and log it.
func Example() {
	out := fault.NewStream(fault.Config{
		Seed: 1,
		Before: func(_ int64, _ []byte, hits []fault.Hit) {
			for _, hit := range hits {
				fmt.Println(hit.Fault)
			}
		},
	})
	f, err := fault.Parse("flip,bit=5,at=7")
	if err != nil {
		log.Fatal(err)
	}
	out.Add(f)

	near, far := net.Pipe()
	conn := fault.WrapConn(near, nil, out)
	go func() {
		io.WriteString(conn, "hello, world")
		conn.Close()
	}()
	got, _ := io.ReadAll(far)
	fmt.Printf("%s\n", got)
	// Output:
	// flip,bit=5,at=7
	// hello, World
}

// shout is a kind of fault of our own.
type shout struct{}

func (shout) String() string { return "shout" }

func (s shout) Apply(p *fault.Piece, _ uint64) fault.Kind {
	p.Data = bytes.ToUpper(p.Data)
	return s
}

// Aim a new kind of fault at the messages of a new protocol.
func ExampleNew() {
	in := fault.NewStream(fault.Config{
		Split: func(wire []byte) (int, string) { return bytes.IndexByte(wire, '\n') + 1, "line" },
	})
	f, err := fault.New(shout{}, "frame=line,every=2")
	if err != nil {
		log.Fatal(err)
	}
	in.Add(f)

	near, far := net.Pipe()
	go func() {
		io.WriteString(far, "one\ntwo\nthree\n")
		far.Close()
	}()
	conn := fault.WrapConn(near, in, nil)
	defer conn.Close()
	got, _ := io.ReadAll(conn)
	fmt.Printf("%s", got)
	// Output:
	// one
	// TWO
	// three
}
