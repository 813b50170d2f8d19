package e2e

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/term"

	"github.com/oasis-bridge/oasis-bridge/fault"
)

// The benchmarks in this package run the built binary against its peers.
// docs/speed.md has their command and their figures.

// A contender does the job once, and returns the time that counts.
type contender struct {
	name string
	run  func(*testing.B) time.Duration
}

// contest runs the contenders in turns, so that a busy spell hits them alike.
// It reports each one's median in the given unit, and its ratio to the first's.
func contest(b *testing.B, turns int, unit time.Duration, contenders ...contender) {
	times := make([][]time.Duration, len(contenders))
	for range turns {
		for i, c := range contenders {
			times[i] = append(times[i], c.run(b))
		}
	}
	b.ReportMetric(0, "ns/op")
	for i, c := range contenders {
		b.ReportMetric(float64(median(times[i]))/float64(unit), c.name+"-"+unit.String()[1:])
		if i > 0 {
			b.ReportMetric(float64(median(times[i]))/float64(median(times[0])), c.name+"/"+contenders[0].name)
		}
	}
}

func median(times []time.Duration) time.Duration {
	return slices.Sorted(slices.Values(times))[len(times)/2]
}

func must(b testing.TB, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// newPort returns the master of a raw pty, and the path of its slave.
func newPort(b testing.TB) (master *os.File, path string) {
	master, slave, err := pty.Open()
	must(b, err)
	b.Cleanup(func() { slave.Close(); master.Close() })
	_, err = term.MakeRaw(int(slave.Fd()))
	must(b, err)
	return master, slave.Name()
}

// nullModem returns the paths of two ptys that socat joins.
func nullModem(b testing.TB) (near, far string) {
	near, far = filepath.Join(b.TempDir(), "near"), filepath.Join(b.TempDir(), "far")
	startCmd(b, exec.Command(need(b, "socat"), "PTY,rawer,link="+near, "PTY,rawer,link="+far))
	awaitPath(b, far)
	return near, far
}

func dialSoon(b testing.TB, address string) (conn net.Conn) {
	eventually(b, "a listener at "+address, func() bool {
		conn, _ = net.Dial("tcp", address)
		return conn != nil
	})
	b.Cleanup(func() { conn.Close() })
	return conn
}

// slowPath returns an address whose first caller reaches target with the given fault each way.
func slowPath(b *testing.B, target, spec string) string {
	f, err := fault.Parse(spec)
	must(b, err)
	forth, back := fault.NewStream(fault.Config{}), fault.NewStream(fault.Config{})
	forth.Add(f)
	back.Add(f)
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(b, err)
	var relay sync.WaitGroup
	relay.Go(func() {
		near, err := l.Accept()
		if err != nil {
			return
		}
		defer near.Close()
		far, err := net.Dial("tcp", target)
		if err != nil {
			return
		}
		near, far = fault.WrapConn(near, nil, back), fault.WrapConn(far, nil, forth)
		relay.Go(func() { io.Copy(far, near); far.Close() })
		io.Copy(near, far)
	})
	b.Cleanup(func() { l.Close(); relay.Wait() })
	return l.Addr().String()
}

// megabytes returns a field of one of the process's files in /proc, or 0 once it has exited.
func (p *process) megabytes(file, field string) (mb float64) {
	contents, _ := os.ReadFile(p.proc(file))
	_, rest, _ := strings.Cut(string(contents), "\n"+field+":")
	fmt.Sscan(rest, &mb)
	return mb * 1024 / 1e6
}

// cpu returns the time for which the process's threads have run.
func (p *process) cpu() (total time.Duration) {
	threads, err := os.ReadDir(p.proc("task"))
	must(p.t, err)
	for _, thread := range threads {
		stat, _ := os.ReadFile(p.proc("task/" + thread.Name() + "/schedstat"))
		var ran time.Duration
		fmt.Sscan(string(stat), &ran)
		total += ran
	}
	return total
}

func (p *process) proc(name string) string {
	return fmt.Sprintf("/proc/%d/%s", p.cmd.Process.Pid, name)
}
