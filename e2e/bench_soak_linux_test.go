package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/oasis-bridge/oasis-bridge/netlink"
	"github.com/oasis-bridge/oasis-bridge/protocol"
)

// BenchmarkSoak sends files for ten minutes, through a service's gateways,
// trunks and bridges, with faults and new connections throughout.
func BenchmarkSoak(b *testing.B) {
	var lines string
	var routes []soakRoute
	for i := range 4 {
		dial, listen := trunkEnds(b)
		r, middle := soakRoute{filepath.Join(b.TempDir(), "line"), freeAddress(b)}, freeAddress(b)
		routes = append(routes, r)
		lines += fmt.Sprintf(`
  near%[1]d: {mode: gateway, a: 'pty:%[2]s', b: '%[3]s', fault: ['flip,on=a.in,frame=write,every=9,at=9,bit=0', 'cut,on=b.out,rate=2e-5']}
  far%[1]d: {mode: gateway, a: '%[4]s', b: 'rfc2217://%[5]s', fault: 'drop,on=b.in,frame=ack,every=997'}
  last%[1]d: {mode: bridge, a: 'rfc2217-listen://%[5]s', b: 'telnet-listen://%[6]s,busy=takeover', fault: 'delay,time=1ms'}
`, i, r.link, dial, listen, middle, r.address)
	}
	s, data := serveLines(b, lines), randomBytes(8192)
	var files, failures atomic.Int64
	for minute := 1; minute <= 10; minute++ {
		var users sync.WaitGroup
		end := time.Now().Add(time.Minute)
		for _, r := range routes {
			users.Go(func() {
				for ; time.Now().Before(end); files.Add(1) {
					if err := r.transfer(b, data); err != nil {
						failures.Add(1)
					}
				}
			})
		}
		users.Wait()
		descriptors, _ := os.ReadDir(s.proc("fd"))
		b.Logf("minute %d: %.1f MB, %d descriptors, %d files", minute, s.megabytes("status", "VmRSS"), len(descriptors), files.Load())
	}
	b.ReportMetric(float64(failures.Load()), "failed-loudly")
	b.ReportMetric(float64(strings.Count(s.output(), "trunk resumed")/2), "trunk-cuts")
	b.ReportMetric(0, "ns/op")
}

type soakRoute struct{ link, address string }

// transfer sends one file, on new connections at both ends.
func (r soakRoute) transfer(b *testing.B, data []byte) error {
	ctx, cancel := context.WithTimeout(b.Context(), 20*time.Second)
	defer cancel()
	serial, err := os.OpenFile(r.link, os.O_RDWR|syscall.O_NOCTTY, 0)
	if err != nil {
		return err
	}
	defer serial.Close()
	network, err := netlink.Dial(ctx, r.address, netlink.Config{Protocol: netlink.Telnet})
	if err != nil {
		return err
	}
	defer network.Close()

	file, _ := protocol.NewFile(protocol.Entry{Name: "SOAK", Type: "DATA", Format: protocol.Direct, RecordLength: 256}, data)
	sent := make(chan error)
	go func() { sent <- protocol.Send(ctx, serial, protocol.Config{}, file) }()
	err = protocol.Receive(ctx, network, protocol.Config{}, func(f protocol.File) error {
		if !bytes.Equal(f.Contents(), data) {
			b.Error("a wrong file was delivered")
		}
		return nil
	})
	return errors.Join(err, <-sent)
}
