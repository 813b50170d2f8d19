package translate

import "strings"

// A Matcher finds a table's inputs in a stream, a byte at a time.
//
// A match is answered as soon as it is complete, unless it lies inside what may
// yet become the input of an earlier rule. Then it waits for that to succeed or
// fail, or for [Matcher.Settle]. No byte counts towards two answers.
type Matcher struct {
	Table Table

	seen    string // since the last answer, as far as it can still matter
	cleared int    // no match that ends within so much of seen is to be answered
}

// Feed returns the replies that c brings about.
func (m *Matcher) Feed(c byte) string {
	if len(m.Table) == 0 {
		return ""
	}
	m.seen += string([]byte{c})
	return m.answer(true)
}

// Waiting reports whether a reply is being held back.
func (m *Matcher) Waiting() bool { return m.cleared < len(m.seen) }

// Settle returns the replies that were held back, for when the host has fallen silent.
func (m *Matcher) Settle() string { return m.answer(false) }

func (m *Matcher) answer(patient bool) (replies string) {
	for m.Waiting() {
		end := m.cleared + 1
		rule, undecided := m.matchEndingAt(end, patient)
		switch {
		case undecided:
			return replies
		case rule == nil:
			m.cleared = end
		default:
			replies += rule.Output
			m.seen, m.cleared = m.seen[end:], 0
		}
	}
	m.seen = m.seen[max(0, len(m.seen)-maxSequence):]
	m.cleared = len(m.seen)
	return replies
}

func (m *Matcher) matchEndingAt(end int, patient bool) (_ *Rule, undecided bool) {
	for i, r := range m.Table {
		if !strings.HasSuffix(m.seen[:end], r.Input) {
			continue
		}
		switch certain, possible := m.within(m.Table[:i], end-len(r.Input), end); {
		case certain:
		case possible && patient:
			return nil, true
		default:
			return &m.Table[i], false
		}
	}
	return nil, false
}

// within reports whether seen[start:end] is, or may become, part of a match of one of the rules.
func (m *Matcher) within(rules Table, start, end int) (certain, possible bool) {
	for _, r := range rules {
		for from := max(0, end-len(r.Input)); from <= start; from++ {
			certain = certain || strings.HasPrefix(m.seen[from:], r.Input)
			possible = possible || strings.HasPrefix(r.Input, m.seen[from:])
		}
	}
	return certain, possible
}
