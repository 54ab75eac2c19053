package loop

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"syscall"

	"ebb/internal/config"
)

// Listeners are the bound sockets. Binding comes before loading data, so that a taken port is noticed at once.
type Listeners []net.Listener

// A tlsListener's connections begin with a TLS handshake.
type tlsListener struct {
	*net.TCPListener
	config func() *tls.Config // of the moment
}

// Listen binds the addresses that the settings name.
func Listen(cfg *config.Config) (Listeners, error) {
	all, err := listenPort(cfg.Bind, cfg.Port, "port")
	if err != nil {
		return nil, err
	}
	secure, err := listenPort(cfg.Bind, cfg.TLSPort, "tls-port")
	if err != nil {
		all.Close()
		return nil, err
	}
	for _, l := range secure {
		all = append(all, &tlsListener{l.(*net.TCPListener), cfg.ServerTLS})
	}
	if cfg.UnixSocket != "" {
		path := cfg.Path(cfg.UnixSocket)
		l, err := listenUnix(path, cfg.UnixSocketPerm)
		if err != nil {
			all.Close()
			return nil, fmt.Errorf("cannot listen on %s (setting \"unixsocket\"): %w", path, cause(err))
		}
		all = append(all, l)
	}
	if len(all) == 0 {
		return nil, errors.New(`nothing to listen on: set "port" and "bind", or "unixsocket"`)
	}
	return all, nil
}

// listenPort binds a port, unless it is 0, on each host. A host that begins with "-" may be absent.
func listenPort(hosts []string, port int, setting string) (Listeners, error) {
	if port == 0 {
		return nil, nil
	}
	var all Listeners
	for _, host := range hosts {
		host, optional := strings.CutPrefix(host, "-")
		l, err := listenTCP(host, port)
		switch {
		case err == nil:
			all = append(all, l)
		case !optional || errors.Is(err, syscall.EADDRINUSE):
			all.Close()
			address := net.JoinHostPort(host, strconv.Itoa(port))
			return nil, fmt.Errorf(`cannot listen on %s (settings "bind" and %q): %w`, address, setting, cause(err))
		}
	}
	return all, nil
}

// cause strips from a network error what the caller says better.
func cause(err error) error {
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno
	}
	return err
}

func listenTCP(host string, port int) (net.Listener, error) {
	// Each family gets its own socket, so that "*" and "::*" can both be bound.
	network := "tcp4"
	if strings.Contains(host, ":") {
		network = "tcp6"
	}
	// Keep-alive is set for each connection, from the setting of the moment.
	lc := net.ListenConfig{KeepAlive: -1}
	lc.SetMultipathTCP(false)
	address := net.JoinHostPort(strings.TrimSuffix(host, "*"), strconv.Itoa(port))
	return lc.Listen(context.Background(), network, address)
}

// String lists the addresses.
func (all Listeners) String() string {
	addresses := make([]string, len(all))
	for i, l := range all {
		addresses[i] = l.Addr().String()
		if _, secure := l.(*tlsListener); secure {
			addresses[i] = "tls://" + addresses[i]
		}
	}
	return strings.Join(addresses, " ")
}

// Close unbinds them.
func (all Listeners) Close() {
	for _, l := range all {
		l.Close()
	}
}
