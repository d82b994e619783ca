package export

import (
	"github.com/irscp/irscp/irscp/internal/bitset"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
)

// The path identifiers of a PE's route and of its backup path (RFC 7911).
const (
	primaryPathID = 1
	backupPathID  = 2
)

// SentBackupPath returns the egress of the backup path that a PE holds, or decision.NoLink.
func (m *Member) SentBackupPath(id rib.PrefixID) decision.Link {
	if m.backupPaths == nil {
		return decision.NoLink
	}
	link, _, _, _ := m.backupPaths.Sent(id)
	return link
}

// addBackupPaths gives a PE's session a second member, with a topic to itself, for its backup paths.
func (m *Member) addBackupPaths() {
	m.backupPaths = new(topic).join(m.exporter, m.forBackupPaths(), m.outbox)
	m.backupPaths.primary = m
	m.topic.backupPaths.members = append(m.topic.backupPaths.members, m.backupPaths)
}

func (n *Neighbor) forBackupPaths() Neighbor {
	second := *n
	second.BackupPath = true
	second.Format.Families &= second.Format.AddPathOut
	return second
}

// follow keeps a backup path from ever being a PE's only path, which it would use. It must
// precede the primary's batch: backup paths go after their routes come, and before they go.
func (m *Member) follow(words []bitset.Word, announced []uint64) {
	for i, word := range words {
		m.backlog.AddWord(bitset.Word{Index: word.Index, Bits: announced[i] &^ m.primary.advertised.Bits(word.Index)})
		m.withdraw(bitset.Word{Index: word.Index, Bits: word.Bits &^ announced[i]})
	}
	if withdrawals := m.withdrawals(); len(withdrawals) > 0 {
		m.outbox.put(Parcel{For: m, own: withdrawals})
	}
	m.signal()
}

func (m *Member) pathID() uint32 {
	if m.BackupPath {
		return backupPathID
	}
	return primaryPathID
}
