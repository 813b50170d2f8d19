# A pty cannot cross containers, so make one here and join it to the gateway.
oasis-bridge bridge pty:/tmp/line tcp://gateway-a:2323 &
bridge=$!
until [ -e /tmp/line ]; do
	kill -0 $bridge || exit 1
	sleep 0.1
done

# Put your program in the place of this line. /tmp/line is its serial port.
oasis-bridge send /tmp/line "$1"/*
status=$?

kill $bridge && wait $bridge # it sends the last bytes first
exit $status
