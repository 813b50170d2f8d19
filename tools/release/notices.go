package main

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var licenceName = regexp.MustCompile(`(?i)^((un)?licen[cs]e|copying|notice)`)

// notices gathers the licences of all that is linked in, as most of them ask.
func (t target) notices() (file, error) {
	const moduleOfEach = `{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{else}}Go {{.Root}}{{end}}`
	listed, err := t.goCommand("list", "-deps", "-f", moduleOfEach, "./cmd/"+program)
	if err != nil {
		return file{}, err
	}
	dirs := map[string]string{}
	for line := range strings.Lines(listed) {
		if module, dir, ok := strings.Cut(strings.TrimSpace(line), " "); ok {
			dirs[module] = dir
		}
	}
	var all bytes.Buffer
	for _, module := range slices.Sorted(maps.Keys(dirs)) {
		licences, err := licencesIn(dirs[module])
		if err != nil {
			return file{}, err
		}
		fmt.Fprintf(&all, "==== %s\n\n%s\n", module, licences)
	}
	return file{"THIRD-PARTY-LICENSES", 0o644, all.Bytes()}, nil
}

func licencesIn(dir string) (licences []byte, err error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	for _, e := range entries {
		if e.IsDir() || !licenceName.MatchString(e.Name()) {
			continue
		}
		contents, err := os.ReadFile(filepath.Join(dir, e.Name()))
		if err != nil {
			return nil, err
		}
		licences = append(licences, contents...)
	}
	if licences == nil {
		return nil, fmt.Errorf("%s holds no licence to pass on", dir)
	}
	return licences, nil
}
