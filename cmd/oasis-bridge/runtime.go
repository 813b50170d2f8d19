package main

import (
	"os"
	"runtime"
	"runtime/debug"
)

// tuneForOneLine keeps a transfer on one thread. Its steps take turns anyway,
// and waking a second thread for each costs more than the step.
func tuneForOneLine() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
	}
}

// tuneForManyLines trades a little CPU for memory. Go's default lets garbage grow to
// the size of the live heap and stacks, which with many lines are large and steady.
func tuneForManyLines() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(25)
	}
}
