package emulate

// An action is what a code does, once its operands have followed it.
type action struct {
	operands int
	do       func(s *Screen, operands []byte)
}

// codes are a model's actions, by one control character or by the lead-in and one more.
type codes map[string]action

// teletype is what every model obeys, unless it says otherwise.
var teletype = codes{
	"\a": plain((*Screen).bell),
	"\b": plain((*Screen).left),
	"\t": plain((*Screen).tab),
	"\n": plain((*Screen).lineFeed),
	"\r": plain((*Screen).carriageReturn),
}

// Feed takes one byte from the host. The eighth bit and unknown codes are ignored.
func (s *Screen) Feed(c byte) {
	s.code = append(s.code, c&0x7f)
	size := 1
	if s.model.leadIn != 0 && s.code[0] == s.model.leadIn {
		size = 2
	}
	if len(s.code) < size {
		return
	}
	name := s.code[:size]
	a, known := s.model.codes[string(name)]
	if !known {
		a, known = teletype[string(name)]
	}
	switch {
	case len(s.code) < size+a.operands:
		return
	case known:
		a.do(s, s.code[size:])
	case size == 1:
		s.put(name[0])
	case name[1] == name[0]: // hosts do print a Hazeltine's lead-in, and the next code must survive
		s.code = s.code[:1]
		return
	}
	s.code = s.code[:0]
}

// InCode reports whether the next byte is part of a code, in which a NUL or a CR is only a number.
func (s *Screen) InCode() bool { return len(s.code) > 0 }

func plain(do func(*Screen)) action {
	return action{do: func(s *Screen, _ []byte) { do(s) }}
}

func penOn(st style) action     { return plain(func(s *Screen) { s.pen |= st }) }
func penOff(st style) action    { return plain(func(s *Screen) { s.pen &^= st }) }
func insertMode(on bool) action { return plain(func(s *Screen) { s.inserting = on }) }

// rowThenColumn is the usual address: two characters that count from the space.
var rowThenColumn = action{2, func(s *Screen, at []byte) { s.moveTo(int(at[0])-' ', int(at[1])-' ') }}

// attribute reads the character with which ADDS and Beehive choose a style.
var attribute = action{1, func(s *Screen, operand []byte) {
	s.pen &= protected
	for bit, st := range map[byte]style{0x01: dim, 0x02: blink, 0x10: reverse, 0x20: underline} {
		if operand[0]&bit != 0 {
			s.pen |= st
		}
	}
}}
