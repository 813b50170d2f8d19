package service

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
)

// A Fleet runs many lines, each of which lives and fails by itself.
type Fleet struct {
	output func(Settings) Output
	lines  atomic.Pointer[[]*Line] // replaced whole, so that no reader waits for a reload
	ended  chan struct{}           // says that some line has

	mu      sync.Mutex // one change at a time
	members map[string]*member
	stopped bool
}

type member struct {
	*Line
	log  *slog.Logger
	stop context.CancelFunc
	done chan struct{} // closed after the line's last word
}

// Changes names the lines that a reload touched. Its JSON is part of the control API.
type Changes struct {
	Started   []string `json:"started"`
	Restarted []string `json:"restarted"`
	Stopped   []string `json:"stopped"`
}

func (c Changes) String() string {
	var parts []string
	for i, names := range [][]string{c.Started, c.Restarted, c.Stopped} {
		if len(names) > 0 {
			parts = append(parts, [...]string{"started ", "restarted ", "stopped "}[i]+strings.Join(names, ", "))
		}
	}
	if parts == nil {
		return "no line changed"
	}
	return strings.Join(parts, "; ")
}

// Start runs all the lines or, if any cannot be opened, none. Wait must follow.
func Start(all []Settings, output func(Settings) Output) (*Fleet, error) {
	f := &Fleet{output: output, ended: make(chan struct{}, 1)}
	next, fresh, err := f.prepare(all)
	if err != nil {
		return nil, err
	}
	opened, err := open(fresh)
	if err != nil {
		for _, m := range opened {
			m.Close()
		}
		return nil, err
	}
	f.adopt(all, next, opened)
	return f, nil
}

// Lines returns the lines in the order of their settings. The slice is shared.
func (f *Fleet) Lines() []*Line { return *f.lines.Load() }

// Apply makes the fleet match all. It leaves alone each line that is running
// with the same settings. If the settings are wrong it changes nothing; a line
// that then cannot be opened stays failed until the next Apply.
func (f *Fleet) Apply(all []Settings) (Changes, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.stopped {
		return Changes{}, errors.New("the service is stopping")
	}
	next, fresh, err := f.prepare(all)
	if err != nil {
		return Changes{}, err
	}
	changes := f.compare(next, fresh)
	f.retire(next) // first, for a new line may want an old one's address
	opened, err := open(fresh)
	f.adopt(all, next, opened)
	if err != nil {
		err = fmt.Errorf("the other lines were reloaded, but these are down:\n%w", err)
	}
	return changes, err
}

// prepare returns the members that all calls for, and those of them that are new.
func (f *Fleet) prepare(all []Settings) (next map[string]*member, fresh []*member, err error) {
	next = make(map[string]*member, len(all))
	for _, s := range all {
		m := f.members[s.Name]
		if m == nil || m.HasEnded() || !reflect.DeepEqual(m.settings, s) {
			out := f.output(s)
			l, err := NewLine(s, out)
			if err != nil {
				return nil, nil, fmt.Errorf("%s: %w", s.Name, err)
			}
			m = &member{Line: l, log: out.Log}
			fresh = append(fresh, m)
		}
		next[s.Name] = m
	}
	return next, fresh, nil
}

func (f *Fleet) compare(next map[string]*member, fresh []*member) Changes {
	c := Changes{Started: []string{}, Restarted: []string{}, Stopped: []string{}}
	for _, m := range fresh {
		if f.members[m.Name()] == nil {
			c.Started = append(c.Started, m.Name())
		} else {
			c.Restarted = append(c.Restarted, m.Name())
		}
	}
	for _, l := range f.Lines() {
		if next[l.Name()] == nil {
			c.Stopped = append(c.Stopped, l.Name())
		}
	}
	return c
}

// retire stops the members that are not to be kept. They drain side by side.
func (f *Fleet) retire(keep map[string]*member) {
	var leaving []*member
	for name, m := range f.members {
		if keep[name] != m && m.stop != nil {
			m.stop()
			leaving = append(leaving, m)
		}
	}
	for _, m := range leaving {
		<-m.done
	}
}

func open(members []*member) (opened []*member, err error) {
	var errs []error
	for _, m := range members {
		if err := m.Open(); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", m.Name(), err))
		} else {
			opened = append(opened, m)
		}
	}
	return opened, errors.Join(errs...)
}

func (f *Fleet) adopt(all []Settings, next map[string]*member, opened []*member) {
	lines := make([]*Line, len(all))
	for i, s := range all {
		lines[i] = next[s.Name].Line
	}
	f.members = next
	f.lines.Store(&lines)
	for _, m := range opened {
		f.run(m)
	}
}

func (f *Fleet) run(m *member) {
	ctx, stop := context.WithCancel(context.Background())
	m.stop, m.done = stop, make(chan struct{})
	go func() {
		defer close(m.done)
		if err := m.Run(ctx); err != nil {
			m.log.Error("the line has stopped", "cause", err)
		} else if ctx.Err() == nil {
			m.log.Info("finished")
		}
		select {
		case f.ended <- struct{}{}:
		default:
		}
	}()
}

// Wait serves until ctx ends, and then stops the lines. If instead every line
// ends by itself, the error names those that failed.
func (f *Fleet) Wait(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			f.mu.Lock()
			defer f.mu.Unlock()
			f.stop()
			return nil
		case <-f.ended:
			if f.stopIfIdle() {
				return f.failures()
			}
		}
	}
}

func (f *Fleet) stop() {
	f.stopped = true
	f.retire(nil)
}

func (f *Fleet) stopIfIdle() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, m := range f.members {
		if !m.HasEnded() {
			return false
		}
	}
	f.stop()
	return true
}

func (f *Fleet) failures() error {
	var errs []error
	for _, l := range f.Lines() {
		if l.err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", l.Name(), l.err))
		}
	}
	return errors.Join(errs...)
}
