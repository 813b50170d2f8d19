package config

import (
	"regexp"
	"slices"
	"sort"
	"strings"
	"unicode/utf8"

	"github.com/spf13/pflag"

	"github.com/oasis-bridge/oasis-bridge/internal/endpoint"
	"github.com/oasis-bridge/oasis-bridge/internal/service"
)

// A Form returns fresh flags for one line, and a function that reads them once
// they are set.
type Form func(service.Mode) (*pflag.FlagSet, func() (service.Settings, error))

// operands are the keys of a line that its command does not take as flags.
var operands = []string{"mode", "a", "b"}

// A name needs no escapes in a URL's path, a metric's label or a shell.
var namePattern = regexp.MustCompile(`^[\pL\pN][\pL\pM\pN_.-]*$`)

// An entry is one line as the file has it.
type entry struct {
	field
	mode        service.Mode
	a, b        string
	assignments []assignment
}

func readLine(f field, form Form) (service.Settings, error) {
	if utf8.RuneCountInString(f.key) > 64 || !namePattern.MatchString(f.key) {
		return service.Settings{}, at(f.line, "%.70q cannot name a line: use up to 64 letters, digits, '.', '-' and '_', starting with a letter or digit", f.key)
	}
	e := entry{field: f}
	if err := e.readOperands(); err != nil {
		return service.Settings{}, err
	}
	if err := e.readFlags(form); err != nil {
		return service.Settings{}, err
	}
	s, err := e.settings(form, len(e.assignments))
	if err != nil {
		err = e.blame(form)
	}
	return s, err
}

func (e *entry) readOperands() error {
	mode, line, err := e.operand("mode")
	if err != nil {
		return err
	}
	if e.mode = service.Mode(strings.ToLower(mode)); e.mode != service.Bridge && e.mode != service.Gateway {
		return at(line, "mode: %.40q: want bridge or gateway", mode)
	}
	if e.a, err = e.endpoint("a"); err != nil {
		return err
	}
	e.b, err = e.endpoint("b")
	return err
}

func (e *entry) operand(key string) (value string, line int, err error) {
	f, ok := e.value.find(key)
	if !ok {
		return "", 0, at(e.line, "%s lacks %s: each line needs mode (bridge or gateway), a and b, indented under its name", e.key, key)
	}
	value, err = f.single()
	return value, f.line, err
}

func (e *entry) endpoint(key string) (string, error) {
	address, line, err := e.operand(key)
	if err != nil {
		return "", err
	}
	if _, err := endpoint.Parse(address); err != nil {
		return "", mistake{line, err}
	}
	return address, nil
}

func (e *entry) readFlags(form Form) error {
	flags, _ := form(e.mode)
	for _, f := range e.value.fields {
		if slices.Contains(operands, f.name()) {
			continue
		}
		more, err := f.assignments(flags, "a "+string(e.mode), operands...)
		if err != nil {
			return err
		}
		if f.name() == "protocol" { // first, for it says which faults make sense
			e.assignments = append(more, e.assignments...)
		} else {
			e.assignments = append(e.assignments, more...)
		}
	}
	return nil
}

// settings applies the first n assignments, and checks them as a command would.
func (e *entry) settings(form Form, n int) (service.Settings, error) {
	flags, read := form(e.mode)
	line := e.line
	for _, a := range e.assignments[:n] {
		if err := a.apply(flags); err != nil {
			return service.Settings{}, err
		}
		line = a.line
	}
	s, err := read()
	if s.Name, s.A, s.B = e.key, e.a, e.b; err == nil {
		_, err = s.Plan(service.Output{})
	}
	if err != nil {
		return s, mistake{line, err}
	}
	return s, nil
}

// blame finds the first assignment with which the settings are wrong.
func (e *entry) blame(form Form) error {
	_, err := e.settings(form, sort.Search(len(e.assignments), func(n int) bool {
		_, err := e.settings(form, n)
		return err != nil
	}))
	return err
}
