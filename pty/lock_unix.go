//go:build linux || darwin

package pty

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

const lockFolder = "/var/lock"

// lockUUCP takes the lock file that minicom, ser2net and their kin respect.
// Where we may not write one, it still respects theirs.
func (d *device) lockUUCP(folder, device string) error {
	path := filepath.Join(folder, "LCK.."+filepath.Base(device))
	if content, err := os.ReadFile(path); err == nil {
		pid, _ := strconv.Atoi(strings.TrimSpace(string(content)))
		if pid > 0 && unix.Kill(pid, 0) != unix.ESRCH {
			return fmt.Errorf("%w by process %d", ErrBusy, pid)
		}
		if os.Remove(path) != nil {
			return nil // stale, and not ours to remove
		}
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%w (see %s)", ErrBusy, path)
	}
	if err == nil {
		defer file.Close()
		fmt.Fprintf(file, "%10d\n", os.Getpid())
		d.unlock = func() { os.Remove(path) }
	}
	return nil
}
