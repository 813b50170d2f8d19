package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/oasis-bridge/oasis-bridge/internal/gateway"
	"github.com/oasis-bridge/oasis-bridge/internal/hostfile"
	"github.com/oasis-bridge/oasis-bridge/internal/side"
	"github.com/oasis-bridge/oasis-bridge/internal/transfer"
)

type sendCommand struct {
	oasisFlags
	binary, noEOT, query bool
	talk                 []string
	as                   string
	owner                uint8
}

func newSendCommand() *cobra.Command {
	var c sendCommand
	cmd := &cobra.Command{
		Use:   "send ENDPOINT FILE...",
		Short: "Send files, as OASIS's SEND does",
		Long: `Send files, as OASIS's SEND does.

A text file goes as sequential records. A suffix such as _D_64 or _R_256 gives
another format, as receive and oasis-utils name them. * and ? match in any case.`,
		Example: `  oasis-bridge send simh://localhost:8800 notes.text
  oasis-bridge send /dev/ttyUSB0,baud=9600 '*.BASIC' --query --talk 'That is all.'`,
		Args: operands(2, -1),
		RunE: c.run,
	}
	c.register(cmd)
	c.registerSending(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&c.binary, "binary", false, "send text files byte for byte")
	flags.BoolVar(&c.noEOT, "noeot", false, "leave the receiver waiting for more")
	flags.BoolVar(&c.query, "query", false, "ask about each file first")
	flags.StringArrayVar(&c.talk, "talk", nil, "show `TEXT` to the other operator afterwards (repeatable; - reads lines until an empty one)")
	flags.StringVar(&c.as, "as", "", "send it under another `NAME.TYPE`; * keeps a part")
	flags.Uint8Var(&c.owner, "owner", 0, "give the files to OASIS account `N`")
	flags.DurationVar(&c.config.Wait, "wait", 0, "give up if no receiver answers in this time (default: wait for ever)")
	return cmd
}

func (c *sendCommand) run(cmd *cobra.Command, args []string) error {
	report := c.newReport()
	plan, err := c.check(cmd, args[0])
	if err != nil {
		return err
	}
	if (c.query || slices.Contains(c.talk, "-")) && strings.HasPrefix(strings.ToLower(args[0]), "stdio:") {
		return usageError{errors.New("--query and --talk - need standard input, which stdio: has taken")}
	}
	sending, err := c.prepare(cmd, args[1:], report)
	if err != nil {
		return err
	}
	return c.use(plan, func(_ *side.Set, ends []gateway.End) error {
		ctx, cancel := c.waitLimit(cmd.Context())
		defer cancel()
		l, err := ends[0].Connect(ctx)
		if err != nil {
			return cmp.Or(context.Cause(ctx), err)
		}
		defer transfer.HangUp(l)
		sending.Config = ends[0].Config
		return sending.Run(cmd.Context(), l)
	})
}

func (c *sendCommand) waitLimit(ctx context.Context) (context.Context, context.CancelFunc) {
	if c.config.Wait == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeoutCause(ctx, c.config.Wait, fmt.Errorf("no connection in %s", c.config.Wait))
}

// prepare does all the asking and reading first, for some receivers do not wait between files.
func (c *sendCommand) prepare(cmd *cobra.Command, patterns []string, report *transfer.Report) (s transfer.Sending, err error) {
	s = transfer.Sending{NoEOT: c.noEOT, Report: report}
	opts := hostfile.LoadOptions{Binary: c.binary}
	if opts.As, err = hostfile.ParseRename(c.as); err != nil {
		return s, usageError{err}
	}
	if cmd.Flags().Changed("owner") {
		opts.Owner = &c.owner
	}
	paths, err := hostfile.Expand(patterns)
	if err != nil {
		return s, err
	}
	operator := newPrompter(cmd.Context(), os.Stdin, os.Stderr)
	if c.query {
		if paths, err = operator.choose(paths); err != nil {
			return s, err
		}
	}
	if s.Files, err = report.Load(paths, opts); err != nil {
		return s, err
	}
	s.Talk, err = operator.talk(c.talk)
	return s, err
}

// newReport puts the status lines above a progress bar. Call it before plan.
func (f *lineFlags) newReport() *transfer.Report {
	if f.quiet || f.trace {
		return &transfer.Report{Log: f.logger()}
	}
	bar := transfer.NewBar(os.Stderr)
	f.stderr = bar
	return &transfer.Report{Log: f.logger(), Bar: bar}
}
