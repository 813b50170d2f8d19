package main

import (
	"github.com/spf13/cobra"

	"github.com/oasis-bridge/oasis-bridge/internal/gateway"
	"github.com/oasis-bridge/oasis-bridge/internal/hostfile"
	"github.com/oasis-bridge/oasis-bridge/internal/safefile"
	"github.com/oasis-bridge/oasis-bridge/internal/side"
	"github.com/oasis-bridge/oasis-bridge/internal/transfer"
)

type receiveCommand struct {
	oasisFlags
	binary, keep, overwrite bool
	as                      string
}

func newReceiveCommand() *cobra.Command {
	var c receiveCommand
	cmd := &cobra.Command{
		Use:   "receive ENDPOINT [DIR]",
		Short: "Receive files, as OASIS's RECEIVE does",
		Long: `Receive files into DIR or the current folder, as OASIS's RECEIVE does.

Plain text is saved as NAME.TYPE with this system's line ends. Anything else
keeps its bytes and gets a suffix that names its format. If a name is taken,
the new file goes into a numbered subfolder.`,
		Example: `  oasis-bridge receive simh://localhost:8800 incoming
  oasis-bridge receive pty:/tmp/oasis,peer=oasis-utils incoming --keep --confirm`,
		Args: operands(1, 2),
		RunE: c.run,
	}
	c.register(cmd)
	c.registerReceiving(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&c.binary, "binary", false, "save text files byte for byte")
	flags.BoolVar(&c.keep, "keep", false, "keep receiving after the end of a transmission, until a signal")
	flags.BoolVar(&c.overwrite, "overwrite", false, "replace a file that has the same name")
	flags.StringVar(&c.as, "as", "", "save it under another `NAME.TYPE`; * keeps a part")
	return cmd
}

func (c *receiveCommand) run(cmd *cobra.Command, args []string) error {
	report := c.newReport()
	plan, err := c.check(cmd, args[0])
	if err != nil {
		return err
	}
	store := hostfile.Store{Binary: c.binary}
	if store.As, err = hostfile.ParseRename(c.as); err != nil {
		return usageError{err}
	}
	if store.Dir, err = safefile.Open(append(args, ".")[1], c.overwrite); err != nil {
		return err
	}
	defer store.Dir.Close()
	return c.use(plan, func(_ *side.Set, ends []gateway.End) error {
		receiving := transfer.Receiving{Store: store, Keep: c.keep, Talk: c.writer(), Config: ends[0].Config, Report: report}
		return receiving.Serve(cmd.Context(), ends[0].Connect)
	})
}
