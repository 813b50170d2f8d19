package pty

import (
	"errors"

	"github.com/oasis-bridge/oasis-bridge/line"
)

var errNoPtys = errors.New("there are no ptys on Windows: use a COM port, or let the application connect to tcp-listen:// or rfc2217-listen://")

// A Terminal is a pseudo-terminal, which Windows does not have.
type Terminal struct{}

// Create always fails on Windows.
func Create(string, Options) (*Terminal, error) { return nil, errNoPtys }

// Device returns the path that the link leads to.
func (*Terminal) Device() string { return "" }

// Line returns a line to the applications.
func (*Terminal) Line() (line.Line, error) { return nil, errNoPtys }

// Close removes the link and hangs up.
func (*Terminal) Close() error { return nil }

// InUse reports whether an application has the terminal open.
func (*Terminal) InUse() bool { return false }
