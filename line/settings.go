package line

// Settings are the properties that shape characters on a wire. Zero means
// "not stated".
type Settings struct {
	Baud, DataBits, Parity, StopBits, Flow int
}

// With returns s after the changes. It ignores those that are not settings.
func (s Settings) With(changes ...Change) Settings {
	for _, c := range changes {
		switch c.Property {
		case Baud:
			s.Baud = c.Value
		case DataBits:
			s.DataBits = c.Value
		case Parity:
			s.Parity = c.Value
		case StopBits:
			s.StopBits = c.Value
		case Flow:
			s.Flow = c.Value
		}
	}
	return s
}

// Changes returns a change for each stated setting.
func (s Settings) Changes() []Change {
	var changes []Change
	for _, c := range []Change{{Baud, s.Baud}, {DataBits, s.DataBits}, {Parity, s.Parity}, {StopBits, s.StopBits}, {Flow, s.Flow}} {
		if c.Value != 0 {
			changes = append(changes, c)
		}
	}
	return changes
}
