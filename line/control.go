package line

// A Property is a setting or signal of a line.
type Property uint8

// The properties. Their numbers are part of the trunk's wire format.
const (
	Baud     Property = 1  // bits a second
	DataBits Property = 2  // 5 to 8
	Parity   Property = 3  // NoParity and so on
	StopBits Property = 4  // OneStopBit and so on
	Flow     Property = 5  // NoFlow and so on
	DTR      Property = 6  // this and the signals below: 0 off, 1 on
	RTS      Property = 7  //
	Break    Property = 8  //
	CTS      Property = 9  //
	DSR      Property = 10 //
	RI       Property = 11 //
	CD       Property = 12 //
	Purge    Property = 13 // discard 1 received, 2 unsent or 3 all buffered bytes
	Errors   Property = 14 // damage seen in received bytes: a sum of Overrun and so on
)

// Actual, added to a setting, tells what a port is set to and asks for
// nothing: Baud|Actual reports a speed, where Baud would change one.
const Actual Property = 0x80

// Bits of [Errors], numbered as in RFC 2217.
const (
	Overrun = 2 << iota
	ParityError
	FramingError
)

// Values of [Parity], numbered as in RFC 2217.
const (
	NoParity = 1 + iota
	OddParity
	EvenParity
	MarkParity
	SpaceParity
)

// Values of [StopBits], numbered as in RFC 2217.
const (
	OneStopBit = 1 + iota
	TwoStopBits
	OneAndAHalfStopBits
)

// Values of [Flow], numbered as in RFC 2217.
const (
	NoFlow = 1 + iota
	XonXoff
	RTSCTS
)

// A Change gives a property a new value. For a setting, 0 withdraws the last
// request: a port returns to what it was opened with.
type Change struct {
	Property Property
	Value    int
}

// A Controller is a line with settings and signals.
type Controller interface {
	// Control applies c after the bytes already written. A property that
	// means nothing on this line is no error; a value it cannot take is.
	Control(c Change) error
}

// A Watcher is a line whose far end can change settings and signals.
type Watcher interface {
	// Watch, called before the first Read, names the function that hears of
	// each change. It hears in order with the data: after Read has returned
	// the bytes that came before, and before it returns those that follow.
	// An error from it refuses the change.
	Watch(f func(Change) error)
}
