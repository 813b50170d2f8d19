//go:build linux

package e2e

import (
	"fmt"
	"io"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/xo/terminfo"
)

// A termHost writes to a terminal as its terminfo entry says.
type termHost struct {
	entry string
	caps  map[string][]byte
}

var (
	capability = regexp.MustCompile(`<(\w+)>`)
	padding    = regexp.MustCompile(`\$<[^>]*>`)
)

// expand replaces each <name> by that capability. ok is false if the terminal lacks one.
func (h termHost) expand(script string) (_ string, ok bool) {
	ok = true
	return capability.ReplaceAllStringFunc(script, func(name string) string {
		code := h.caps[strings.Trim(name, "<>")]
		ok = ok && len(code) > 0
		return padding.ReplaceAllString(string(code), "")
	}), ok
}

// terminfoScenes each start on a clear screen.
var terminfoScenes = []struct{ script, want string }{
	{"ab<cr><cud1>cd<cuu1>e<cub1><cub1>f<cuf1>g", "afeg|cd"},
	{"ab<cr><ind>cd<home>x", "xb|cd"},
	{"abc<cr><ind>def<cuu1><cub1><cub1><el>", "a|def"},
	{"abc<cr><ind>def<cuu1><cub1><ed>", "ab"},
	{"a<cr><ind>b<cr><il1>c", "a|c|b"},
	{"a<cr><ind>b<cr><ind>c<cr><cuu1><dl1>", "a|c"},
	{"abc<cr><dch1>", "bc"},
	{"ac<cub1><smir>b<rmir>d", "abd"},
	{"0123456789<cbt>x", "01234567x9"},
	{"<ll>x", strings.Repeat("|", 23) + "x"},
	{"a<smso>b<rmso>c<bel>", "abc"},
	{strings.Repeat("x", 80) + "y", strings.Repeat("x", 80) + "|y"},
	{"gone<cr><ind>top<cr>" + strings.Repeat("<ind>", 23) + "end", "top" + strings.Repeat("|", 23) + "end"},
}

func TestTerminalEmulatesWhatTerminfoDescribes(t *testing.T) {
	for model, entry := range map[string]string{
		"adm3a": "adm3a", "soroc": "soroc120", "adds": "regent40", "beehive": "beehive", "hazel": "hz1500",
	} {
		t.Run(model, func(t *testing.T) {
			info, err := terminfo.Load(entry)
			if err != nil {
				missing(t, "ncurses-term")
			}
			h := termHost{entry, info.StringCapsShort()}
			if model == "beehive" { // its entry leaves these two to the tty driver
				h.caps["cr"], h.caps["ind"] = []byte("\r"), []byte("\n")
			}
			w := openWindow(t, "tcp", "--emulate", model, "--null")
			playScenes(t, w, h)
			addressEveryRowAndColumn(w, h)
			for ansi, name := range map[string]string{"\x1b[A": "<kcuu1>", "\x1bOB": "<kcud1>", "\x1b[C": "<kcuf1>", "\x1b[D": "<kcub1>", "\x1b[H": "<khome>"} {
				if want, ok := h.expand(name); ok {
					w.types(ansi)
					wantBytes(t, w.host, []byte(want))
				}
			}
		})
	}
}

func playScenes(t *testing.T, w *window, h termHost) {
	played := 0
	for _, scene := range terminfoScenes {
		if codes, ok := h.expand("<clear>" + scene.script); ok {
			io.WriteString(w.host, codes)
			w.showsOnly(scene.want)
			played++
		}
	}
	if t.Logf("%d of %d scenes", played, len(terminfoScenes)); played < 4 {
		t.Error("terminfo gave too little to check")
	}
}

// tput does the arithmetic, because the library's %c makes NUL of every number.
func addressEveryRowAndColumn(w *window, h termHost) {
	codes, _ := h.expand("<clear>")
	tput := need(w.t, "tput")
	rows := make([]string, 24)
	for col := range 80 {
		row := col % 24
		address, err := exec.Command(tput, "-T", h.entry, "cup", fmt.Sprint(row), fmt.Sprint(col)).Output()
		if err != nil {
			w.t.Fatal(err)
		}
		codes += string(address) + "*"
		rows[row] += strings.Repeat(" ", col-len(rows[row])) + "*"
	}
	io.WriteString(w.host, codes)
	w.showsOnly(strings.Join(rows, "|"))
}

func TestTerminalRedrawsAnEmulatedScreenAfterTheMenu(t *testing.T) {
	w := openWindow(t, "tcp", "--emulate", "vdm")
	io.WriteString(w.host, "\r\n\x0ebefore\x0f")
	w.showsOnly("ready|before")
	w.types("\x1d")
	w.shows("Class=5 (vdm)")
	io.WriteString(w.host, " behind")
	w.types("5")
	w.showsOnly("ready|before behind")
	if !w.look(func() bool { return w.screen.CellAt(0, 1).Style.Attrs != 0 && w.screen.CellAt(7, 1).Style.Attrs == 0 }) {
		t.Error("reverse video was not kept to its word")
	}
}

func TestTerminalKeepsTheWireFromDrivingTheWindow(t *testing.T) {
	const codes = "\x1b]0;title\a\x1b[?1049h\x9b31m\xc2\x9b31m"
	for _, flag := range []string{"--ctl", "--emulate=adm3a", "--emulate=vdm", "--emulate=hazel"} {
		w := openWindow(t, "tcp", flag, "--trace")
		io.WriteString(w.host, codes+" end")
		w.shows(" end")
		w.types("\x1dq")
		w.exits(0)
		w.shows("Enter function: q")
		for _, code := range []string{"\x1b]", "\x1b[?1049", "\x9b", "\x1b[31"} {
			if w.hasWritten(code) {
				t.Errorf("%s let %q through", flag, code)
			}
		}
	}
}
