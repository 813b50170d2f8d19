package main

import (
	"github.com/spf13/cobra"

	"github.com/oasis-bridge/oasis-bridge/internal/gateway"
	"github.com/oasis-bridge/oasis-bridge/internal/side"
)

func newGatewayCommand() *cobra.Command {
	var (
		flags oasisFlags
		once  bool
	)
	cmd := &cobra.Command{
		Use:   "gateway A B",
		Short: "End SEND/RECEIVE on each line, and carry files between them",
		Long: `End SEND/RECEIVE on each of two lines, and carry files between them.

Each line has its own ACKs, retries and timers, so the two may differ in speed,
distance and dialect. A sender hears that its file arrived only after the far
receiver has said so. Between transfers, other bytes pass through.`,
		Example: `  oasis-bridge gateway simh://localhost:8800 simh://localhost:8801
  oasis-bridge gateway pty:/tmp/oasis,peer=oasis-utils simh://localhost:8800
  oasis-bridge gateway /dev/ttyUSB0,baud=9600 tcp-listen://:2323`,
		Args: operands(2, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			plan, err := flags.check(cmd, args...)
			if err != nil {
				return err
			}
			return flags.use(plan, func(set *side.Set, ends []gateway.End) error {
				return gateway.Run(cmd.Context(), ends[0], ends[1], gateway.Options{Log: set.Log, Once: once})
			})
		},
	}
	flags.register(cmd)
	flags.registerSending(cmd)
	flags.registerReceiving(cmd)
	cmd.Flags().BoolVar(&once, "once", false, "end with the first connection")
	return cmd
}
