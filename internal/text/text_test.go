package text

import "testing"

func TestDecode(t *testing.T) {
	for name, file := range map[string]string{
		"clean":         "a\nb\n",
		"CRLF":          "a\r\nb\r\n",
		"CR":            "a\rb\r",
		"BOM":           "\xef\xbb\xbfa\nb\n",
		"UTF-16LE":      "\xff\xfea\x00\r\x00\n\x00b\x00\n\x00",
		"UTF-16BE":      "\xfe\xff\x00a\x00\n\x00b\x00\n",
		"bare UTF-16LE": "a\x00\n\x00b\x00\n\x00",
		"bare UTF-16BE": "\x00a\x00\n\x00b\x00\n",
		"UTF-32LE":      "\xff\xfe\x00\x00a\x00\x00\x00\n\x00\x00\x00b\x00\x00\x00\n\x00\x00\x00",
	} {
		if got, err := Decode([]byte(file)); got != "a\nb\n" || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	if _, err := Decode([]byte("\xff\xfea")); err == nil {
		t.Error("half a UTF-16 character was accepted")
	}
}

func TestPrintable(t *testing.T) {
	got := Printable("é\x1b[2J\n\x9b\u202e!")
	if want := `é\x1b[2J\x0a\x9b\u202e!`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
