package e2e

import "testing"

func TestWrongUsageExitsWithTwo(t *testing.T) {
	start(t, "--no-such-flag").exits(2, "unknown flag", "--help")
}
