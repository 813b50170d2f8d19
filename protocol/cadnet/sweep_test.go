package cadnet_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/oasis-bridge/oasis-bridge/protocol/cadnet"
)

// A damage is given each message of either direction, counted from 0.
type damage func(n int, wire []byte) []byte

// An outcome is what became of one file.
type outcome struct {
	sent     bool // says the sender
	stored   []cadnet.File
	messages [][]byte
}

// transfer runs both machines in virtual time until neither has work left.
func transfer(t testing.TB, m cadnet.Markers, f cadnet.File, hurt damage) (o outcome) {
	cfg, now := cadnet.Config{Markers: m, Wait: time.Minute}, time.Unix(1, 0)
	sender, receiver := cadnet.NewSender(cfg), cadnet.NewReceiver(cfg)
	carry := func(wire []byte) []byte {
		if len(wire) == 0 {
			return nil
		}
		o.messages = append(o.messages, wire)
		return hurt(len(o.messages)-1, slices.Clone(wire))
	}
	s := sender.Put(now, f)
	for range 100_000 {
		r := receiver.Step(now, carry(s.Send))
		if r.Store != nil {
			o.stored = append(o.stored, *r.Store)
		}
		s = sender.Step(now, carry(r.Send))
		if o.sent = o.sent || s.Done; len(s.Send) > 0 {
			continue
		}
		wakes := slices.DeleteFunc([]time.Time{s.Wake, r.Wake}, time.Time.IsZero)
		if len(wakes) == 0 {
			return o
		}
		now = slices.MinFunc(wakes, time.Time.Compare)
	}
	t.Fatal("the transfer never ended")
	return o
}

// judge fails the test if a wrong file was stored, or a missing one called sent.
func (o outcome) judge(t testing.TB, f cadnet.File, what string) {
	t.Helper()
	wrong := func(g cadnet.File) bool { return !reflect.DeepEqual(f, g) }
	if slices.ContainsFunc(o.stored, wrong) || len(o.stored) > 1 || o.sent && len(o.stored) == 0 {
		t.Fatalf("%s: sent is %v, and the receiver stored %#v", what, o.sent, o.stored)
	}
}

// awkward has records alike, lines alike and split escapes.
var awkward = cadnet.File{Name: "A.DAT", Records: [][]byte{
	[]byte("same"), []byte("same"), nil, nil, bytes.Repeat([]byte("x"), 120), bytes.Repeat([]byte("a\r\x81\xff"), 15),
}}

// harms returns each way to lose or garble a message of that length.
func harms(length int) map[string]func([]byte) []byte {
	all := map[string]func([]byte) []byte{"lose it": func([]byte) []byte { return nil }}
	for i := range length {
		all[fmt.Sprint("drop byte ", i)] = func(w []byte) []byte { return slices.Delete(w, i, i+1) }
		all[fmt.Sprint("double byte ", i)] = func(w []byte) []byte { return slices.Insert(w, i, w[i]) }
		all[fmt.Sprint("cut at byte ", i)] = func(w []byte) []byte { return slices.Insert(w, i, '\r') }
		for bit := range 8 {
			all[fmt.Sprint("flip byte ", i, " bit ", bit)] = func(w []byte) []byte { w[i] ^= 1 << bit; return w }
		}
	}
	return all
}

func only(nth int, harm func([]byte) []byte) damage {
	return func(n int, wire []byte) []byte {
		if n == nth {
			return harm(wire)
		}
		return wire
	}
}

func TestLoseOrGarbleEachMessage(t *testing.T) {
	for name, table := range map[string]string{"stand-ins": "", "no CHECK": "check none", "bare": bare} {
		t.Run(name, func(t *testing.T) {
			m, runs, arrived := markers(t, table), 0, 0
			for nth, message := range transfer(t, m, awkward, only(-1, nil)).messages {
				for how, harm := range harms(len(message)) {
					what := fmt.Sprintf("message %d, %q: %s", nth, message, how)
					o := transfer(t, m, awkward, only(nth, harm))
					if o.judge(t, awkward, what); o.sent {
						arrived++
					} else if table != bare {
						t.Errorf("%s: no recovery", what)
					}
					runs++
				}
			}
			if t.Logf("%d of %d arrived", arrived, runs); arrived < runs/2 {
				t.Error("too few arrived")
			}
		})
	}
}

func TestHeavyNoise(t *testing.T) {
	const runs = 2000
	arrived := 0
	for seed := range uint64(runs) {
		random := rand.New(rand.NewPCG(seed, 0))
		o := transfer(t, cadnet.Markers{}, awkward, func(_ int, wire []byte) []byte {
			for i := range wire {
				if random.IntN(100) == 0 {
					wire[i] ^= 1 << random.IntN(8)
				}
			}
			return bytes.Repeat(wire, []int{0, 2, 1}[min(random.IntN(20), 2)])
		})
		if o.judge(t, awkward, fmt.Sprint("seed ", seed)); o.sent {
			arrived++
		}
	}
	if t.Logf("%d of %d arrived", arrived, runs); arrived < runs*9/10 {
		t.Error("too few arrived")
	}
}

func TestOnlyCheckSeesSwappedCharacters(t *testing.T) {
	swap := only(2, func(w []byte) []byte { w[3], w[4] = w[4], w[3]; return w })
	if o := transfer(t, cadnet.Markers{}, awkward, swap); o.sent || o.stored != nil {
		t.Errorf("with CHECK: %+v", o)
	}
	if o := transfer(t, markers(t, "check none"), awkward, swap); !o.sent || string(o.stored[0].Records[0]) != "asme" {
		t.Errorf("the damage should pass the checksum: %+v", o)
	}
}
