package wire

import "slices"

// codeSet is a set of attribute codes.
type codeSet [4]uint64

func (s *codeSet) has(code attrCode) bool { return s[code/64]&(1<<(code%64)) != 0 }
func (s *codeSet) add(code attrCode)      { s[code/64] |= 1 << (code % 64) }

// update holds the sound parts of the UPDATE being decoded, and its worst fault.
type update struct {
	seen    codeSet
	remedy  remedy
	culprit attrCode
	cause   string

	fixed                    [atNextHop]byte // the start of the Attrs
	nextHop, mpNextHop       []byte
	mpAnnounced, mpWithdrawn span
	mpReaches                bool // MP_REACH_NLRI holds prefixes, if only of a family that is ignored
	path, as4Path            Path
	aggregator               [8]byte
	as4Aggregator            []byte
	originatorID             []byte
	passed                   []attribute
}

// clear also lets go of the message and the batch, which an idle session must not keep alive.
func (u *update) clear() {
	clear(u.passed)
	path, as4Path, passed := u.path[:0], u.as4Path[:0], u.passed[:0]
	*u = update{} // a literal with the three lists would be built aside and copied, which is far slower
	u.path, u.as4Path, u.passed = path, as4Path, passed
}

// note records a fault. The strongest remedy wins (RFC 7606 3.h).
func (u *update) note(remedy remedy, code attrCode, cause string) {
	if remedy > u.remedy {
		u.remedy, u.culprit, u.cause = remedy, code, cause
	}
}

func (u *update) describeFault() string { return u.culprit.String() + ": " + u.cause }

// describeOutcome names a prefix that the fault touched, the fault, and its cost.
func (u *update) describeOutcome(batch *Batch, announced span) string {
	if announced.empty() {
		announced = u.mpAnnounced
	}
	text := u.describeFault()
	if !announced.empty() {
		text = batch.prefixes[announced.start].String() + ": " + text
	}
	if u.remedy == treatAsWithdraw {
		return text + " (treated as a withdrawal)"
	}
	return text + " (attribute discarded)"
}

func (u *update) requireMandatory(needsNextHop bool) {
	for code := attrOrigin; code <= attrNextHop; code++ {
		if !u.seen.has(code) && (code != attrNextHop || needsNextHop) {
			u.note(treatAsWithdraw, code, "it is missing")
		}
	}
}

// keep stores a recognised attribute of the right length, or says what is wrong with its value.
func (u *update) keep(attr attribute, asWidth int) (fault string) {
	value := attr.value
	switch attr.code {
	case attrOrigin:
		if Origin(value[0]) > OriginIncomplete {
			return "its value is undefined"
		}
		u.fixed[atOrigin] = value[0]
	case attrASPath:
		var confederation bool
		u.path, confederation, fault = parsePath(u.path, value, asWidth)
		if confederation {
			return "it holds a confederation segment" // RFC 5065 5
		}
	case attrAS4Path:
		if len(value) == 0 {
			return "it is empty"
		}
		u.as4Path, _, fault = parsePath(u.as4Path, value, 4)
		if fault != "" {
			u.as4Path = u.as4Path[:0]
		}
	case attrNextHop:
		u.nextHop = value
	case attrMED:
		u.fixed[atTraits] |= traitMED
		copy(u.fixed[atMED:], value)
	case attrLocalPref:
		Attrs(u.fixed[:]).SetLocalPref(be.Uint32(value))
	case attrAggregator, attrAS4Aggregator:
		return u.keepAggregator(attr, asWidth)
	case attrOriginatorID:
		u.originatorID = value
	case attrClusterList, attrTrafficEngineering:
		// Non-transitive, and of no use here.
	default:
		return u.pass(attr)
	}
	return fault
}

