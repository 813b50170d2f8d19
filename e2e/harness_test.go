// Package e2e tests the built binary against real ptys, sockets and peers.
package e2e

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

// patience bounds every wait. It is generous because it only ends a failing test.
const patience = 60 * time.Second

// binary is the path of the oasis-bridge under test.
var binary string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "oasis-bridge-e2e")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	binary = filepath.Join(dir, "oasis-bridge")
	if out, err := exec.Command("go", "build", "-o", binary, "../cmd/oasis-bridge").CombinedOutput(); err != nil {
		panic(fmt.Sprintf("go build: %v\n%s", err, out))
	}
	m.Run()
}

// missing skips a test whose peer is absent. CI installs them all, so there it fails.
func missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("OASIS_REQUIRE_PEERS") != "" {
		t.Fatalf("%s is not installed", what)
	}
	t.Skipf("%s is not installed", what)
}

// need returns the path of an installed program.
func need(t testing.TB, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err != nil {
		missing(t, program)
	}
	return path
}

// A process is a running program. It is killed when its test ends.
type process struct {
	t      testing.TB
	cmd    *exec.Cmd
	exited chan struct{}

	mu  sync.Mutex
	out bytes.Buffer
}

// start runs oasis-bridge in the background.
func start(t testing.TB, args ...string) *process {
	t.Helper()
	return startCmd(t, exec.Command(binary, args...))
}

// startCmd starts cmd, and collects whichever outputs it has not redirected.
func startCmd(t testing.TB, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd, exited: make(chan struct{})}
	if cmd.Stdout == nil {
		cmd.Stdout = p
	}
	if cmd.Stderr == nil {
		cmd.Stderr = p
	}
	cmd.WaitDelay = time.Second
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		cmd.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.kill()
		if t.Failed() {
			t.Logf("%s\n%s", cmd, p.output())
		}
	})
	return p
}

func (p *process) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.out.Write(b)
}

func (p *process) output() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.out.String()
}

func (p *process) kill() {
	p.cmd.Process.Kill()
	<-p.exited
}

// says waits until the process has printed s.
func (p *process) says(s string) {
	p.t.Helper()
	eventually(p.t, fmt.Sprintf("%q from %s", s, p.cmd), func() bool { return strings.Contains(p.output(), s) })
}

// wait returns the exit status.
func (p *process) wait() int {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(patience):
		p.t.Fatalf("%s did not exit", p.cmd)
	}
	return p.cmd.ProcessState.ExitCode()
}

// exits waits for the given exit status, and checks that the output holds each phrase.
func (p *process) exits(status int, phrases ...string) {
	p.t.Helper()
	if got := p.wait(); got != status {
		p.t.Fatalf("%s: exit status %d, want %d", p.cmd, got, status)
	}
	for _, s := range phrases {
		if !strings.Contains(p.output(), s) {
			p.t.Errorf("%s did not say %q", p.cmd, s)
		}
	}
}

// eventually polls for something that another process does.
func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for limit := time.Now().Add(patience); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(limit) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func awaitPath(t testing.TB, path string) {
	t.Helper()
	eventually(t, path, func() bool {
		_, err := os.Stat(path)
		return err == nil
	})
}

// freeAddress returns a loopback HOST:PORT on which nothing listens.
func freeAddress(t testing.TB) string {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	return l.Addr().String()
}

// writeFile makes a file in a folder of its own, and returns its path.
func writeFile(t testing.TB, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// wantFile checks a file's contents.
func wantFile(t testing.TB, path string, want []byte) {
	t.Helper()
	got, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(got, want) {
		t.Errorf("%s differs from what was sent (%d bytes, want %d)", path, len(got), len(want))
	}
}
