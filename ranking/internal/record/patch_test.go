package record

import (
	"io"
	"testing"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/storetest"
)

func TestAChainsLengthFollowsItsRanking(t *testing.T) {
	for prefixes, want := range map[int]int{50: 0, 1010: 10, 10_100: 100} {
		model := storetest.NewModel(prefixes)
		r, p := model.Ranking(t, "a"), model.Patch(t, "a", storetest.Model{1: 4})
		var chain Chain
		for {
			link, err := chain.Extend(p, nil, r, 0)
			if err != nil {
				t.Fatal(err)
			}
			if link == nil {
				break
			}
			chain = link.Chain
		}
		if chain.Count != want {
			t.Errorf("%d prefixes bear %d patches, want %d", prefixes, chain.Count, want)
		}
	}
}

func TestOnlyAWholeRecordIsAVersionAndOnlyAPatchIsReplayed(t *testing.T) {
	patch, err := encodePatch(&ranking.Patch{Name: "a"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	reference, err := Reference{Whole: 1}.Body().Under(Header{Name: "a"})
	if err != nil {
		t.Fatal(err)
	}
	for format, data := range map[byte][]byte{1: sample(t), 4: patch, 5: reference} {
		_, decodeErr := Decode(data)
		_, replayErr := Replay(storetest.Ranking(t, "a", 1), [][]byte{data})
		if data[0] != format || (decodeErr == nil) != (format == 1) || (replayErr == nil) != (format == 4) {
			t.Errorf("format %d is stored as %d, with the errors %v and %v", format, data[0], decodeErr, replayErr)
		}
	}
}

// FuzzStoredText gives a text to the readers of patches and of outlines.
func FuzzStoredText(f *testing.F) {
	const rules = `"rules": [{"prefixes": ["3.0.0.0/8+"], "orders": [{"pes": ["*"], "egresses": ["blackhole"]}]}]`
	f.Add(`{` + rules + `, "remove": ["3.0.0.0/8"]}`)
	f.Add(`{"priority": 3, "ttl": "1m", ` + rules + `}`)
	f.Fuzz(func(t *testing.T, text string) {
		stored := func(format byte) []byte {
			body, _ := compress(func(out io.Writer) error { _, err := io.WriteString(out, text); return err })
			data, _ := Body{format, body}.Under(Header{Name: "a"})
			return data
		}
		if patched, err := Replay(storetest.Ranking(t, "a", 1), [][]byte{stored(patchFormat)}); err == nil {
			if _, err := Encode(patched.Record()); err != nil {
				t.Errorf("the result can't be stored: %v", err)
			}
		}
		outline, countErr := countOutline(stored(rankingFormat))
		if rec, err := Decode(stored(rankingFormat)); err == nil && (countErr != nil || outline != rec.Ranking.Outline()) {
			t.Errorf("the outline is %+v, want %+v: %v", outline, rec.Ranking.Outline(), countErr)
		}
	})
}
