//go:build !unix

package chaos

import (
	"os"
	"os/exec"
)

func openPort(path string) (*os.File, error) { return os.OpenFile(path, os.O_RDWR, 0) }

func detach(*exec.Cmd) {}

func kill(cmd *exec.Cmd) { cmd.Process.Kill() }
