package text

import (
	"bufio"
	"bytes"
	"io"
	"strings"

	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// longestLine is where Lines stops keeping a line, so that memory is bounded.
const longestLine = 4096

// Lines delivers what is typed or piped into r, as [Decode] would have it, and
// cuts a line at 4096 bytes. Nothing can interrupt a read of standard input, so
// its goroutine lasts until r ends.
func Lines(r io.Reader) <-chan string {
	lines := make(chan string)
	go func() {
		defer close(lines)
		in := bufio.NewReader(decoded(bufio.NewReader(r)))
		var line []byte
		for afterCR := false; ; {
			c, err := in.ReadByte()
			switch {
			case err != nil && len(line) == 0:
				return
			case afterCR && c == '\n':
			case err != nil || c == '\n' || c == '\r':
				lines <- strings.Trim(string(line), "\ufeff\x1a")
				line = line[:0]
			case len(line) < longestLine:
				line = append(line, c)
			}
			afterCR = c == '\r'
		}
	}()
	return lines
}

// decoded judges by the first read alone, which at a terminal is all that has been typed.
func decoded(r *bufio.Reader) io.Reader {
	r.Peek(1)
	start, _ := r.Peek(r.Buffered() &^ 1)
	if order, ok := utf16Order(start); ok {
		return transform.NewReader(r, utf16.UTF16(order, utf16.IgnoreBOM).NewDecoder())
	}
	return r
}

func utf16Order(start []byte) (_ utf16.Endianness, ok bool) {
	if bytes.HasPrefix(start, []byte("\xff\xfe")) || isBareUTF16(start, 1) {
		return utf16.LittleEndian, true
	}
	return utf16.BigEndian, bytes.HasPrefix(start, []byte("\xfe\xff")) || isBareUTF16(start, 0)
}
