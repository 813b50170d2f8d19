package protocol

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

const (
	blockSize      = sectorsPerBlock * SectorSize
	sequentialData = SectorSize - 2 // the rest is the link to the next sector
	maxSectors     = 1 << 16        // a sector's address is 16 bits
	firstSector    = 1              // of the disk on which we pretend a file lies
)

// MaxFileSize is the most that one OASIS disk, and so one file, can hold.
const MaxFileSize = maxSectors*SectorSize - blockSize

// A File is an OASIS file as it crosses the wire.
type File struct {
	Entry   Entry
	Sectors []byte // whole ones, with their links and fill
}

// NewFile lays contents out as the file that e describes, and counts its
// records and blocks. e needs a Format, Name and Type; a direct, indexed or
// keyed file also needs its RecordLength. Sequential records end in CR.
func NewFile(e Entry, contents []byte) (File, error) {
	if err := errors.Join(checkName("name", e.Name), checkName("type", e.Type)); err != nil {
		return File{}, err
	}
	if len(contents) > MaxFileSize {
		return File{}, errTooBig
	}
	e.StartSector = firstSector
	if e.Format == Sequential {
		return newSequential(e, contents)
	}
	size := len(contents)
	switch e.Format {
	case Relocatable, Absolute:
		if size > math.MaxUint16+1 {
			return File{}, errors.New("too big for an OASIS program, which has at most 64 KiB")
		}
		if e.Format == Relocatable && e.Extra == 0 {
			e.Extra = uint16(min(size, math.MaxUint16))
		}
		e.RecordLength = SectorSize
		fallthrough
	case Direct:
		if e.RecordLength == 0 {
			return File{}, errors.New("a direct file needs a record length")
		}
		records := ceilDiv(size, int(e.RecordLength))
		if records > math.MaxUint16 {
			return File{}, fmt.Errorf("too big for OASIS: %d records, and a file has at most 65,535; use longer records", records)
		}
		e.Records = uint16(records)
		if size = e.recordBytes(); size > MaxFileSize {
			return File{}, errTooBig
		}
	case Indexed, Keyed:
	default:
		return File{}, fmt.Errorf("cannot make a file of %s", e.Format)
	}
	e.Blocks = uint16(ceilDiv(size, blockSize))
	sectors := make([]byte, int(e.Blocks)*blockSize)
	copy(sectors, contents)
	return File{Entry: e, Sectors: sectors}, nil
}

var errTooBig = errors.New("too big for OASIS, whose disks hold 16 MiB; split it")

func newSequential(e Entry, contents []byte) (File, error) {
	// OASIS loses a last record that no SUB follows, even if that takes another sector.
	count := len(contents)/sequentialData + 1
	if count*SectorSize > MaxFileSize {
		return File{}, errTooBig
	}
	records, longest := 0, 0
	for rest := contents; len(rest) > 0; records++ {
		var record []byte
		record, rest, _ = bytes.Cut(rest, []byte{cr})
		longest = max(longest, len(record))
	}
	if records > math.MaxUint16 {
		return File{}, fmt.Errorf("too big for OASIS: %d lines, and a file has at most 65,535; split it", records)
	}
	e.Records, e.RecordLength = uint16(records), uint16(min(longest, math.MaxUint16))
	e.Blocks, e.Extra = uint16(ceilDiv(count, sectorsPerBlock)), uint16(firstSector+count-1)

	sectors := make([]byte, 0, count*SectorSize)
	for next := firstSector + 1; len(contents) >= sequentialData; next++ {
		sectors = appendSequential(sectors, contents[:sequentialData], uint16(next))
		contents = contents[sequentialData:]
	}
	return File{Entry: e, Sectors: appendSequential(sectors, contents, 0)}, nil
}

func appendSequential(sectors, data []byte, next uint16) []byte {
	sectors = append(sectors, data...)
	for range sequentialData - len(data) {
		sectors = append(sectors, sub)
	}
	return binary.LittleEndian.AppendUint16(sectors, next)
}

func link(sector []byte) uint16 { return binary.LittleEndian.Uint16(sector[sequentialData:]) }

// Contents returns the file without what only the disk needs: a sequential file
// loses its links and its last sector's fill, a direct file or a program what
// follows its last record. The result may share memory with f.Sectors.
func (f File) Contents() []byte {
	if f.Entry.Format != Sequential {
		if size := f.Entry.recordBytes(); 0 < size && size < len(f.Sectors) {
			return f.Sectors[:size]
		}
		return f.Sectors
	}
	contents := make([]byte, 0, len(f.Sectors))
	lastStart := 0
	for sector := range slices.Chunk(f.Sectors, SectorSize) {
		lastStart = len(contents)
		contents = append(contents, sector[:min(len(sector), sequentialData)]...)
	}
	return contents[:lastStart+len(bytes.TrimRight(contents[lastStart:], string(rune(sub))))]
}

// recordBytes is the size of all records, or 0 where the entry does not tell.
func (e Entry) recordBytes() int {
	switch e.Format {
	case Direct:
		return int(min(int64(e.Records)*int64(e.RecordLength), math.MaxInt32))
	case Relocatable, Absolute:
		return int(e.Records) * SectorSize
	}
	return 0
}

func checkName(what, name string) error {
	const allowed = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789$"
	if name == "" || len(name) > nameSize || strings.Trim(name, allowed) != "" {
		return fmt.Errorf("%w: its %s %+q is not 1 to 8 of A-Z, 0-9 and $", ErrName, what, name)
	}
	return nil
}

// ErrName is wrapped by the error for a name or type that OASIS cannot have.
var ErrName = errors.New("OASIS cannot name this file")

func ceilDiv(n, size int) int { return (n + size - 1) / size }
