package bench

import (
	"errors"
	"fmt"
	"net"
	"os"
	"runtime"
	"syscall"

	"github.com/vishvananda/netlink"
)

// sandbox is a thread that starts daemons and opens sockets. For root it has
// network and mount namespaces of its own. They have no name, so the kernel
// removes them with their last user.
type sandbox struct {
	isolated bool
	jobs     chan func()
	closed   chan struct{}
}

// newSandbox falls back on the machine's loopback interface, unless isolation is required.
func newSandbox(required bool) (*sandbox, error) {
	s := &sandbox{jobs: make(chan func()), closed: make(chan struct{})}
	go func() {
		runtime.LockOSThread() // Never unlocked, so that no other goroutine runs in the namespaces.
		for {
			select {
			case job := <-s.jobs:
				job()
			case <-s.closed:
				return
			}
		}
	}()
	err := s.do(func() error {
		if err := syscall.Unshare(syscall.CLONE_NEWNET | syscall.CLONE_NEWNS); err == nil {
			s.isolated = true
			return furnish()
		} else if required {
			return fmt.Errorf("can't make a network namespace, which needs root: %w", err)
		}
		return nil
	})
	if err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func furnish() error {
	if err := syscall.Mount("", "/", "", syscall.MS_REC|syscall.MS_PRIVATE, ""); err != nil {
		return fmt.Errorf("making the mounts private: %w", err)
	}
	lo, err := netlink.LinkByName("lo")
	if err != nil {
		return err
	}
	return netlink.LinkSetUp(lo)
}

// do may be called after close, since an HTTP client's dial can outlast its request.
func (s *sandbox) do(job func() error) error {
	done := make(chan error)
	select {
	case s.jobs <- func() { done <- job() }:
		return <-done
	case <-s.closed:
		return errors.New("the measurement is over")
	}
}

func (s *sandbox) close() { close(s.closed) }

// host gives another daemon a route to the feeds' next hops, and empty folders for what it writes outside its own.
func (s *sandbox) host(nextHops string) error {
	return s.do(func() error {
		for _, dir := range []string{"/run", "/var/tmp"} {
			if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, ""); err != nil {
				return fmt.Errorf("covering %s: %w", dir, err)
			}
		}
		if err := os.Mkdir("/run/openbgpd", 0o755); err != nil {
			return err
		}
		_, destination, err := net.ParseCIDR(nextHops)
		if err != nil {
			return err
		}
		const loopbackIndex = 1
		return netlink.RouteAdd(&netlink.Route{LinkIndex: loopbackIndex, Dst: destination, Scope: netlink.SCOPE_LINK})
	})
}

// attributes make a daemon die with the sandbox's thread, and its children with it.
func (s *sandbox) attributes() *syscall.SysProcAttr {
	attributes := &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	if s.isolated {
		attributes.Cloneflags = syscall.CLONE_NEWPID
	}
	return attributes
}
