package line_test

import (
	"fmt"
	"io"

	"github.com/oasis-bridge/oasis-bridge/line"
)

// A pipe has a buffer, so one goroutine can use both ends.
func ExamplePipe() {
	computer, modem := line.Pipe()
	fmt.Fprint(computer, "ATZ")
	computer.Close()

	heard, err := io.ReadAll(modem)
	fmt.Println(string(heard), err)
	// Output: ATZ <nil>
}
