//go:build unix

package e2e

import (
	"context"
	"fmt"
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp"
)

// A tab is a page in headless Chromium. A script error or a breach of the
// page's policy fails its test.
type tab struct {
	*testing.T
	ctx context.Context
}

func openTab(t *testing.T, url string) tab {
	ctx, stop := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(need(t, "chromium")), chromedp.WSURLReadTimeout(patience), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	ctx, closeTab := chromedp.NewContext(ctx)
	console, read := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(read)
		for m := range console {
			if m.IsException() || m.Source == "security" {
				t.Errorf("the page: %s", m)
			}
		}
	}()
	t.Cleanup(func() {
		closeTab()
		stop()
		<-read
	})
	b := tab{t, ctx}
	b.do(chromedp.EmulateViewport(1280, 720), chromedp.Navigate(url))
	return b
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

// shows waits until something visible matches selector and has text in it.
func (b tab) shows(selector, text string) {
	b.Helper()
	script := fmt.Sprintf("[...document.querySelectorAll(%q)].some(e => e.checkVisibility() && e.textContent.includes(%q))", selector, text)
	eventually(b, fmt.Sprintf("%q in %s", text, selector), func() bool {
		found, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool](script))
		if err != nil {
			b.Fatal(err)
		}
		return found
	})
}

func (b tab) click(selector string) {
	b.Helper()
	b.do(chromedp.Click(chromedp.CSS(selector)))
}

func (b tab) enter(selector, text string) {
	b.Helper()
	b.do(chromedp.Evaluate[chromedp.Void](fmt.Sprintf("document.querySelector(%q).value = ''", selector)),
		chromedp.SendKeys(chromedp.CSS(selector), text+"\r"))
}

func TestPage(t *testing.T) {
	const token = "correct-horse-battery"
	t.Parallel() // it mostly waits for the page to poll
	console, a, b, dir := newTCPLine(t, "console"), freeAddress(t), freeAddress(t), t.TempDir()
	s := serveLines(t, fmt.Sprintf(`  accounts:
    mode: gateway
    a: tcp-listen://%s
    b: tcp-listen://%s
    timeout: 200ms
    seed: 7
    fault:
      - flip,on=a.in,frame=write,nth=9,bit=0,at=9
      - drop,on=b.in,frame=ack,nth=10
%s`, a, b, console.with("protocol: raw")), "--control-token-file", writeFile(t, "token", []byte(token)))
	page := openTab(t, "http://"+s.address+"/")

	page.shows("#login", "wants its token")
	page.enter("#token", "wrong")
	page.shows("#login-error", "not the token")
	page.enter("#token", token)
	page.shows("#summary", "2 lines: 2 waiting")
	page.shows("#ladder.live", "")

	// A stall holds the file in mid-transfer until it is removed on the page.
	page.enter("#spec", "flop")
	page.shows("#refusal", `fault "flop"`)
	page.enter("#spec", "stall,frame=write,nth=13,on=a.in")
	page.shows("#faults", "stall")
	data, receiver := randomBytes(4096), start(t, "receive", "tcp://"+b, dir)
	sender := start(t, "send", "tcp://"+a, "--timeout", "1m", writeFile(t, "LEDGER.DATA_D_64", data))
	page.shows("#file", "LEDGER.DATA, a → b: sector 11 of about 16")
	page.shows("#ladder .hit .note.a", "flip")
	page.shows("#ladder .arrow.a.left", "NAK")
	page.shows("#ladder .lost .arrow.b.left", "ACK")
	page.shows("#ladder .arrow.b.right", "ENQ")
	page.click(`button[aria-label^="Remove stall"]`)
	sender.exits(0)
	receiver.exits(0)
	wantFile(t, filepath.Join(dir, "LEDGER.DATA_D_64"), data)
	page.shows("#file", "delivered, 16 sectors")

	page.click(`a[href="#console"]`)
	page.shows("#name", "console")
	session := cross(t, console.a, console.b)
	page.shows("#state", "connected")
	page.shows("#ladder.live", "")
	session.turns("<i>&amp;</i>", "<i>&amp;</i>")
	page.shows("#ladder .arrow.b.right", "<i>&amp;</i>")
	page.click(`[data-name="a"] .cut`)
	page.shows(`[data-name="a"] .totals`, "not connected")

	s.kill()
	page.shows("#offline", "No answer")
}
