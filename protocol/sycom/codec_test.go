package sycom_test

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"

	"github.com/oasis-bridge/oasis-bridge/protocol/sycom"
)

func decodeAll(p sycom.Parity, wire []byte, piece int) (frames []sycom.Frame) {
	d := sycom.Decoder{Parity: p}
	for chunk := range slices.Chunk(wire, piece) {
		for len(chunk) > 0 {
			f, n, ok := d.Decode(chunk)
			if chunk = chunk[n:]; ok {
				frames = append(frames, f)
			}
		}
	}
	return frames
}

func TestBlockCheckAndParity(t *testing.T) {
	f := sycom.Frame{Kind: sycom.Text, XM: 'U', Message: message("0023")}
	for parity, want := range map[sycom.Parity]string{
		sycom.NoParity:   "\x01\x00\x55\x02\x30\x30\x32\x33\x03\x55",
		sycom.EvenParity: "\x81\x00\x55\x82\x30\x30\xb2\x33\x03\x55",
		sycom.OddParity:  "\x01\x80\xd5\x02\xb0\xb0\x32\xb3\x83\xd5",
	} {
		if got := f.Append(nil, parity); string(got) != want {
			t.Errorf("parity %d: % x, want % x", parity, got, want)
		}
	}
}

func TestParityCatchesAnyTwoFlips(t *testing.T) {
	sent := sycom.Frame{Kind: sycom.Text, ARM: 'F', XM: '5', Message: message("01HELLO")}
	clean := sent.Append(nil, sycom.EvenParity)
	for i := range 8 * len(clean) {
		for j := range i {
			damaged := bytes.Clone(clean)
			damaged[i/8] ^= 1 << (i % 8)
			damaged[j/8] ^= 1 << (j % 8)
			for _, f := range decodeAll(sycom.EvenParity, damaged, 1) {
				if f.Kind == sycom.Text {
					t.Fatalf("flips of bits %d and %d pass as %v", i, j, f)
				}
			}
		}
	}
}

func TestRecordsOnTheWire(t *testing.T) {
	for _, c := range []struct {
		device  sycom.Device
		code    sycom.Charset
		records []string
		want    string
	}{
		{sycom.FileData, sycom.Raw, []string{"A   B    C", "D         ", "          "}, "A   B<ESC>04C<RS>D<RS> "},
		{sycom.FileData, sycom.Raw, []string{strings.Repeat(" ", 120) + "X"}, "<ESC>99<ESC>21X"},
		{sycom.FileData, sycom.Raw, []string{"a ", "_\xff"}, "<DLE>FAB@<RS><DLE>EOOO"},
		{sycom.FileData, sycom.EBCDIC, []string{"\xc1\xf1\x40", "\x81\x40\x40"}, "A1<RS><DLE>HAD@D@"},
		{sycom.PackedPunch, sycom.Raw, []string{"A "}, "<DLE>DAB@"},
		{sycom.Cards, sycom.Raw, []string{"?JOB?"}, "<NUL>JOB?"},
		{sycom.Printer, sycom.Raw, []string{"1total     9"}, "1total<ESC>059"},
	} {
		m := sycom.Message{Device: c.device}
		for _, r := range c.records {
			if err := m.AddRecord([]byte(r), c.code, sycom.DefaultBuffer); err != nil {
				t.Fatal(err)
			}
		}
		if m.Text != wire(c.want) {
			t.Errorf("%q: %q, want %s", c.records, m.Text, c.want)
		}
		back, err := m.Records(c.code, len(c.records[0]))
		if err != nil || string(bytes.Join(back, nil)) != strings.Join(c.records, "") {
			t.Errorf("%q came back as %q, %v", c.records, back, err)
		}
	}
}

func TestTheBufferCountsTheAddress(t *testing.T) {
	for record, want := range map[string]error{
		strings.Repeat("A", 400): nil, strings.Repeat("A", 401): sycom.ErrFull,
		strings.Repeat("a", 199): nil, strings.Repeat("a", 200): sycom.ErrFull,
	} {
		m := sycom.Message{Device: sycom.FileData}
		if err := m.AddRecord([]byte(record), sycom.Raw, sycom.DefaultBuffer); !errors.Is(err, want) {
			t.Errorf("%d x %c: %v, want %v", len(record), record[0], err, want)
		}
	}
}

func TestBadRecords(t *testing.T) {
	for _, text := range []string{"<ESC>1", "<ESC>x1", "<DLE>@", "<DLE>@P@@", "<DLE>@@", "ABC", "<ACK>"} {
		if records, err := message(wire("04"+text)).Records(sycom.Raw, 2); err == nil {
			t.Errorf("%s was read as %q", text, records)
		}
	}
}

func TestEBCDICIsCodePage500ButForTheBar(t *testing.T) {
	for c := ' '; c <= '~'; c++ {
		want, _ := charmap.CodePage037.EncodeRune(c)
		if other, differs := map[rune]byte{'!': 0x4f, '[': 0x4a, ']': 0x5a, '^': 0x5f, '|': 0x6a}[c]; differs {
			want = other
		}
		if got, err := message("04"+string(c)).Records(sycom.EBCDIC, 1); err != nil || got[0][0] != want {
			t.Errorf("%c: %x, %v; want %x", c, got, err, want)
		}
	}
}

func pad(s string, width int) string { return s + strings.Repeat(" ", width-len(s)) }

