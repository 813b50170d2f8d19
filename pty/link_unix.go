//go:build linux || darwin

package pty

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// publish makes link lead to device.
func publish(link, device string) error {
	if target, err := os.Readlink(link); err == nil && isPty(target) {
		if target != device && isLive(link) {
			return fmt.Errorf("%s leads to a pty that is in use: stop the program that made it, or choose another path", link)
		}
		os.Remove(link) // if this fails, so does Symlink
	}
	switch err := os.Symlink(device, link); {
	case errors.Is(err, fs.ErrExist):
		return fmt.Errorf("%s already exists: remove it, or choose another path", link)
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("cannot make %s: its folder does not exist", link)
	case err != nil:
		return fmt.Errorf("cannot make %s: %w", link, errors.Unwrap(err))
	}
	return nil
}

// withdraw removes link, unless somebody has put another in its place.
func withdraw(link, device string) error {
	if target, _ := os.Readlink(link); target != device {
		return nil
	}
	return os.Remove(link)
}

func isPty(device string) bool { return strings.HasPrefix(device, ptyPrefix) }

// isLive reports whether link leads to the pty that it was made for. Numbers
// are reused, so a pty younger than the link is another one.
func isLive(link string) bool {
	var made, pty unix.Stat_t
	if unix.Lstat(link, &made) != nil || unix.Stat(link, &pty) != nil {
		return false
	}
	return !time.Unix(pty.Ctim.Unix()).After(time.Unix(made.Ctim.Unix()))
}
