package text

import (
	"errors"
	"fmt"
	"io"
	"os"
)

// ReadFile decodes a saved file of at most limit bytes. Its errors leave the
// path for the caller to name.
func ReadFile(path string, limit int) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", errors.Unwrap(err)
	}
	defer file.Close()
	saved, err := io.ReadAll(io.LimitReader(file, int64(limit)+1))
	if err != nil {
		return "", errors.Unwrap(err)
	}
	if len(saved) > limit {
		return "", errors.New("it is over the limit of " + size(limit))
	}
	return Decode(saved)
}

func size(bytes int) string {
	if bytes >= 1<<20 {
		return fmt.Sprintf("%d MiB", bytes>>20)
	}
	return fmt.Sprintf("%d KiB", bytes>>10)
}
