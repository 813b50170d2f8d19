# compose/run compose/own/sender.yaml puts your program in the sender's place.
# Paths are relative to compose.yaml.
services:
  sender:
    image: oasis-bridge-own-sender
    build:
      context: compose/own
      args: [BASE_IMAGE]
    command: ["/files"]
    tmpfs: [/tmp]
