package emulate

import (
	"fmt"
	"strings"
)

// A Model is a make of terminal. Its codes are those that OASIS 5.6 sends to
// it, in SYSTEM.CLASS1 to CLASS6, and those in terminfo for it or its successor.
type Model struct {
	Name   string
	leadIn byte
	codes  codes
	keys   cursorKeys
}

type cursorKeys struct{ up, down, right, left, home string }

// Models are in the order of OASIS's class numbers, which start at 1.
var Models = []*Model{beehive, adds, adm3a, soroc, vdm, hazel}

// Names lists the models for a person.
func Names() string {
	var names []string
	for _, m := range Models {
		names = append(names, m.Name)
	}
	return strings.Join(names, ", ")
}

// Find returns the model with that name, in any case.
func Find(name string) (*Model, error) {
	for _, m := range Models {
		if strings.EqualFold(m.Name, name) {
			return m, nil
		}
	}
	return nil, fmt.Errorf("want one of %s", Names())
}

// Key returns what the model sends for an ANSI terminal's key sequence, or "" if it has no such key.
func (m *Model) Key(ansi string) string {
	switch strings.TrimPrefix(ansi, "\x1b") {
	case "[A", "OA":
		return m.keys.up
	case "[B", "OB":
		return m.keys.down
	case "[C", "OC":
		return m.keys.right
	case "[D", "OD":
		return m.keys.left
	case "[H", "OH", "[1~", "[7~":
		return m.keys.home
	}
	return ""
}

var beehive = &Model{
	Name: "beehive", leadIn: 0x1b,
	keys: cursorKeys{"\x1bA", "\x1bB", "\x1bC", "\x1bD", "\x1bH"},
	codes: codes{
		"\x1bF": rowThenColumn,
		"\x1bA": plain((*Screen).up),
		"\x1bB": plain((*Screen).down),
		"\x1bC": plain((*Screen).right),
		"\x1bD": plain((*Screen).left),
		"\x1bH": plain((*Screen).home),
		"\x1b>": plain((*Screen).backTab),
		"\x1bE": plain(func(s *Screen) { // spares protected text in format mode only
			s.clearUnless(func(st style) bool { return s.formatting && st&protected != 0 })
		}),
		"\x1bJ": plain((*Screen).clearBelow),
		"\x1bK": plain((*Screen).clearLine),
		"\x1bL": plain((*Screen).insertLine),
		"\x1bM": plain((*Screen).deleteLine),
		"\x1bP": plain((*Screen).deleteChar),
		"\x1bQ": insertMode(true),
		"\x1b@": insertMode(false),
		"\x1bW": plain(func(s *Screen) { s.formatting = true }),
		"\x1bX": plain(func(s *Screen) { s.formatting = false }),
		"\x1b]": penOn(protected),
		"\x1b[": penOff(protected),
		"\x1bl": penOn(blink),
		"\x1bm": penOff(blink),
		"\x1bd": attribute,
	},
}

// The 580 has the single control characters. The Regents added the escapes.
var adds = &Model{
	Name: "adds", leadIn: 0x1b,
	keys: cursorKeys{"\x1a", "\n", "\x06", "\x15", "\x01"},
	codes: codes{
		"\x0b":  {1, func(s *Screen, row []byte) { s.moveTo(int(row[0]&0x1f), s.col) }},
		"\x10":  {1, func(s *Screen, bcd []byte) { s.moveTo(s.row, int(bcd[0]>>4*10+bcd[0]&0xf)) }},
		"\x1a":  plain((*Screen).up),
		"\x06":  plain((*Screen).right),
		"\x15":  plain((*Screen).left),
		"\x01":  plain((*Screen).lastLine),
		"\x0c":  plain((*Screen).clearAll),
		"\x1bY": rowThenColumn,
		"\x1bk": plain((*Screen).clearBelow),
		"\x1bK": plain((*Screen).clearLine),
		"\x1bM": plain((*Screen).insertLine),
		"\x1bl": plain((*Screen).deleteLine),
		"\x1b0": attribute,
	},
}

var learSieglerKeys = cursorKeys{"\x0b", "\n", "\x0c", "\b", "\x1e"}

var adm3a = &Model{
	Name: "adm3a", leadIn: 0x1b,
	keys: learSieglerKeys,
	codes: codes{
		"\x1b=": rowThenColumn,
		"\x0b":  plain((*Screen).up),
		"\x0c":  plain((*Screen).right),
		"\x1e":  plain((*Screen).home),
		"\x1a":  plain((*Screen).clearAll),
	},
}

var soroc = &Model{
	Name: "soroc", leadIn: 0x1b,
	keys: learSieglerKeys,
	codes: codes{
		"\x1b=": rowThenColumn,
		"\x0b":  plain((*Screen).up),
		"\x0c":  plain((*Screen).right),
		"\x1e":  plain((*Screen).home),
		"\x1b*": plain((*Screen).clearAll),
		"\x1b+": plain((*Screen).clearUnprotected),
		"\x1bY": plain((*Screen).clearBelow),
		"\x1bT": plain((*Screen).clearLine),
		"\x1b)": penOn(protected),
		"\x1b(": penOff(protected),
	},
}

// A VDM is a video board, so its codes are its driver's. OASIS's own are these.
var vdm = &Model{
	Name: "vdm",
	keys: cursorKeys{"\x1a", "\n", "\x06", "\b", "\x01"},
	codes: codes{
		"\x10": {2, func(s *Screen, at []byte) { s.moveTo(int(at[1])-' ', int(at[0])-' ') }},
		"\x1a": plain((*Screen).up),
		"\x06": plain((*Screen).right),
		"\x01": plain((*Screen).home),
		"\x0c": plain((*Screen).clearAll),
		"\x18": plain((*Screen).clearBelow),
		"\x17": plain((*Screen).clearLine),
		"\x11": plain((*Screen).insertLine),
		"\x12": plain((*Screen).deleteLine),
		"\x13": plain((*Screen).insertChar),
		"\x14": plain((*Screen).deleteChar),
		"\x04": penOn(protected),
		"\x05": penOff(protected),
		"\x0b": penOn(underline),
		"\x16": penOff(underline),
		"\x0e": penOn(reverse),
		"\x0f": penOff(reverse),
		"\x1d": penOn(blink),
		"\x1e": penOff(blink),
	},
}

var hazel = &Model{
	Name: "hazel", leadIn: '~',
	keys: cursorKeys{"~\x0c", "\n", "\x10", "\b", "~\x12"},
	codes: codes{
		"~\x11": {2, func(s *Screen, at []byte) { s.moveTo(int(at[1]%32), int(at[0]%96)) }},
		"~\x0c": plain((*Screen).up),
		"~\x0b": plain((*Screen).down),
		"\x10":  plain((*Screen).right),
		"~\x12": plain((*Screen).home),
		"~\x1c": plain((*Screen).clearAll),
		"~\x1d": plain(func(s *Screen) { s.clearUnless(func(st style) bool { return st&bright == 0 }) }),
		"~\x18": plain((*Screen).clearBelow),
		"~\x0f": plain((*Screen).clearLine),
		"~\x1a": plain((*Screen).insertLine),
		"~\x13": plain((*Screen).deleteLine),
		"~\x1f": penOn(bright), // "foreground", which is what ~GS clears
		"~\x19": penOff(bright),
	},
}
