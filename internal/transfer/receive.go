package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/oasis-bridge/oasis-bridge/internal/hostfile"
	"github.com/oasis-bridge/oasis-bridge/internal/text"
	"github.com/oasis-bridge/oasis-bridge/line"
	"github.com/oasis-bridge/oasis-bridge/protocol"
)

// A Receiving is one run of RECEIVE.
type Receiving struct {
	Store  hostfile.Store
	Keep   bool      // go on after the end of a transmission, and after a failure
	Talk   io.Writer // takes the sender's TALK lines, made printable
	Config protocol.Config
	Report *Report

	station protocol.Station
	failed  int
}

// Run receives one transmission on l, which it leaves open.
func (r *Receiving) Run(ctx context.Context, l line.Line) error {
	defer r.summary()
	r.Report.Log.Info("waiting for the sender")
	return r.receive(ctx, l)
}

// Serve is Run over as many connections as it takes: a sender that used NOEOT
// may hang up and come back.
func (r *Receiving) Serve(ctx context.Context, connect func(context.Context) (line.Line, error)) error {
	defer r.summary()
	r.Report.Log.Info("waiting for the sender")
	for {
		l, err := connect(ctx)
		if err != nil {
			return r.outcome(ctx, err)
		}
		err = r.receiveAll(ctx, l)
		HangUp(l)
		switch {
		case errors.Is(err, io.EOF) && ctx.Err() == nil:
			r.Report.Log.Info("the sender hung up without ending the transmission; waiting for more")
		case !r.Keep || ctx.Err() != nil:
			return r.outcome(ctx, err)
		}
	}
}

// receiveAll returns when the line is of no more use, or without Keep when the transmission is over.
func (r *Receiving) receiveAll(ctx context.Context, l line.Line) error {
	watched := &watchedLine{Line: l}
	for {
		err := r.receive(ctx, watched)
		if !r.Keep || errors.Is(err, io.EOF) || err != nil && errors.Is(err, context.Cause(ctx)) && !r.Report.underWay() {
			return err
		}
		if err != nil {
			r.failed++
			r.Report.Abandon()
			r.Report.Log.Error(err.Error())
		}
		if watched.broken || ctx.Err() != nil {
			return nil
		}
	}
}

func (r *Receiving) outcome(ctx context.Context, err error) error {
	switch {
	case r.failed > 0:
		return fmt.Errorf("%s failed", text.Count(r.failed, "transfer"))
	case r.Keep && ctx.Err() != nil:
		return nil
	case err == io.EOF && r.Report.Files() == 0:
		return errors.New("the line ended before any file came")
	case err == io.EOF:
		return nil
	}
	return err
}

func (r *Receiving) receive(ctx context.Context, l line.Line) error {
	s := &r.station
	s.Conn, s.Config = l, r.Config
	s.OnOpen = func(e protocol.Entry) error {
		r.Report.Begin(e.FullName(), int(e.Blocks)*1024)
		return r.Store.Check(e)
	}
	s.OnSector = func(done int) { r.Report.Advance(done * protocol.SectorSize) }
	s.OnTalk = func(line string) { say(r.Talk, line) }
	return s.Receive(ctx, func(f protocol.File) error {
		path, size, err := r.Store.Save(f)
		if err == nil {
			r.Report.Done(fmt.Sprintf("received %s (%s) as %s", f.Entry.FullName(), f.Entry.Format, path), size)
		}
		return err
	})
}

func (r *Receiving) summary() {
	r.Report.Summary("received", r.station.Stats().NAKs, r.station.Stats().ENQs)
}

// A watchedLine tells the failure of a line from that of a transfer on it.
type watchedLine struct {
	line.Line
	broken bool
}

func (w *watchedLine) Read(p []byte) (int, error) {
	n, err := w.Line.Read(p)
	w.broken = w.broken || err != nil && !errors.Is(err, os.ErrDeadlineExceeded)
	return n, err
}
