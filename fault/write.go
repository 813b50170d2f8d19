package fault

import "math"

// longestWrite bounds the copy that a fault makes of a caller's buffer.
const longestWrite = 64 << 10

func (w *wrapper) Write(p []byte) (n int, err error) {
	q := &w.out
	q.mu.Lock()
	defer q.mu.Unlock()
	for n < len(p) && err == nil {
		var done int
		done, err = w.writeSome(p[n:min(n+longestWrite, len(p))])
		n += done
	}
	return n, err
}

func (w *wrapper) writeSome(p []byte) (n int, err error) {
	q := &w.out
	switch {
	case q.closed:
		return 0, q.err
	case q.expired() != nil:
		return 0, q.expired()
	case q.full():
		q.wait(q.deadline, nil)
		return 0, nil
	}
	out, direct := q.feed(p, math.MaxInt)
	if !direct {
		q.borrow(w.writeBehind)
		return len(p), nil
	}
	q.unlocked(func() { n, err = w.send(out) })
	if err != nil {
		return min(n, len(p)), err
	}
	return len(p), nil
}

// writeBehind sends what is queued. A later Write or Drain reports its failure.
func (w *wrapper) writeBehind() {
	q := &w.out
	for len(q.segments) > 0 || len(q.held) > 0 {
		if s, ok := q.pop(math.MaxInt, never); ok {
			q.unlocked(func() {
				w.perform(s)
				if _, err := w.send(s.data); err != nil {
					q.stop(err)
				}
			})
		}
	}
}

func (w *wrapper) send(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	w.out.stream.delivered(p) // first, or the answer could be seen before it
	return w.line.Write(p)
}