func (u *update) keepAggregator(attr attribute, asWidth int) (fault string) {
	if attr.code == attrAS4Aggregator {
		asWidth = 4
	}
	if len(attr.value) != asWidth+4 {
		return "its length is wrong"
	}
	if readAS(attr.value, asWidth) == 0 {
		return "it holds AS 0" // RFC 7607
	}
	if attr.code == attrAS4Aggregator {
		u.as4Aggregator = attr.value
		return ""
	}
	copy(u.aggregator[4-asWidth:], attr.value)
	attr.value = u.aggregator[:]
	u.passed = append(u.passed, attr)
	return ""
}

// pass keeps a recognised attribute that goes on to other routers as it came.
func (u *update) pass(attr attribute) (fault string) {
	switch attr.code {
	case attrAtomicAggregate:
		attr.flags = wellKnown
	case attrCommunities:
		for v := attr.value; len(v) > 0; v = v[4:] {
			u.fixed[atTraits] |= Community(be.Uint32(v)).traits()
		}
	case attrExtendedCommunities, attrIPv6Communities:
		if holdsNonTransitive(attr) {
			u.fixed[atTraits] |= traitNonTransitive
		}
	case attrOnlyToCustomer:
		if be.Uint32(attr.value) == 0 {
			return "it holds AS 0" // FRR takes that for malformed, and ends an iBGP session over it
		}
	case attrLargeCommunities:
		attr.value = distinctLargeCommunities(attr.value)
	case attrSet:
		if !soundAttrSet(attr.value) {
			return "what it holds is malformed"
		}
	}
	u.passed = append(u.passed, attr)
	return ""
}

// unrecognised passes an optional attribute on as bytes, or drops it, by its flags (RFC 4271 5).
func (u *update) unrecognised(attr attribute) {
	switch {
	case attr.flags&flagTransitive == 0:
	case !soundOpaque(attr):
		u.note(discardAttribute, attr.code, "its TLVs are malformed")
	default:
		attr.flags |= flagPartial
		u.passed = append(u.passed, attr)
	}
}

// applyAS4 folds a two-octet neighbour's AS4 attributes into the ordinary ones (RFC 6793 4.2.3).
func (u *update) applyAS4() {
	if asn := be.Uint32(u.aggregator[:]); asn != 0 && u.as4Aggregator != nil {
		if asn != asTrans {
			return // an old speaker aggregated the route since they were added
		}
		copy(u.aggregator[:], u.as4Aggregator)
	}
	if len(u.as4Path) > 0 && u.remedy != treatAsWithdraw {
		u.path = mergeAS4(u.path, u.as4Path)
	}
}

// canonical writes the attributes of some announced prefixes into the batch's
// memory. It returns nil if there are no prefixes, or the UPDATE is past saving.
func (u *update) canonical(batch *Batch, prefixes []Prefix, nextHop []byte) Attrs {
	if len(prefixes) == 0 || u.remedy == treatAsWithdraw {
		return nil
	}
	if !hostAddress(nextHop) {
		u.note(treatAsWithdraw, attrNextHop, "it is not a host's address")
		return nil
	}
	start := len(batch.attrs)
	batch.attrs = append(append(append(batch.attrs, u.fixed[:]...), nextHop...), u.path...)
	if len(u.passed) > 1 {
		slices.SortFunc(u.passed, byCode)
	}
	for _, attr := range u.passed {
		batch.attrs = appendAttribute(batch.attrs, attr.flags, attr.code, attr.value)
	}
	attrs := Attrs(batch.attrs[start:])
	if len(attrs) > MaxAttrsSize {
		u.note(treatAsWithdraw, attrASPath, "with four-octet AS numbers it fits in no message")
		return nil
	}
	if prefixes[0].Family == IPv6 {
		attrs[atTraits] |= traitIPv6
	} else if len(nextHop) > IPv4.AddressSize() {
		attrs[atTraits] |= traitExtendedNextHop
	}
	be.PutUint16(attrs[atPathLength:], uint16(u.path.length()))
	be.PutUint16(attrs[atPathSize:], uint16(len(u.path)))
	return attrs
}
