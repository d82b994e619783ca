package record

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/storetest"
)

func sample(t testing.TB) []byte {
	data, err := Encode(ranking.Record{Ranking: storetest.Ranking(t, "a", 1), Revision: 7})
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestAnyDamageIsNoticed(t *testing.T) {
	data := sample(t)
	for i := range data {
		damaged := slices.Clone(data)
		damaged[i] ^= 8
		if _, err := Decode(damaged); err == nil || errors.Is(err, ErrNewerFormat) != (i == 0) {
			t.Errorf("byte %d changed: %v", i, err)
		}
		if _, err := Decode(data[:i]); err == nil {
			t.Errorf("accepted the first %d bytes", i)
		}
	}
}

func overridingCustomers(t *testing.T) *ranking.Ranking {
	doc := storetest.Ranking(t, "a", 1).Document(nil)
	doc.Rules[0].Override, doc.Rules[0].OverrideCustomers = true, true
	r, err := ranking.Resolve("a", doc, nil)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestOverrideCustomersIsStoredAndIsNoRenewal(t *testing.T) {
	with := overridingCustomers(t)
	data, err := Encode(with.Record())
	if err != nil {
		t.Fatal(err)
	}
	if got, err := Decode(data); err != nil || !got.Ranking.Equal(with) || !got.Ranking.OverridesCustomers() {
		t.Errorf("it comes back as %+v: %v", got, err)
	}
	doc := with.Document(nil)
	doc.Rules[0].OverrideCustomers = false
	if without, err := ranking.Resolve("a", doc, nil); err != nil || Digest(without) == Digest(with) {
		t.Errorf("the key makes no difference to the digest, or %v", err)
	}
}

func TestTheFormatSaysWhatARecordHolds(t *testing.T) {
	for want, records := range map[byte][]ranking.Record{
		1: {{Ranking: storetest.Ranking(t, "a", 1), Author: "ann"}, ranking.Deletion(ranking.SuspensionName)},
		2: {{Directive: ranking.NewSuspension("")}},
		3: {{Ranking: overridingCustomers(t)}},
	} {
		for _, rec := range records {
			if data, err := Encode(rec); err != nil || data[0] != want {
				t.Errorf("%+v is stored as %q: %v", rec, data, err)
			}
		}
	}
	if _, err := readDirective("@later", []byte(`{"kind": "later"}`)); !errors.Is(err, ErrNewerFormat) {
		t.Errorf("an unknown kind: %v", err)
	}
}

func TestDocumentIsWrittenAsIfInOnePiece(t *testing.T) {
	for _, rules := range []int{0, 1, 64, 130} {
		r := storetest.Ranking(t, "a", rules)
		r = ranking.New(r.Name, r.Priority, time.Duration(rules)*time.Second, slices.Repeat(r.Rules()[:1], rules))
		var got, want bytes.Buffer
		if err := errors.Join(writeDocument(&got, r), json.NewEncoder(&want).Encode(r.Document(nil))); err != nil || got.String() != want.String() {
			t.Errorf("got %s, want %s: %v", &got, &want, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	suspension, err := Encode(ranking.Record{Directive: ranking.NewSuspension("why"), Author: "ann"})
	if err != nil {
		f.Fatal(err)
	}
	f.Add(byte(rankingFormat), sample(f)[prefixSize:])
	f.Add(byte(directiveFormat), suspension[prefixSize:])
	f.Fuzz(func(t *testing.T, version byte, content []byte) {
		rec, err := Decode(append(binary.BigEndian.AppendUint32([]byte{version}, checksum(content)), content...))
		if err != nil {
			return
		}
		data, err := Encode(rec)
		if err != nil {
			t.Fatal(err)
		}
		if again, err := Decode(data); err != nil || Digest(rec.Content()) != Digest(again.Content()) {
			t.Fatalf("the record changed on its way back, or %v", err)
		}
	})
}
