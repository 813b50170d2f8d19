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
	saved, err := ReadPast(path, limit)
	if err != nil {
		return "", errors.Unwrap(err)
	}
	if len(saved) > limit {
		return "", errors.New("it is over the limit of " + size(limit))
	}
	return Decode(saved)
}

// ReadPast returns a file's bytes, but only one past limit: enough to tell that it is over.
func ReadPast(path string, limit int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, int64(limit)+1))
}

func size(bytes int) string {
	if bytes >= 1<<20 {
		return fmt.Sprintf("%d MiB", bytes>>20)
	}
	return fmt.Sprintf("%d KiB", bytes>>10)
}
