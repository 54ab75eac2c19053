package daemon

import (
	"bufio"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"ebb/internal/config"
)

const healthTimeout = 5 * time.Second

// CheckHealth returns an error unless the server that has these settings answers PING. A refusal for lack of a
// password counts as an answer. Of a server that speaks only TLS, it checks only that the port accepts connections.
func CheckHealth(c *config.Config) error {
	network, address, plain := ownAddress(c)
	conn, err := net.DialTimeout(network, address, healthTimeout)
	if err != nil {
		return err
	}
	defer conn.Close()
	if !plain {
		return nil
	}
	if err := conn.SetDeadline(time.Now().Add(healthTimeout)); err != nil {
		return err
	}
	if _, err := conn.Write([]byte("PING\r\n")); err != nil {
		return err
	}
	reply, err := bufio.NewReader(conn).ReadSlice('\n')
	if err != nil {
		return fmt.Errorf("no answer to PING: %w", err)
	}
	for _, healthy := range []string{"+PONG", "-NOAUTH", "-NOPERM", "-ERR unknown command"} {
		if strings.HasPrefix(string(reply), healthy) {
			return nil
		}
	}
	return fmt.Errorf("the answer to PING is %.200q", strings.TrimSpace(string(reply)))
}

func ownAddress(c *config.Config) (network, address string, plain bool) {
	if c.UnixSocket != "" {
		return "unix", c.Path(c.UnixSocket), true
	}
	host := strings.TrimPrefix(c.Bind[0], "-")
	switch host {
	case "*", "0.0.0.0":
		host = "127.0.0.1"
	case "::*", "::":
		host = "::1"
	}
	port := strconv.Itoa(c.Port)
	if c.Port == 0 {
		port = strconv.Itoa(c.TLSPort)
	}
	return "tcp", net.JoinHostPort(host, port), c.Port != 0
}
