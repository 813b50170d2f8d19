//go:build !windows

package terminal

import "os"

func obeyANSI(*os.File) (undo func()) { return func() {} }
