//go:build unix

package e2e

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
)

const checkout = ".."

// runIn returns a program's output. It has no limit of its own, as a first build takes minutes.
func runIn(t testing.TB, dir, program string, args ...string) string {
	t.Helper()
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}

func wantWorkingDemo(t *testing.T, path string) {
	t.Helper()
	demo := exec.Command(path, "demo")
	demo.Dir = t.TempDir()
	startCmd(t, demo).exits(0, "identical")
}

func readText(t testing.TB, path string) string {
	t.Helper()
	contents, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(contents)
}

func TestAReleaseArchiveRunsTheDemo(t *testing.T) {
	dist, name := t.TempDir(), fmt.Sprintf("oasis-bridge_v1.2.3_%s_%s", runtime.GOOS, runtime.GOARCH)
	runIn(t, checkout, "go", "run", "./tools/release", "-out", dist, "-targets", runtime.GOOS+"/"+runtime.GOARCH, "v1.2.3")
	archive := readText(t, filepath.Join(dist, name+".tar.gz"))
	wantFile(t, filepath.Join(dist, "SHA256SUMS"), fmt.Appendf(nil, "%x  %s.tar.gz\n", sha256.Sum256([]byte(archive)), name))

	runIn(t, dist, need(t, "tar"), "xzf", name+".tar.gz")
	unpacked := filepath.Join(dist, name, "oasis-bridge")
	wantWorkingDemo(t, unpacked)
	startCmd(t, exec.Command(unpacked, "version")).exits(0, "v1.2.3")
	if !strings.Contains(readText(t, filepath.Join(dist, name, "THIRD-PARTY-LICENSES")), "github.com/creack/pty") {
		t.Error("a library's licence is not in the archive")
	}
}

func TestInstalledFromACloneItRunsTheDemo(t *testing.T) {
	git, clone := need(t, "git"), t.TempDir()
	top, _ := filepath.Abs(checkout)
	if _, err := os.Stat(filepath.Join(top, ".git")); err != nil {
		t.Skip("this is not a git checkout")
	}
	bin := t.TempDir()
	t.Setenv("GOBIN", bin)
	runIn(t, clone, git, "clone", "--quiet", "file://"+top, ".")
	runIn(t, clone, "go", "install", "./cmd/oasis-bridge")
	os.RemoveAll(clone)
	wantWorkingDemo(t, filepath.Join(bin, "oasis-bridge"))
}

func TestAnotherModuleCanFollowTheDocs(t *testing.T) {
	program := regexp.MustCompile("(?s)```go\n(package main.*?)```").FindStringSubmatch(readText(t, checkout+"/docs/library.md"))
	if program == nil {
		t.Fatal("docs/library.md has no program")
	}
	dir := filepath.Dir(writeFile(t, "main.go", []byte(program[1])))
	top, _ := filepath.Abs(checkout)
	runIn(t, dir, "go", "mod", "init", "example")
	runIn(t, dir, "go", "work", "init", ".", top)
	if out := runIn(t, dir, "go", "run", "."); !strings.Contains(out, `HELLO.TEXT: "Hello, OASIS.\r"`) {
		t.Errorf("it printed %s", out)
	}
}
