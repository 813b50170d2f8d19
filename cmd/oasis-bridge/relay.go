package main

import (
	"context"
	"errors"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/oasis-bridge/oasis-bridge/internal/control"
	"github.com/oasis-bridge/oasis-bridge/internal/service"
)

// controlFlags say where the control API is, to its server or to a client.
type controlFlags struct{ address, tokenFile string }

func (f *controlFlags) registerServer(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.address, "control", "", "serve the control API, metrics and page at `ADDR`, such as :8217")
	cmd.Flags().StringVar(&f.tokenFile, "control-token-file", "", "admit only those who have the token in `FILE` (default: $"+control.TokenVariable+")")
}

// door returns nil if no control address was asked for.
func (f controlFlags) door() (*control.Door, error) {
	if f.address == "" {
		if f.tokenFile != "" {
			return nil, errors.New("--control-token-file needs --control")
		}
		return nil, nil
	}
	door, err := control.NewDoor(f.address, f.tokenFile)
	return &door, err
}

// listen claims the door, if there is one. start makes it answer.
func listen(door *control.Door, log *slog.Logger) (start func(control.Service), stop func(), err error) {
	if door == nil {
		return func(control.Service) {}, func() {}, nil
	}
	server, err := control.Listen(*door, log)
	if err != nil {
		return nil, nil, err
	}
	return server.Start, server.Close, nil
}

// relayFlags are what bridge and gateway have beyond their lines' flags.
type relayFlags struct {
	control controlFlags
	once    bool
}

func (f *relayFlags) register(cmd *cobra.Command) {
	f.control.registerServer(cmd)
	cmd.Flags().BoolVar(&f.once, "once", false, "end with the first connection")
}

// run serves one line, which is named after its mode.
func (f *relayFlags) run(ctx context.Context, s service.Settings, flags *lineFlags) error {
	s.Name, s.Side, s.Once = string(s.Mode), flags.options, f.once
	out := service.Output{Log: flags.logger()}
	if flags.trace {
		out.Trace = flags.writer()
	}
	line, err := service.NewLine(s, out)
	if err != nil {
		return usageError{err}
	}
	door, err := f.control.door()
	if err != nil {
		return usageError{err}
	}
	startControl, stopControl, err := listen(door, out.Log)
	if err != nil {
		return err
	}
	defer stopControl()
	if err := line.Open(); err != nil {
		return err
	}
	startControl(control.Service{Lines: func() []*service.Line { return []*service.Line{line} }})
	return line.Run(ctx)
}
