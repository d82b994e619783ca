package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"runtime"

	"github.com/irscp/irscp/internal/freeport"
	"github.com/irscp/irscp/ranking"
)

// Storage says where a measurement's rankings are kept.
type Storage struct {
	// Etcd is false for the embedded store, which serves one server.
	Etcd    bool `json:"etcd"`
	Servers int  `json:"servers"`
}

func (s Storage) String() string {
	switch {
	case !s.Etcd:
		return "embedded"
	case s.Servers == 1:
		return "etcd, 1 server"
	}
	return fmt.Sprintf("etcd, %d servers", s.Servers)
}

// fleet is real servers in one mesh. The first serves all the routers.
type fleet struct {
	*rig
	members []member
	// etcd answers for its metrics only. It is nil with the embedded store.
	etcd *server
}

type member struct {
	*server
	process processes
}

// withFleet runs a job once all servers answer and hear each other.
func (o Options) withFleet(ctx context.Context, storage Storage, w Workload, job func(*fleet) error) error {
	return o.withRig(ctx, IRSCP, generateTied(w, nil), w.network(), func(r *rig) error {
		f, site := &fleet{rig: r}, r.site // the rig would play the servers of its own site
		for i := range storage.Servers - 1 {
			site.servers = append(site.servers, router{name: fmt.Sprint("s", 1+i), address: loopback(5, i)})
		}
		config, _ := o.configureIRSCP(site)
		if storage.Etcd {
			if err := f.startEtcd(); err != nil {
				return err
			}
			config += fmt.Sprintf("store: {etcd: [%q]}\n", f.etcd.url)
		}
		if err := os.WriteFile(r.file(configFile), []byte(config), 0o600); err != nil {
			return err
		}
		for _, self := range append([]router{{name: ownServer, address: serverAddress}}, site.servers...) {
			if err := f.startServer(self); err != nil {
				return err
			}
		}
		if err := f.awaitMesh(); err != nil {
			return err
		}
		return job(f)
	})
}

// startEtcd starts one member with etcd's default settings.
func (f *fleet) startEtcd() error {
	program, err := exec.LookPath("etcd")
	if err != nil {
		return errors.New(`this measurement needs etcd: run "apt-get install etcd-server"`)
	}
	var ports [2]netip.AddrPort
	for i := range ports {
		err := f.box.do(func() error {
			port, err := freeport.Hold(serverAddress)
			if err == nil {
				ports[i] = port.AddrPort
				context.AfterFunc(f.ctx, port.Release)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	clients, peers := "http://"+ports[0].String(), "http://"+ports[1].String()
	command := exec.CommandContext(f.ctx, program, "--data-dir", f.file("etcd"),
		"--listen-client-urls", clients, "--advertise-client-urls", clients,
		"--listen-peer-urls", peers, "--initial-advertise-peer-urls", peers, "--initial-cluster", "default="+peers)
	command.Env = []string{"ETCD_UNSUPPORTED_ARCH=" + runtime.GOARCH} // and none of the user's settings
	if err := f.launch("etcd", command); err != nil {
		return err
	}
	if f.etcd, err = f.serverAt(ports[0]); err != nil {
		return err
	}
	return f.retry(func() error {
		metrics, err := f.etcd.metrics()
		if metrics["etcd_server_has_leader"] != 1 {
			return cmp.Or(err, errors.New("etcd has no leader"))
		}
		return nil
	})
}

func (f *fleet) startServer(self router) error {
	args := []string{"serve", "-c", f.file(configFile), "--server", self.name, "--state", f.file(self.name)}
	if f.NoJournal {
		args = append(args, "--no-journal")
	}
	command := exec.CommandContext(f.ctx, f.Program, append(args, "--log-level", "warn")...)
	if err := f.launch(self.name, command); err != nil {
		return err
	}
	api, err := f.serverAt(netip.AddrPortFrom(self.address, f.apiPort))
	if err != nil {
		return err
	}
	if err := f.retry(func() error { _, err := api.Status(f.ctx); return err }); err != nil {
		return err
	}
	process, err := processesOf(command.Process.Pid)
	f.members = append(f.members, member{api, process})
	return err
}

// launch starts a program in the sandbox. It must last as long as the rig.
func (f *fleet) launch(name string, command *exec.Cmd) error {
	said := new(lastWords)
	command.Stdout, command.Stderr, command.SysProcAttr = said, said, f.box.attributes()
	if err := f.box.do(command.Start); err != nil {
		return err
	}
	f.spawn(name, func() error {
		if _ = command.Wait(); f.ctx.Err() == nil {
			return fmt.Errorf("it ended: %v; its last output was %q", command.ProcessState, *said)
		}
		return nil
	})
	return nil
}

func (f *fleet) awaitMesh() error {
	for _, m := range f.members {
		err := m.awaitMetrics(func(metrics map[string]float64) string {
			up, others := int(metrics["irscp_mesh_member_up"]), len(f.members)-1
			if up < others {
				return fmt.Sprintf("a server hears %d of the %d others", up, others)
			}
			return ""
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// load has every feed announce every prefix, and is then awaitRules.
func (f *fleet) load(ruleOf func(prefix int) rule) error {
	if err := f.connect(); err != nil {
		return err
	}
	f.sendTables()
	return f.awaitRules(ruleOf)
}

// awaitRules waits until each PE holds, for each prefix, the first egress of its order.
func (f *fleet) awaitRules(ruleOf func(prefix int) rule) error {
	best := make([]feed, f.table.Prefixes)
	for pe := range f.pes {
		for prefix := range best {
			best[prefix] = ruleOf(prefix)[pe][0]
		}
		f.expectAt(pe, f.table.withMarkers(answer{best: best}, true))
	}
	_, err := f.await()
	return err
}

// awaitRevision waits until every server decides by a revision.
func (f *fleet) awaitRevision(revision ranking.Revision) error {
	for _, m := range f.members {
		err := m.awaitMetrics(func(metrics map[string]float64) string {
			if ranking.Revision(metrics["irscp_ranking_revision"]) < revision {
				return fmt.Sprintf("%s lacks revision %d", m.url, revision)
			}
			return ""
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// last is the server that only follows the store, if there are several.
func (f *fleet) last() member { return f.members[len(f.members)-1] }
