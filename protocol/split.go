package protocol

// Split returns the length and name of the message that wire starts with, or
// 0 if it is incomplete. It is the frame splitter for package fault.
//
// The names are open, write, close, ack, nak, enq, eot (a refusal too) and
// talk. A damaged frame, padding and noise have the empty name.
func Split(wire []byte) (n int, name string) {
	var d Decoder
	m, n, ok := d.Decode(wire)
	if !ok {
		return 0, ""
	}
	return n, splitNames[m.Kind]
}

var splitNames = [len(kindNames)]string{
	Open: "open", Write: "write", Close: "close", ACK0: "ack", ACK1: "ack",
	NAK: "nak", ENQ: "enq", EOT: "eot", Refusal: "eot", Talk: "talk",
}
