package ranking

import "time"

// Outline is what a listing says of a ranking. Stores keep its JSON beside the content.
type Outline struct {
	Priority int           `json:"priority"`
	TTL      time.Duration `json:"ttl_ns,omitempty"`
	Rules    int           `json:"rules"`
	Prefixes int           `json:"prefixes"`
}

// Outline returns the ranking's outline.
func (r *Ranking) Outline() Outline {
	return Outline{Priority: r.Priority, TTL: r.TTL, Rules: r.RuleCount(), Prefixes: r.PrefixCount()}
}

// Version is a Record without its content.
type Version struct {
	Name     string
	Revision Revision
	Updated  time.Time
	Expires  time.Time
	Deleted  bool
	Author   string
	// Outline is zero for a deletion and for a directive.
	Outline Outline
}

// Version returns what a listing says of the record.
func (r Record) Version() Version {
	v := Version{
		Name: r.Name(), Revision: r.Revision, Updated: r.Updated, Expires: r.Expires,
		Deleted: r.Deleted, Author: r.Author,
	}
	if r.Ranking != nil {
		v.Outline = r.Ranking.Outline()
	}
	return v
}