func TestSystemMessages(t *testing.T) {
	file := sycom.File{Name: "A/B", RecordSize: 80, BlockSize: 240, Pack: "PK", Kind: 1, Usercode: "ME", Password: "SECRET"}
	fields := pad("A/B", 100) + "0000800240" + pad("PK", 17) + "01" + pad("ME", 17) + pad("SECRET", 17)
	request := sycom.Request{User: sycom.User{Type: 2, ID: "T1"}, Fetched: true, System: "6700", First: 7, Count: 12, Recovery: true, Source: file, Destination: file}
	const head = "2T1  F0670000000007000000121"
	for text, c := range map[string]sycom.Control{
		"01": {Code: sycom.LoggedOn}, "03": {Code: sycom.LoggedOff},
		"020200": {Code: sycom.BufferSize, Size: 200}, "049999": {Code: sycom.BufferReply, Size: 9999},
		"0504":             {Code: sycom.Suspend, Devices: []sycom.Device{"04"}},
		"060203":           {Code: sycom.Abort, Devices: []sycom.Device{"02", "03"}},
		"07Aa":             {Code: sycom.Ready, Devices: []sycom.Device{"Aa"}},
		"09771 E0105PAOLI": {Code: sycom.StationID, Station: sycom.Station{Name: "PAOLI", System: "771", Version: 1, CanHost: true, CanTransfer: true}},
		"10" + head + pad(fields, 174) + pad(fields, 174): {Code: sycom.Put, Request: request},
		"11" + head + pad(fields, 174) + pad(fields, 174): {Code: sycom.Fetch, Request: request},
		"1210042HELLO":  {Code: sycom.UserMessage, User: sycom.User{Type: 1, ID: "0042"}, Text: "HELLO"},
		"1300000SECRET": {Code: sycom.Command, User: sycom.User{ID: "0000"}, Text: "SECRET"},
		"15":            {Code: sycom.CloseRequest}, "16": {Code: sycom.CloseReply},
		"1702": {Code: sycom.PutReply, Result: 2}, "18": {Code: sycom.AbortPut}, "19": {Code: sycom.AbortFetch},
		"20aA" + pad("DESK", 20) + "008013007201321920" + pad("TD830", 20): {Code: sycom.Connect, Virtual: "aA",
			Terminal: sycom.Terminal{Name: "DESK", Width: 80, CRT: true, Use: 3, MaxInput: 72, MaxOutput: 132, PageSize: 1920, Type: "TD830"}},
		"21aA02": {Code: sycom.ConnectReply, Virtual: "aA", Result: 2}, "22bA": {Code: sycom.Disconnect, Virtual: "bA"},
		"23": {Code: sycom.Confirm},
	} {
		m := message("00" + text)
		if got, err := c.Message(); got != m || err != nil {
			t.Errorf("%v: wrote %q, %v; want %q", c, got.Text, err, text)
		}
		if got, err := m.Control(); !reflect.DeepEqual(got, c) || err != nil {
			t.Errorf("%q: read %#v, %v", text, got, err)
		}
		for n := range len(text) + 1 {
			if shown := message("00" + text[:n]).String(); strings.Contains(shown, "SECR") {
				t.Errorf("a password is shown: %s", shown)
			}
		}
	}
	if got, err := message("0010" + head + fields + fields).Control(); got.Request != request || err != nil {
		t.Errorf("without filler: read %#v, %v", got, err)
	}
}

func FuzzDecoder(f *testing.F) {
	for _, seed := range []string{"<DLE><ENQ><ACK>F<ACK><NAK><DLE><EOT>", "<SOH>5F<STX>04<DLE>AB<RS>X<ESC>07<ETX><BCC>", "<SOH>5F<STX>00096700G0101X<ETX><BCC>"} {
		f.Add([]byte(wire(seed)), uint8(0))
	}
	f.Fuzz(func(t *testing.T, in []byte, p uint8) {
		parity := sycom.Parity(p % 3)
		frames := decodeAll(parity, in, len(in)+1)
		if bytewise := decodeAll(parity, in, 1); !slices.Equal(frames, bytewise) {
			t.Fatalf("whole: %v\nbyte by byte: %v", frames, bytewise)
		}
		for _, f := range frames {
			if strings.ContainsFunc(f.String(), func(c rune) bool { return c < ' ' || c > '~' }) {
				t.Errorf("%q is not safe to show", f)
			}
			if again := decodeAll(parity, f.Append(nil, parity), 1); f.Kind == sycom.Text && !slices.Equal(again, []sycom.Frame{f}) {
				t.Errorf("%v came back as %v", f, again)
			}
		}
	})
}

func FuzzSystemMessage(f *testing.F) {
	for _, seed := range []string{"020200", "060203", "09771 E0105PAOLI", "1210042HELLO", "10" + strings.Repeat(" ", 376)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		c, err := message("00" + text).Control()
		if err != nil {
			return
		}
		if m, err := c.Message(); err == nil {
			if again, err := m.Control(); err != nil || !reflect.DeepEqual(again, c) {
				t.Errorf("%#v came back as %#v, %v", c, again, err)
			}
		}
	})
}

func FuzzRecord(f *testing.F) {
	f.Add([]byte("A      B  "), false)
	f.Add([]byte("\xc1\x40\x40\x40\x40\x1e"), true)
	f.Fuzz(func(t *testing.T, record []byte, ebcdic bool) {
		code := sycom.Raw
		if ebcdic {
			code = sycom.EBCDIC
		}
		message("04"+string(record)).Records(code, 80) // as wire text, it must not panic
		m := sycom.Message{Device: sycom.FileData}
		if len(record) == 0 || m.AddRecord(record, code, sycom.MaxBuffer) != nil {
			return
		}
		if back, err := m.Records(code, len(record)); err != nil || len(back) != 1 || !bytes.Equal(back[0], record) {
			t.Errorf("%q came back as %q, %v", record, back, err)
		}
	})
}
