package netlink

import (
	"errors"
	"fmt"
	"time"
)

const (
	// probation is how long a silent client must stay to count. SIMH and health
	// checks connect and leave at once, and must disturb nothing.
	probation = 100 * time.Millisecond
	// grace is how long a client waits for the one before it to be seen leaving.
	grace = 250 * time.Millisecond
)

// admit decides on clients one at a time, in the order they came.
func (l *Listener) admit() {
	var holder *socket
	for {
		select {
		case client := <-l.arrivals:
			if l.consider(client, holder) {
				holder = client.socket
			}
		case <-l.life.Done():
			return
		}
	}
}

// consider reports whether client now holds the line.
func (l *Listener) consider(client arrival, holder *socket) bool {
	stream := &lookahead{link: client.socket}
	if !stream.fillBy(time.Now().Add(probation)) && stream.err != nil {
		l.config.Log.Debug("ignored an empty connection from " + client.RemoteAddr().String())
		client.Close()
		return false
	}
	if holder != nil && !l.leaves(holder, client.at) {
		switch l.config.Busy {
		case TakeOver:
			holder.fail(fmt.Errorf("%s took the line over", client.RemoteAddr()))
		case Observe:
			l.seat(client.socket, stream)
			return false
		default:
			l.turnAway(client.socket, errors.New("the line is in use by "+holder.RemoteAddr().String()))
			return false
		}
	}
	served := asServer(stream, l.config)
	if l.config.Busy == Observe {
		served = &observed{link: served, audience: &l.audience}
	}
	l.config.Log.Info("connection from " + client.RemoteAddr().String())
	select {
	case l.admitted <- served:
	case <-l.life.Done():
		served.Close()
	}
	return true
}

// leaves reports whether holder gives up the line. One that has hung up is
// waited for while its last bytes are delivered, so that jobs sent one after
// another all arrive.
func (l *Listener) leaves(holder *socket, since time.Time) bool {
	patience := time.Until(since.Add(grace))
	if l.config.Busy == TakeOver {
		patience = 0
	}
	for {
		select {
		case <-holder.closed:
			return true
		case <-l.life.Done():
			return false
		case <-time.After(patience):
			if !holder.HungUp() || l.config.Busy == TakeOver && time.Since(since) > grace {
				return isClosed(holder.closed)
			}
			patience = grace
		}
	}
}
