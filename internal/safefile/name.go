package safefile

import (
	"regexp"
	"strings"
)

var (
	unsafeCharacter = regexp.MustCompile(`[^A-Za-z0-9$._#@+=-]|^[.-]|\.$`)
	windowsDevice   = regexp.MustCompile(`(?i)^(CON|PRN|AUX|NUL|COM\d|LPT\d|CONIN\$|CONOUT\$|CLOCK\$)(\.|$)`)
)

// Name turns a name from the wire into one that is a plain, visible file on
// every system: not a path, a device or something that looks like a flag.
func Name(wire string) string {
	const longest = 200
	name := unsafeCharacter.ReplaceAllString(strings.ToValidUTF8(wire[:min(len(wire), longest)], "#"), "#")
	if name == "" || windowsDevice.MatchString(name) {
		return "#" + name
	}
	return name
}
