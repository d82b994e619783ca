package peers

import (
	"cmp"
	"fmt"
	"net/netip"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/session"
	"github.com/irscp/irscp/irscp/views"
)

// settings is a neighbour as a network file describes it.
type settings struct {
	identity
	view    views.Neighbor
	session *session.Config // nil for a CE that peers with its PE
}

// settingsOf lists a layout's neighbours. It reads their keys, and fails if a session can't be protected as asked.
func (p *Peers) settingsOf(l *layout.Layout) ([]settings, error) {
	var all []settings
	var err error
	add := func(s settings, transport configs.Transport) {
		if s.session != nil && err == nil {
			err = protect(s.session, transport)
		}
		all = append(all, s)
	}
	for _, router := range l.Local {
		add(p.routerSettings(l, router))
	}
	for _, speaker := range l.LinkStateOnly() {
		view := views.Neighbor{Name: speaker.Name, Kind: views.KindIGP, Address: speaker.Address, ASN: l.Config.ASN}
		s := p.commonSettings(l, view, speaker.Port)
		s.session.Passive, s.session.LinkStateOnly = speaker.Passive, true
		add(s, speaker.Transport)
	}
	for _, server := range l.OtherServers() {
		view := views.Neighbor{Name: server.Name, Kind: views.KindServer, Address: server.Remote, ASN: l.Config.ASN}
		s := p.commonSettings(l, view, server.Port)
		s.server = server.Name
		s.session.HoldTime, s.session.Mesh = l.Config.MeshHoldTime, true
		add(s, l.Config.Mesh)
	}
	return all, err
}

func (p *Peers) commonSettings(l *layout.Layout, view views.Neighbor, port uint16) settings {
	return settings{identity: identity{kind: view.Kind, address: view.Address}, view: view, session: &session.Config{
		Name:         view.Name,
		Local:        l.LocalAddress(view.Address),
		Remote:       netip.AddrPortFrom(view.Address, port),
		LocalAS:      l.Config.ASN,
		RemoteAS:     view.ASN,
		RouterID:     l.Self.RouterID,
		HoldTime:     l.Config.HoldTime,
		ConnectRetry: l.Config.ConnectRetry,
		Logger:       p.log,
	}}
}

func (p *Peers) routerSettings(l *layout.Layout, r *layout.Router) (settings, configs.Transport) {
	view := views.Neighbor{Name: r.Name, Kind: views.KindPE, Address: r.Address, ASN: r.ASN}
	port, passive, transport := r.PE.Port, r.PE.Passive, r.PE.Transport
	holdTime, connectRetry := r.PE.HoldTime, r.PE.ConnectRetry
	if ce := r.CE; ce != nil {
		view.Kind, view.PE, view.Role = views.KindCE, r.PE.Name, views.Role(ce.Role)
		view.Learned = r.Learned()
		port, passive, transport = ce.Port, ce.Passive, ce.Transport
		holdTime, connectRetry = ce.HoldTime, ce.ConnectRetry
	}
	s := p.commonSettings(l, view, port)
	s.key, s.egress, s.mode = r.Key, r.Egress(), r.Mode()
	if r.Learned() {
		s.session = nil
		return s, transport
	}
	config := s.session
	config.Passive = passive
	config.HoldTime = *cmp.Or(holdTime, &config.HoldTime)
	config.ConnectRetry = *cmp.Or(connectRetry, &config.ConnectRetry)
	config.Restart = p.restartOffer(l, r.PE)
	switch {
	case r.IsPE():
		s.keepsOverrides = r.Mode() == configs.Overlay && config.Restart != nil
		config.AddPathReceive = r.Mode().Learns()
		config.AddPathSend = r.PE.BackupPath && !r.Mode().Learns()
		config.LinkState = l.SendsLinkState(r)
	case r.CE.BGPRoles == configs.RolesOn, r.CE.BGPRoles == configs.RolesStrict:
		config.Role = ourRole(r.CE)
		config.StrictRole = r.CE.BGPRoles == configs.RolesStrict
	}
	return s, transport
}

func protect(config *session.Config, transport configs.Transport) error {
	key, err := configs.ReadSecret(transport.PasswordFile, transport.PasswordEnv)
	if err != nil {
		return fmt.Errorf("the TCP-MD5 key of the session with %s: %w", config.Name, err)
	}
	config.Password, config.TTLSecurity, config.Multihop = key, transport.TTLSecurity, transport.Multihop
	if err := session.CheckProtection(config); err != nil {
		return fmt.Errorf("the session with %s: %w", config.Name, err)
	}
	return nil
}

// ourRole is what the network is to a CE (RFC 9234): nothing, if the CE has no role and is no route server.
func ourRole(ce *configs.CE) session.Role {
	if ce.RouteServer {
		return session.RouteServerClient
	}
	return map[configs.Role]session.Role{
		configs.Customer: session.Provider,
		configs.Peer:     session.Peer,
		configs.Provider: session.Customer,
	}[ce.Role]
}

func (p *Peers) restartOffer(l *layout.Layout, pe *configs.PE) *session.RestartOffer {
	if !l.KeepsRoutes(pe) {
		return nil
	}
	restart := l.Config.GracefulRestart
	return &session.RestartOffer{
		Time:          restart.RestartTime,
		LongLived:     restart.LongLived,
		Redundant:     len(pe.Servers) > 1,
		RedundantTime: restart.RedundantRestartTime,
		Restarting:    func() bool { return !p.core.Converged() },
	}
}
