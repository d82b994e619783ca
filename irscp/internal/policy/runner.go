package policy

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/internal/aspath"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// Verdict is what a Program makes of a route. Equal verdicts of one Program
// mean equal edits, whatever the attributes. The zero Verdict accepts a route as it is.
type Verdict struct {
	refusal *Refusal
	// editors numbers the terms that change the route, in four bytes each.
	editors string
	// confined marks an exported route that gets NO_EXPORT.
	confined bool
	// origination gives an exported route its descriptors.
	origination origination
}

// Accepted reports whether the route passes.
func (v Verdict) Accepted() bool { return v.refusal == nil }

// Refusal returns nil for a route that passes.
func (v Verdict) Refusal() *Refusal { return v.refusal }

// maxKnownEditors bounds a Runner's memory, since neighbours choose which terms match.
const maxKnownEditors = 1024

// Runner is one goroutine's working memory for Programs. The zero Runner is ready for Load.
// Every condition looks at the route as it came, and not as earlier terms have changed it.
type Runner struct {
	program *Program
	// live numbers the terms that the loaded attributes can reach and match.
	live []int
	// editors is Judge's scratch, and known spares it an allocation for each route.
	editors []byte
	known   map[string]string
	last    string
	edit    wire.Edit
	// path is the loaded one as patterns read it, once one has needed it.
	path []uint32
}

// Load does the work that depends only on a route's attributes. It keeps no hold on them.
func (r *Runner) Load(program *Program, attrs wire.Attrs) {
	r.program, r.live, r.path = program, r.live[:0], r.path[:0]
	if program == nil {
		return
	}
	for i := 0; i < len(program.terms); i++ {
		t := program.terms[i]
		if len(t.tags) > 0 && !attrs.HasTagIn(t.tags) || len(t.paths) > 0 && !r.matchesPath(t.paths, attrs.Path()) {
			continue
		}
		r.live = append(r.live, i)
		if t.decides && !t.byPrefix() {
			i = program.next[i] - 1
		}
	}
}

func (r *Runner) matchesPath(patterns []*aspath.Pattern, path wire.Path) bool {
	numbers := r.numbers(path)
	return slices.ContainsFunc(patterns, func(pattern *aspath.Pattern) bool { return pattern.Match(numbers) })
}

// numbers converts the loaded path.
func (r *Runner) numbers(path wire.Path) []uint32 {
	if len(r.path) == 0 {
		r.path = path.AppendNumbers(r.path, aspath.SetMark)
	}
	return r.path
}

// Judge decides on the route to a prefix with the loaded attributes.
func (r *Runner) Judge(prefix *wire.Prefix) Verdict { return r.judge(prefix, configs.NotFound) }

func (r *Runner) judge(prefix *wire.Prefix, validity configs.Validity) Verdict {
	r.editors = r.editors[:0]
	resume := 0
	for _, i := range r.live {
		t := r.program.terms[i]
		if i < resume || len(t.validities) > 0 && !slices.Contains(t.validities, validity) ||
			len(t.prefixes) > 0 && !anyContains(t.prefixes, prefix.Netip()) {
			continue
		}
		if t.refusal != nil {
			return Verdict{refusal: t.refusal}
		}
		if t.edit != nil {
			r.editors = binary.BigEndian.AppendUint32(r.editors, uint32(i))
		}
		if t.decides {
			resume = r.program.next[i]
		}
	}
	if string(r.editors) != r.last {
		r.last = r.intern(r.editors)
	}
	return Verdict{editors: r.last}
}

func anyContains(sets []*prefixSet, prefix netip.Prefix) bool {
	for _, set := range sets {
		if set.contains(prefix) {
			return true
		}
	}
	return false
}

func (r *Runner) intern(editors []byte) string {
	text, known := r.known[string(editors)]
	if !known {
		if r.known == nil || len(r.known) == maxKnownEditors {
			r.known = map[string]string{}
		}
		text = string(editors)
		r.known[text] = text
	}
	return text
}

// Edit returns the changes that a verdict of the loaded Program makes, or nil
// if there are none. The caller may change the result, which is valid until the next call.
func (r *Runner) Edit(v Verdict) *wire.Edit {
	if v.editors == "" {
		return nil
	}
	return r.combine(v)
}

func (r *Runner) combine(v Verdict) *wire.Edit {
	sum := &r.edit
	*sum = wire.Edit{Remove: sum.Remove[:0], Add: sum.Add[:0]}
	for rest := v.editors; rest != ""; rest = rest[4:] {
		edit := r.program.terms[binary.BigEndian.Uint32([]byte(rest[:4]))].edit
		if edit.SetsLocalPref {
			sum.SetsLocalPref, sum.LocalPref = true, edit.LocalPref
		}
		if edit.SetsMED {
			sum.SetsMED, sum.MED = true, edit.MED
		}
		sum.Remove = append(sum.Remove, edit.Remove...)
		sum.Add = slices.DeleteFunc(sum.Add, func(tag wire.Tag) bool { return wire.InRanges(edit.Remove, tag) })
		sum.Add = append(sum.Add, edit.Add...)
		sum.Prepend, sum.PrependAS = sum.Prepend+edit.Prepend, r.program.prependAS
	}
	return sum
}
