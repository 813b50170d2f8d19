// Command release builds an archive for each target system, and their checksums.
// Run it from the top of the checkout:
//
//	go run ./tools/release v1.0.0
package main

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

const (
	program    = "oasis-bridge"
	allTargets = "linux/amd64,linux/arm,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64"
)

// extras go into each archive as they are.
var extras = []string{"LICENSE", "README.md", "docs", "examples"}

var versionPattern = regexp.MustCompile(`^v\d+\.\d+\.\d+(-[0-9A-Za-z.]+)?$`)

func main() {
	log.SetFlags(0)
	out := flag.String("out", "dist", "put the archives in `DIR`")
	targets := flag.String("targets", allTargets, "build for these `OS/ARCH` pairs")
	if flag.Parse(); flag.NArg() != 1 || !versionPattern.MatchString(flag.Arg(0)) {
		log.Print("usage: go run ./tools/release [-out DIR] [-targets OS/ARCH,...] VERSION, as in v1.0.0")
		os.Exit(2)
	}
	if err := release(flag.Arg(0), strings.Split(*targets, ","), *out); err != nil {
		log.Fatal("release: ", err)
	}
}

func release(version string, targets []string, out string) error {
	shared, err := readTrees(extras)
	if err != nil {
		return fmt.Errorf("%w (run this from the top of the checkout)", err)
	}
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	var sums bytes.Buffer
	for _, pair := range targets {
		system, arch, _ := strings.Cut(pair, "/")
		name, archive, err := target{system, arch}.archive(version, shared)
		if err == nil {
			err = os.WriteFile(filepath.Join(out, name), archive, 0o644)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", pair, err)
		}
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(archive), name)
		fmt.Println(filepath.Join(out, name))
	}
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), sums.Bytes(), 0o644)
}

func readTrees(roots []string) (files []file, err error) {
	read := func(path string, d fs.DirEntry, err error) error {
		if err != nil || d.IsDir() {
			return err
		}
		contents, err := os.ReadFile(path)
		files = append(files, file{filepath.ToSlash(path), 0o644, contents})
		return err
	}
	for _, root := range roots {
		err = errors.Join(err, filepath.WalkDir(root, read))
	}
	return files, err
}

type target struct{ system, arch string }

func (t target) archive(version string, shared []file) (name string, archive []byte, err error) {
	binary, err := t.build(version)
	if err != nil {
		return "", nil, err
	}
	notices, err := t.notices()
	if err != nil {
		return "", nil, err
	}
	folder, files := fmt.Sprintf("%s_%s_%s_%s", program, version, t.system, t.arch), append([]file{binary, notices}, shared...)
	if t.system == "windows" {
		archive, err = zipped(folder, files)
		return folder + ".zip", archive, err
	}
	archive, err = tarred(folder, files)
	return folder + ".tar.gz", archive, err
}

func (t target) build(version string) (file, error) {
	dir, err := os.MkdirTemp("", "release")
	if err != nil {
		return file{}, err
	}
	defer os.RemoveAll(dir)
	name := program
	if t.system == "windows" {
		name += ".exe"
	}
	path := filepath.Join(dir, name)
	if _, err := t.goCommand("build", "-trimpath", "-ldflags=-s -X main.release="+version, "-o", path, "./cmd/"+program); err != nil {
		return file{}, err
	}
	contents, err := os.ReadFile(path)
	return file{name, 0o755, contents}, err
}

func (t target) goCommand(args ...string) (output string, err error) {
	cmd := exec.Command("go", args...)
	// GOARM=6 runs on every Raspberry Pi.
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOARM=6", "GOOS="+t.system, "GOARCH="+t.arch)
	cmd.Stderr = os.Stderr
	printed, err := cmd.Output()
	return strings.TrimSpace(string(printed)), err
}
