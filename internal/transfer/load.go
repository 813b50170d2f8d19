package transfer

import (
	"errors"
	"fmt"
)

// Notes are what [LoadAll] needs to know of a file.
type Notes struct {
	Name     string   // on the wire
	Warnings []string // why it will not arrive exactly
}

// LoadAll reads every file before any is sent, in any protocol, and reports
// all that cannot be. load's errors name their file.
func LoadAll[F any](r *Report, paths []string, protocol string, load func(path string) (F, Notes, error)) ([]F, error) {
	var (
		files []F
		errs  []error
		named = map[string]string{}
	)
	for _, path := range paths {
		f, notes, err := load(path)
		switch earlier, taken := named[notes.Name]; {
		case err != nil:
			errs = append(errs, err)
		case taken && earlier == path:
		case taken:
			errs = append(errs, fmt.Errorf("%s would replace %s, as both are %s to %s; send it apart, with --as", path, earlier, notes.Name, protocol))
		default:
			files, named[notes.Name] = append(files, f), path
			for _, warning := range notes.Warnings {
				r.Log.Warn(path + ": " + warning)
			}
		}
	}
	return files, errors.Join(errs...)
}
