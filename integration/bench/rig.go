package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"

	"github.com/irscp/irscp/internal/freeport"
)

const (
	// startPatience bounds the wait for a daemon to accept a session.
	startPatience = time.Minute
	progressEvery = 10 * time.Second
)

// rig is one daemon and the routers around it. Its context ends at the first failure of any of them.
type rig struct {
	Options
	site
	table *table
	box   *sandbox

	ctx   context.Context
	fail  context.CancelCauseFunc
	tasks sync.WaitGroup

	pid    int
	output lastWords
	// kill ends the daemon, and waits for that.
	kill      func()
	receivers []*receiver
	senders   []*peer
	// listeners follow what the feeds are sent, which must be no route.
	listeners []*receiver
	// readBuffer, unless zero, is how much the sessions that are opened from now on read at once.
	readBuffer int
}

// withRig runs a job in a new sandbox, and then removes all that it started.
func (o Options) withRig(ctx context.Context, d Daemon, t *table, n network, job func(*rig) error) (err error) {
	r := &rig{Options: o, site: site{network: n}, table: t}
	if r.box, err = newSandbox(d != IRSCP && d != Floor); err != nil {
		return err
	}
	defer r.box.close()
	if r.dir, err = os.MkdirTemp("", "irscp-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(r.dir)
	r.ctx, r.fail = context.WithCancelCause(ctx)
	if err = r.box.do(r.holdPorts); err == nil {
		err = job(r)
	}
	err = cmp.Or(context.Cause(r.ctx), err)
	r.fail(nil)
	r.tasks.Wait()
	if said := strings.TrimSpace(string(r.output)); err != nil && said != "" {
		return fmt.Errorf("%w; the daemon's last output was %q", err, said)
	}
	return err
}

// holdPorts keeps the daemon's ports until the rig's work is over.
func (r *rig) holdPorts() error {
	for _, number := range []*uint16{&r.port, &r.apiPort, &r.bmpPort} {
		port, err := freeport.Hold(serverAddress)
		if err != nil {
			return err
		}
		context.AfterFunc(r.ctx, port.Release)
		*number = port.Port()
	}
	return nil
}

// spawn runs a task, whose failure is the rig's.
func (r *rig) spawn(name string, task func() error) {
	r.tasks.Go(func() {
		if err := task(); err != nil && !errors.Is(err, net.ErrClosed) {
			r.fail(fmt.Errorf("%s: %w", name, err))
		}
	})
}

// lastWords keeps the end of a daemon's output.
type lastWords []byte

func (w *lastWords) Write(p []byte) (int, error) {
	*w = append(*w, p...)
	*w = (*w)[max(0, len(*w)-600):]
	return len(p), nil
}

func (r *rig) start(d Daemon) error {
	if d != IRSCP {
		_, nextHops, _ := r.family()
		if err := r.box.host(nextHops); err != nil {
			return err
		}
	}
	recipe := r.recipe(d)
	config, args := recipe.configure(r.site)
	ctx, cancel := context.WithCancel(r.ctx)
	command, ended := exec.CommandContext(ctx, recipe.program, args...), make(chan struct{})
	command.Stdout, command.Stderr, command.SysProcAttr = &r.output, &r.output, r.box.attributes()
	r.kill = func() { cancel(); <-ended }
	err := r.box.do(func() error {
		// The folder is made again in case the sandbox has covered it.
		if err := errors.Join(os.MkdirAll(r.dir, 0o700), os.WriteFile(r.file(configFile), []byte(config), 0o600)); err != nil {
			return err
		}
		return command.Start()
	})
	if err != nil {
		return err
	}
	r.pid = command.Process.Pid
	r.spawn(recipe.title, func() error {
		defer close(ended)
		if _ = command.Wait(); ctx.Err() == nil {
			return fmt.Errorf("it ended: %v", command.ProcessState)
		}
		return nil
	})
	return nil
}

func (r *rig) dial(from netip.Addr, port uint16) (net.Conn, error) {
	return r.dialTo(from, netip.AddrPortFrom(serverAddress, port))
}

func (r *rig) dialTo(from netip.Addr, to netip.AddrPort) (conn net.Conn, err error) {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: from.AsSlice()}, Timeout: startPatience}
	err = r.box.do(func() error {
		conn, err = dialer.DialContext(r.ctx, "tcp", to.String())
		return err
	})
	if err == nil {
		context.AfterFunc(r.ctx, func() { conn.Close() })
	}
	return conn, err
}

// retry repeats what may fail while a daemon starts.
func (r *rig) retry(attempt func() error) error {
	for deadline := time.Now().Add(startPatience); ; {
		if err := attempt(); err == nil || time.Now().After(deadline) {
			return err
		}
		if err := r.sleep(20 * time.Millisecond); err != nil {
			return err
		}
	}
}

func (r *rig) sleep(d time.Duration) error {
	select {
	case <-time.After(d):
	case <-r.ctx.Done():
	}
	return context.Cause(r.ctx)
}

// until polls a condition, within the limit. The condition says what is still missing, or "".
func (r *rig) until(every time.Duration, missing func() string) error {
	began, said := time.Now(), time.Now()
	for {
		what := missing()
		if what == "" {
			return context.Cause(r.ctx)
		}
		if time.Since(began) > r.limit() {
			return fmt.Errorf("the limit of %v is over, and %s", r.limit(), what)
		}
		if time.Since(said) > progressEvery {
			said = time.Now()
			r.say("  after %v, %s", time.Since(began).Round(time.Second), what)
		}
		if err := r.sleep(every); err != nil {
			return err
		}
	}
}

// await waits until all receivers hold what they should, and returns when the last came to.
func (r *rig) await() (last time.Time, err error) {
	err = r.until(5*time.Millisecond, func() string {
		for _, receiver := range r.receivers {
			wrong, changed := receiver.state()
			if wrong > 0 {
				return fmt.Sprintf("%s has %d routes wrong or missing", receiver.name, wrong)
			}
			if changed.After(last) {
				last = changed
			}
		}
		return ""
	})
	return last, err
}

// confirm catches a daemon that was only passing through the right routes.
func (r *rig) confirm() error {
	if err := r.sleep(200 * time.Millisecond); err != nil {
		return err
	}
	for _, receiver := range r.receivers {
		if wrong, _ := receiver.state(); wrong > 0 {
			return fmt.Errorf("%s held the right routes, and then lost %d of them", receiver.name, wrong)
		}
	}
	return nil
}
