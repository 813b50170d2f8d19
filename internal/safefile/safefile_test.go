package safefile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/iotest"
)

func open(t *testing.T, overwrite bool) (*Dir, string) {
	path := t.TempDir()
	d, err := Open(path, overwrite)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { d.Close() })
	return d, path
}

func file(name, contents string) File { return File{Name: name, Contents: strings.NewReader(contents)} }

// wantTree compares every file under dir, as "path=contents".
func wantTree(t *testing.T, dir string, want ...string) {
	t.Helper()
	var got []string
	fs.WalkDir(os.DirFS(dir), ".", func(path string, e fs.DirEntry, _ error) error {
		if e.Type().IsRegular() {
			contents, _ := os.ReadFile(filepath.Join(dir, path))
			got = append(got, path+"="+string(contents))
		}
		return nil
	})
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnExistingFileIsNeverLost(t *testing.T) {
	d, path := open(t, false)
	for _, f := range []File{file("1", "in the way"), file("A", "first")} {
		if _, err := d.Save(f); err != nil {
			t.Fatal(err)
		}
	}
	got, err := d.Save(file("A", "second"), file(".A", "companion"))
	if want := filepath.Join(path, "2", "A"); got != want || err != nil {
		t.Errorf("saved as %s, %v; want %s", got, err, want)
	}
	wantTree(t, path, "1=in the way", "2/.A=companion", "2/A=second", "A=first")
}

func TestOverwriteReplacesALinkAndNotItsTarget(t *testing.T) {
	d, path := open(t, true)
	outside := t.TempDir()
	os.WriteFile(filepath.Join(outside, "target"), []byte("safe"), 0o666)
	if err := os.Symlink(filepath.Join(outside, "target"), filepath.Join(path, "A")); err != nil {
		t.Skip(err)
	}
	if _, err := d.Save(file("A", "new")); err != nil {
		t.Fatal(err)
	}
	wantTree(t, path, "A=new")
	wantTree(t, outside, "target=safe")
}

func TestAFailedSaveLeavesNothing(t *testing.T) {
	d, path := open(t, false)
	half := io.MultiReader(strings.NewReader("half"), iotest.ErrReader(syscall.ENOSPC))
	if _, err := d.Save(file("A", "whole"), File{Name: ".A", Contents: half}); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("got %v, want ENOSPC", err)
	}
	if _, err := d.Save(file("../A", "out")); err == nil {
		t.Error("a path was accepted as a name")
	}
	wantTree(t, path)
}

func TestName(t *testing.T) {
	for wire, want := range map[string]string{
		"SYS$.TEXT": "SYS$.TEXT", "../../x": "#.#..#x", "..": "##", "": "#", `a\b:c`: "a#b#c",
		"A\x00\x1b\xff.B": "A###.B", "CON.TEXT": "#CON.TEXT", "com1": "#com1", "CONSOLE.A": "CONSOLE.A",
		"-rf.X": "#rf.X", "A.": "A#",
	} {
		if got := Name(wire); got != want {
			t.Errorf("Name(%q) = %q, want %q", wire, got, want)
		}
	}
}
