// Package safefile stores received files so that each appears whole or not at
// all, only inside one folder, and never in place of a file that was there.
package safefile

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// A Dir is a folder that takes files.
type Dir struct {
	root      *os.Root
	overwrite bool
}

// Open makes the folder if need be, and checks that it can be written. Without
// overwrite, a file whose name is taken goes into a numbered subfolder.
func Open(path string, overwrite bool) (*Dir, error) {
	if err := os.MkdirAll(path, 0o777); err != nil {
		return nil, fmt.Errorf("cannot make the folder %s: %w (choose another)", path, Cause(err))
	}
	root, err := os.OpenRoot(path)
	if err != nil {
		return nil, err
	}
	d := &Dir{root: root, overwrite: overwrite}
	probe, err := d.stage(File{Contents: strings.NewReader("")})
	if err != nil {
		root.Close()
		return nil, fmt.Errorf("cannot write in %s: %w (choose another folder)", path, Cause(err))
	}
	return d, root.Remove(probe)
}

// Path returns the folder's name, as Open was given it.
func (d *Dir) Path() string { return d.root.Name() }

// Close releases the folder.
func (d *Dir) Close() error { return d.root.Close() }

// A File is something to store.
type File struct {
	Name     string // one path element; see [Name]
	Contents io.Reader
	Modified time.Time   // unless zero
	Mode     fs.FileMode // if zero, as open as the umask allows
}

// Save stores f and its companions side by side, synced, and returns f's path.
func (d *Dir) Save(f File, companions ...File) (path string, err error) {
	files := append([]File{f}, companions...)
	var staged []string
	defer func() {
		for _, temp := range staged {
			d.root.Remove(temp)
		}
		if err != nil {
			err = fmt.Errorf("save %s in %s: %w", f.Name, d.root.Name(), Cause(err))
		}
	}()
	for _, file := range files {
		if !filepath.IsLocal(file.Name) || filepath.Base(file.Name) != file.Name {
			return "", errors.New("that is not a plain file name")
		}
		temp, err := d.stage(file)
		if err != nil {
			return "", err
		}
		staged = append(staged, temp)
	}

	folder, err := d.place(staged[0], f.Name)
	if err != nil {
		return "", err
	}
	for i, companion := range companions {
		if err := d.root.Rename(staged[i+1], filepath.Join(folder, companion.Name)); err != nil {
			return "", err
		}
	}
	if err := d.sync(folder); err != nil {
		return "", err
	}
	return filepath.Join(d.root.Name(), folder, f.Name), nil
}

// stage writes f under a hidden name.
func (d *Dir) stage(f File) (temp string, err error) {
	temp = ".oasis-bridge-" + rand.Text() + ".part"
	out, err := d.root.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, cmp.Or(f.Mode, 0o666))
	if err != nil {
		return "", err
	}
	if _, err = io.Copy(out, f.Contents); err == nil {
		d.root.Chtimes(temp, time.Time{}, f.Modified) // not every file system keeps times
		err = out.Sync()
	}
	if err = errors.Join(err, out.Close()); err != nil {
		d.root.Remove(temp)
		return "", err
	}
	return temp, nil
}

// place gives temp its name in the first folder where that is free.
func (d *Dir) place(temp, name string) (folder string, err error) {
	if d.overwrite {
		return ".", d.root.Rename(temp, name)
	}
	if err := d.claim(temp, name); !errors.Is(err, fs.ErrExist) {
		return ".", err
	}
	for n := 1; ; n++ {
		folder = strconv.Itoa(n)
		if err := d.root.Mkdir(folder, 0o777); err != nil && !errors.Is(err, fs.ErrExist) {
			return "", err
		}
		if info, err := d.root.Lstat(folder); err != nil || !info.IsDir() {
			continue
		}
		if err := d.claim(temp, filepath.Join(folder, name)); !errors.Is(err, fs.ErrExist) {
			return folder, cmp.Or(err, d.sync("."))
		}
	}
}

// claim is a rename that fails with fs.ErrExist rather than replace a file.
func (d *Dir) claim(temp, name string) error {
	err := d.root.Link(temp, name)
	if err == nil || errors.Is(err, fs.ErrExist) {
		return err
	}
	// FAT has no hard links, so there we can only look first.
	if _, err := d.root.Lstat(name); err == nil {
		return fs.ErrExist
	}
	return d.root.Rename(temp, name)
}

// sync makes a folder's entries durable. Many systems cannot, and say so in many
// ways, so only the errors of a disk that tried and failed count.
func (d *Dir) sync(folder string) error {
	f, err := d.root.Open(folder)
	if err == nil {
		err = f.Sync()
		f.Close()
	}
	if errors.Is(err, syscall.EIO) || errors.Is(err, syscall.ENOSPC) {
		return err
	}
	return nil
}

// Cause drops the path from err: that of a hidden file would only puzzle the
// user, and none is the business of a peer.
func Cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	if linkErr, ok := errors.AsType[*os.LinkError](err); ok {
		return linkErr.Err
	}
	return err
}
