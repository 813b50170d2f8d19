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
		return "", fmt.Errorf("it is over the limit of %d KiB", limit>>10)
	}
	return Decode(saved)
}
