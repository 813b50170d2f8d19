package text

import (
	"slices"
	"strings"
	"testing"
)

func TestLines(t *testing.T) {
	want := []string{"a", "", "b"}
	for _, saved := range []string{"a\n\nb", "\ufeffa\r\n\r\nb\r\n", "a\r\rb\r", "\xff\xfea\x00\n\x00\n\x00b\x00", "\x00a\x00\n\x00\n\x00b"} {
		var got []string
		for line := range Lines(strings.NewReader(saved)) {
			got = append(got, line)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%q: %q", saved, got)
		}
	}
}
