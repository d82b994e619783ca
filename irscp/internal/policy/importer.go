package policy

import (
	"slices"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/irscp/internal/ia"
	"github.com/irscp/irscp/irscp/internal/rpki"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// Importer runs changes through import policy. It reuses its memory after Reset.
type Importer struct {
	// Changes holds the results in order. A refused route still replaces the one before it, so it is a withdrawal.
	Changes []wire.Change
	// Results parallels Changes.
	Results []Result
	Unsound Unsound

	imports *Import
	roas    *rpki.Table
	runner  Runner
	// soundNextHop is that of the last route to pass the checks since Reset. Most neighbours give only one.
	soundNextHop []byte
	// forms holds what each verdict has made of the attributes in hand.
	forms           []form
	edited, scratch []byte
	draft           ia.Draft
	path            []uint32
	gauge           gauge
}

// Result is what import policy did to a run of prefixes.
type Result struct {
	// Received is set if the routes were refused, or changed in more than local preference.
	// Of learned routes, it is set after any change.
	Received wire.Attrs
	Refusal  *Refusal
}

// judgement is a Verdict on import. Unlike that, it is small enough to stay in registers.
type judgement struct {
	refusal *Refusal
	editors string
	// listed marks a route to a prefix that Neutral lists.
	listed bool
}

type form struct {
	verdict judgement
	attrs   wire.Attrs
	result  Result
}

// Reset empties the importer, and says what it goes by.
func (im *Importer) Reset(imports *Import, roas *rpki.Table) {
	im.imports, im.roas, im.Unsound.Count = imports, roas, 0
	im.Changes, im.Results, im.edited = im.Changes[:0], im.Results[:0], im.edited[:0]
	im.soundNextHop = im.soundNextHop[:0]
}

// Run is Reset, and then Add for each change.
func (im *Importer) Run(imports *Import, roas *rpki.Table, changes []wire.Change) {
	im.Reset(imports, roas)
	for i := range changes {
		im.Add(&changes[i])
	}
}

// Refused counts the routes that policy has refused since Reset, and describes one of the last.
func (im *Importer) Refused() (routes uint64, example string) {
	last := -1
	for i := range im.Results {
		if im.Results[i].Refusal != nil {
			last = i
			routes += uint64(len(im.Changes[i].Prefixes))
		}
	}
	if last >= 0 {
		example = im.Results[last].Refusal.Of(&im.Changes[last].Prefixes[0])
	}
	return routes, example
}

// Add judges a change. It may set the local preference in place, after which judging it again gives the same result.
func (im *Importer) Add(change *wire.Change) {
	switch {
	case len(change.Prefixes) == 0:
	case change.Attrs == nil:
		im.emit(change.Prefixes, nil, Result{})
	case im.imports.Border.Changes(change.Attrs):
		im.addAcrossBorder(change.Prefixes, change.Attrs)
	default:
		im.addInside(change.Prefixes, change.Attrs)
	}
}

// addInside judges routes that have nothing left for the Border to remove.
func (im *Importer) addInside(prefixes []wire.Prefix, attrs wire.Attrs) {
	if im.imports.Integration.Code != 0 {
		im.addIntegrated(prefixes, attrs)
	} else {
		im.add(prefixes, attrs)
	}
}

func (im *Importer) add(prefixes []wire.Prefix, received wire.Attrs) {
	p := im.imports
	refusal := p.check(received, im.soundNextHop)
	if refusal == nil {
		im.soundNextHop = append(im.soundNextHop[:0], received.NextHopBytes()...)
		im.runner.Load(p.Program, received)
		if p.FilterBogons && hasBogonAS(im.runner.numbers(received.Path()), p.NeighborAS) {
			refusal = refusedBogonAS
		}
	}
	if refusal != nil {
		im.emit(prefixes, nil, Result{received, refusal})
		return
	}
	im.forms = im.forms[:0]
	start, verdict := 0, im.judge(&prefixes[0], received)
	mayDiffer := p.byPrefix() || anyMulticast(prefixes)
	for i := 1; mayDiffer && i < len(prefixes); i++ {
		if next := im.judge(&prefixes[i], received); next != verdict {
			im.emitJudged(prefixes[start:i], received, verdict)
			start, verdict = i, next
		}
	}
	im.emitJudged(prefixes[start:], received, verdict)
}

func (im *Importer) judge(prefix *wire.Prefix, attrs wire.Attrs) judgement {
	p, validity := im.imports, configs.NotFound
	if multicast(prefix) {
		return judgement{refusal: refusedMulticast}
	}
	if p.FilterBogons {
		if refusal := p.checkBogon(prefix); refusal != nil {
			return judgement{refusal: refusal}
		}
	}
	if im.roas != nil && p.Validates() {
		validity = Validate(im.roas, prefix, attrs.Path(), p.LocalAS)
		if validity == configs.Invalid && p.RejectInvalid {
			return judgement{refusal: refusedInvalid}
		}
	}
	var verdict judgement
	if p.Program != nil {
		ofProgram := im.runner.judge(prefix, validity)
		verdict.refusal, verdict.editors = ofProgram.refusal, ofProgram.editors
	}
	verdict.listed = p.Neutral != nil && p.Neutral.Lists(prefix)
	return verdict
}

func (im *Importer) emit(prefixes []wire.Prefix, attrs wire.Attrs, result Result) {
	im.Changes = append(im.Changes, wire.Change{Attrs: attrs, Prefixes: prefixes})
	im.Results = append(im.Results, result)
}

func (im *Importer) emitJudged(prefixes []wire.Prefix, received wire.Attrs, verdict judgement) {
	p := im.imports
	if verdict.refusal != nil {
		im.emit(prefixes, nil, Result{received, verdict.refusal})
		return
	}
	if verdict.editors == "" && !verdict.listed && p.otcToAdd(received) == 0 && !p.mayChangeLearnedPref(received) {
		received.SetLocalPref(p.usualLocalPref(received))
		if p.lastResort(received, received) {
			received.SetLocalPref(0)
		} else if p.Neutral != nil {
			p.Neutral.limit(received, false)
		}
		im.accept(prefixes, received, received, Result{})
		return
	}
	at := slices.IndexFunc(im.forms, func(known form) bool { return known.verdict == verdict })
	if at < 0 {
		at, im.forms = len(im.forms), append(im.forms, im.edit(received, verdict))
	}
	im.accept(prefixes, received, im.forms[at].attrs, im.forms[at].result)
}

func (im *Importer) edit(received wire.Attrs, verdict judgement) form {
	p, edit := im.imports, im.runner.combine(Verdict{editors: verdict.editors})
	edit.OTC = p.otcToAdd(received)
	if !edit.SetsLocalPref {
		edit.SetsLocalPref, edit.LocalPref = true, p.usualLocalPref(received)
		if verdict.listed {
			edit.LocalPref = p.Neutral.source.LocalPref
		}
	}
	attrs := edit.Apply(im.scratch, received)
	if attrs == nil {
		return form{verdict, nil, Result{received, refusedSize}}
	}
	// Scrubbing communities must not hide a neighbour's shutdown, and a term may announce our own.
	if p.lastResort(received, received) || p.lastResort(attrs, received) {
		attrs.SetLocalPref(0)
	} else if p.Neutral != nil {
		p.Neutral.limit(attrs, verdict.listed)
	}
	start := len(im.edited)
	im.scratch, im.edited = attrs, append(im.edited, attrs...)
	edited := form{verdict: verdict, attrs: slices.Clip(im.edited[start:])}
	if !attrs.EqualButForLocalPref(received) || p.Learned && !slices.Equal(attrs, received) {
		edited.result.Received = received
	}
	return edited
}
