package cadnet_test

import (
	"context"
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/oasis-bridge/oasis-bridge/line"
	"github.com/oasis-bridge/oasis-bridge/protocol/cadnet"
)

func TestStations(t *testing.T) {
	errFull := errors.New("disk full")
	for name, c := range map[string]struct {
		storeTime       time.Duration
		storeErr        error
		cancel, hangUp  bool // the sender, inside the file
		sendErr, gotErr error
		stores          int
	}{
		"a slow disk":     {storeTime: 20 * time.Second, stores: 1},
		"a full disk":     {storeErr: errFull, sendErr: cadnet.ErrRefused, gotErr: errFull, stores: 1},
		"an interruption": {cancel: true, sendErr: context.Canceled, gotErr: cadnet.ErrAbandoned},
		"a hang-up":       {hangUp: true, sendErr: io.ErrClosedPipe, gotErr: io.ErrUnexpectedEOF},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				a, b := line.Pipe()
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				sender := cadnet.Station{Conn: a, OnProgress: func(int) {
					if c.cancel {
						cancel()
					} else if c.hangUp {
						a.Close()
					}
				}}
				stores, received := 0, make(chan error)
				go func() {
					receiver := cadnet.Station{Conn: b}
					received <- receiver.Receive(t.Context(), func(cadnet.File) error {
						stores++
						time.Sleep(c.storeTime)
						return c.storeErr
					})
				}()
				err := sender.SendFile(ctx, awkward)
				if err == nil {
					err = sender.End(ctx)
				}
				if !errors.Is(err, c.sendErr) {
					t.Errorf("the sender returned %v, want %v", err, c.sendErr)
				}
				if err := <-received; !errors.Is(err, c.gotErr) || stores != c.stores {
					t.Errorf("the receiver returned %v after %d stores, want %v after %d", err, stores, c.gotErr, c.stores)
				}
			})
		})
	}
}

func TestNoReceiver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _ := line.Pipe()
		sender, began := cadnet.Station{Conn: a, Config: cadnet.Config{Wait: 100 * time.Second}}, time.Now()
		if err := sender.SendFile(t.Context(), awkward); !errors.Is(err, cadnet.ErrTimeout) || time.Since(began) != 100*time.Second {
			t.Errorf("got %v after %v", err, time.Since(began))
		}
	})
}
