package sycom

// Split returns the length and name of the frame that wire starts with, or 0
// if it is incomplete. It is the frame splitter for package fault, and ignores
// parity.
//
// The names are enq, ack, nak and eot for the short frames. A message is put,
// fetch, reply (17), confirm (23) or else system on device 00; header, open or
// close if it is a file separator; and otherwise data. A damaged message and
// noise have the empty name.
func Split(wire []byte) (n int, name string) {
	var d Decoder
	f, n, ok := d.Decode(wire)
	switch {
	case !ok:
		return 0, ""
	case f.Kind == Text:
		return n, f.Message.name()
	}
	return n, frameNames[f.Kind]
}

var (
	frameNames   = map[Kind]string{Bid: "enq", Grant: "ack", ACK: "ack", NAK: "nak", EOT: "eot"}
	controlNames = map[Code]string{Put: "put", Fetch: "fetch", PutReply: "reply", Confirm: "confirm"}
	markNames    = map[Mark]string{BeginHeader: "header", BeginFile: "open", EndFile: "close"}
)

func (m Message) name() string {
	if m.Device == System {
		c, _ := m.Control()
		if name, ok := controlNames[c.Code]; ok {
			return name
		}
		return "system"
	}
	if mark, _, ok := m.Separator(); ok {
		return markNames[mark]
	}
	return "data"
}
