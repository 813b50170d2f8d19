// Package pty is the serial side of oasis-bridge: pseudo-terminals that
// applications open as if they were serial ports, and the ports themselves.
//
// Both give a [line.Line] that is also a [line.Watcher] and a [line.Drainer].
// A port is a [line.Controller] too.
package pty
