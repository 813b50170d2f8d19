package transfer

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/oasis-bridge/oasis-bridge/internal/hostfile"
	"github.com/oasis-bridge/oasis-bridge/line"
	"github.com/oasis-bridge/oasis-bridge/protocol"
)

// Load reads every file before any is sent, and reports all that cannot be.
func (r *Report) Load(paths []string, opts hostfile.LoadOptions) ([]hostfile.Loaded, error) {
	var (
		files []hostfile.Loaded
		errs  []error
		named = map[string]string{}
	)
	for _, path := range paths {
		f, err := hostfile.Load(path, opts)
		name := f.Entry.FullName()
		switch earlier, taken := named[name]; {
		case err != nil:
			errs = append(errs, err)
		case taken && earlier == path:
		case taken:
			errs = append(errs, fmt.Errorf("%s would replace %s, as both are %s to OASIS; send it apart, with --as", path, earlier, name))
		default:
			files, named[name] = append(files, f), path
			for _, warning := range f.Warnings {
				r.Log.Warn(path + ": " + warning)
			}
		}
	}
	return files, errors.Join(errs...)
}

// CheckTalk says whether OASIS can take a TALK line.
func CheckTalk(line string) error {
	if i := strings.IndexFunc(line, func(c rune) bool { return c < ' ' || c > '~' }); i >= 0 {
		return fmt.Errorf("a TALK line has %q, and OASIS shows only printable ASCII; replace it", []rune(line[i:])[0])
	}
	if len(line) > protocol.MaxTalk {
		return fmt.Errorf("a TALK line has %d characters, and the most is %d; split it", len(line), protocol.MaxTalk)
	}
	return nil
}

// A Sending is one run of SEND.
type Sending struct {
	Files  []hostfile.Loaded
	Talk   []string
	NoEOT  bool
	Config protocol.Config
	Report *Report
}

// Run sends on l, which it leaves open.
func (s Sending) Run(ctx context.Context, l line.Line) error {
	station := protocol.Station{Conn: l, Config: s.Config}
	defer func() { s.Report.Summary("sent", station.Stats().NAKs, station.Stats().ENQs) }()

	s.Report.Log.Info("waiting for the receiver")
	for _, f := range s.Files {
		station.OnSector = func(done int) {
			if done == 0 {
				s.Report.Begin(f.Entry.FullName(), len(f.Sectors))
			}
			s.Report.Advance(done * protocol.SectorSize)
		}
		if err := station.SendFile(ctx, f.File); err != nil {
			return err
		}
		s.Report.Done(fmt.Sprintf("sent %s (%s)", f.Entry.FullName(), f.Entry.Format), f.Size)
	}
	for _, line := range s.Talk {
		if err := station.Talk(ctx, line); err != nil {
			return fmt.Errorf("the files arrived, but not the TALK lines: %w", err)
		}
	}
	if !s.NoEOT {
		if err := station.End(ctx); err != nil {
			s.Report.Log.Warn("the files arrived, but the end of the transmission could not be sent", "cause", err)
		}
	}
	return nil
}

// HangUp closes l once our last words have left it, or after a few seconds.
func HangUp(l line.Line) {
	if d, ok := l.(line.Drainer); ok {
		ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
		defer cancel()
		d.Drain(ctx)
	}
	l.Close()
}
