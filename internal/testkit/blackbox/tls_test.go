package blackbox

import (
	"crypto/tls"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
	"ebb/internal/testkit/testcert"
)

// A tlsServer is ebb with a TLS port beside its plain one.
type tlsServer struct {
	*servertest.Server
	t       *testing.T
	certs   *testcert.Set
	tlsPort string
}

func tlsCertificates(t *testing.T, name string) *testcert.Set {
	t.Helper()
	certs, err := testcert.Write(t.TempDir(), name)
	if err != nil {
		t.Fatal(err)
	}
	certs.Client.ServerName = "localhost"
	return certs
}

func tlsStart(t *testing.T, flags ...string) *tlsServer {
	t.Helper()
	s := &tlsServer{t: t, certs: tlsCertificates(t, "first"), tlsPort: strconv.Itoa(servertest.FreePort(t))}
	s.Server = servertest.Start(t, slices.Concat([]string{"--tls-port", s.tlsPort}, s.certs.ServerFlags(), flags)...)
	return s
}

// raw connects to the TLS port and sends nothing.
func (s *tlsServer) raw() *servertest.Client { return servertest.Dial(s.t, "127.0.0.1:"+s.tlsPort) }

// secure returns a client that does its handshake when it is first used.
func (s *tlsServer) secure(config *tls.Config) *servertest.Client {
	c := s.raw()
	c.Conn.Socket = tls.Client(c.Conn.Socket, config)
	return c
}

func (s *tlsServer) admits(config *tls.Config) bool {
	_, err := s.secure(config).Conn.Do("PING")
	return err == nil
}

func tlsVersion(config *tls.Config, version uint16) *tls.Config {
	config = config.Clone()
	config.MinVersion, config.MaxVersion = version, version
	return config
}

func TestTLSCarriesRequestsAndRepliesOfEverySize(t *testing.T) {
	t.Parallel()
	s := tlsStart(t)
	for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
		c := s.secure(tlsVersion(s.certs.Client, version))
		for _, size := range []int{0, 1, 16<<10 - 30, 16 << 10, 64<<10 - 30, 64 << 10, 240 << 10, 1 << 20, 9 << 20} {
			value := strings.Repeat("0123456789a", size/11+1)[:size]
			c.Want("OK", "SET", "a", value)
			c.Want(value, "GET", "a")
		}
		c.Must("DEL", "n")
		c.Fill(30_000, func(int) []any { return []any{"INCR", "n"} })
		c.Want("30000", "GET", "n")
	}
}

func TestTLSClientThatReadsLateGetsEverythingInOrder(t *testing.T) {
	t.Parallel()
	s := tlsStart(t)
	c, value := s.secure(s.certs.Client), strings.Repeat("v", 100_000)
	c.Must("SET", "a", value)
	const gets = 300
	c.SendRaw(strings.Repeat("GET a\r\nINCR n\r\n", gets))
	c.CloseWrite()
	stalled := func(list servertest.Reply) bool { return strings.Contains(list.Text, "events=rw") }
	s.Client().Eventually(stalled, "CLIENT", "LIST")
	for i := range gets {
		c.WantNext(value)
		c.WantNext(i + 1)
	}
	if rest, err := io.ReadAll(c.Conn); err != nil || len(rest) > 0 {
		t.Errorf("want an orderly end, got %q, %v", rest, err)
	}
}

// A tlsReshaper changes how a client's bytes are cut into writes.
type tlsReshaper struct {
	net.Conn
	write func(p []byte) error
}

func (r tlsReshaper) Write(p []byte) (int, error) { return len(p), r.write(p) }

func TestTLSRecordsMayBeCutAnywhere(t *testing.T) {
	t.Parallel()
	s := tlsStart(t)
	c := s.raw()
	socket, bystander := c.Conn.Socket, s.Client()
	c.Conn.Socket = tls.Client(tlsReshaper{socket, func(p []byte) error {
		for piece := range slices.Chunk(p, 1+len(p)/40) {
			if _, err := socket.Write(piece); err != nil {
				return err
			}
			_, _ = bystander.Conn.Do("PING") // so that the piece is read by itself
		}
		return nil
	}}, s.certs.Client)
	c.Want("OK", "SET", "a", "1")
	c.Want("1", "GET", "a")
}

func TestTLSRequestMayArriveWithTheEndOfTheHandshake(t *testing.T) {
	t.Parallel()
	s := tlsStart(t)
	c := s.raw()
	socket, writes, held := c.Conn.Socket, 0, []byte(nil)
	c.Conn.Socket = tls.Client(tlsReshaper{socket, func(p []byte) (err error) {
		writes++
		held = append(held, p...)
		if writes != 2 {
			_, err = socket.Write(held)
			held = nil
		}
		return err
	}}, tlsVersion(s.certs.Client, tls.VersionTLS13))
	c.Want("PONG", "PING")
}

func TestTLSDeliversMessagesAndWakesBlockedClients(t *testing.T) {
	t.Parallel()
	s := tlsStart(t)
	c, subscriber := s.Client(), s.secure(s.certs.Client)
	blocked, gone := s.secure(s.certs.Client), s.secure(s.certs.Client)
	subscriber.Must("SUBSCRIBE", "news")
	gone.Send("BLPOP", "jobs", 0)
	blocked.Send("BLPOP", "jobs", 0)
	c.EventuallyInfo("blocked_clients", 2)
	gone.CloseWrite()
	c.EventuallyInfo("blocked_clients", 1)
	c.Want(1, "PUBLISH", "news", "a")
	c.Want(1, "RPUSH", "jobs", "a")
	subscriber.WantNext([]string{"message", "news", "a"})
	blocked.WantNext([]string{"jobs", "a"})
	blocked.Want("OK", "QUIT")
	blocked.WantClosed()
}

func TestTLSChecksClientsAsTheSettingsSay(t *testing.T) {
	t.Parallel()
	s := tlsStart(t)
	c, anonymous, stranger := s.Client(), s.certs.Client.Clone(), s.certs.Client.Clone()
	anonymous.Certificates = nil
	strange := tlsCertificates(t, "stranger").Client.Certificates[0]
	stranger.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &strange, nil }
	for mode, want := range map[string][3]bool{
		"yes": {true, false, false}, "optional": {true, true, false}, "no": {true, true, true},
	} {
		c.Must("CONFIG", "SET", "tls-auth-clients", mode)
		if got := [3]bool{s.admits(s.certs.Client), s.admits(anonymous), s.admits(stranger)}; got != want {
			t.Errorf("tls-auth-clients %s admits a known, an anonymous and a strange client: %v", mode, got)
		}
	}
	c.Must("CONFIG", "SET", "tls-protocols", "TLSv1.3")
	for _, version := range []uint16{tls.VersionTLS11, tls.VersionTLS12, tls.VersionTLS13} {
		if got := s.admits(tlsVersion(s.certs.Client, version)); got != (version == tls.VersionTLS13) {
			t.Errorf("%s is admitted: %v", tls.VersionName(version), got)
		}
	}
}

func TestTLSCertificatesAreReplacedWithoutDroppingAnyone(t *testing.T) {
	t.Parallel()
	s, next := tlsStart(t), tlsCertificates(t, "second")
	c := s.secure(s.certs.Client)
	c.WantError("Unable to update TLS", "CONFIG", "SET", "tls-cert-file", next.CertFile)
	c.WantError("Unable to update TLS", "CONFIG", "SET", "tls-ca-cert-file", next.KeyFile)
	c.Want([]string{"tls-cert-file", s.certs.CertFile}, "CONFIG", "GET", "tls-cert-file")
	s.secure(s.certs.Client).Want("PONG", "PING")

	c.Want("OK", "CONFIG", "SET",
		"tls-cert-file", next.CertFile, "tls-key-file", next.KeyFile, "tls-ca-cert-file", next.CAFile)
	s.secure(next.Client).Want("PONG", "PING")
	c.Want("PONG", "PING")
	if s.admits(s.certs.Client) {
		t.Error("the old certificates still work")
	}
}

func TestTLSFaultyClientCostsOnlyItself(t *testing.T) {
	t.Parallel()
	s := tlsStart(t, "--loglevel", "verbose")
	c := s.secure(s.certs.Client)
	c.Want("PONG", "PING")

	plain := s.raw()
	plain.Send("SET", "a", 1)
	plain.Drain()
	s.WantLog("a TLS handshake has failed")

	corrupt := s.secure(s.certs.Client)
	corrupt.Want("PONG", "PING")
	if _, err := corrupt.Conn.Socket.(*tls.Conn).NetConn().Write([]byte("SET a 1\r\n")); err != nil {
		t.Fatal(err)
	}
	corrupt.Drain()
	s.WantLog("its TLS session has failed")

	const moreThanMayShakeHands = 1100
	for range moreThanMayShakeHands {
		s.raw().SendRaw("\x16\x03\x01")
	}
	s.secure(s.certs.Client).Want(0, "DBSIZE")
	c.Want("PONG", "PING")
	s.Stop()
}

func TestTLSBuffersCountAsClientMemory(t *testing.T) {
	t.Parallel()
	s := tlsStart(t)
	memory := func(c *servertest.Client) int {
		c.Must("ECHO", strings.Repeat("x", 100_000))
		c.Must("PING")
		_, rest, _ := strings.Cut(c.Must("CLIENT", "INFO").Text, "tot-mem=")
		bytes, _ := strconv.Atoi(strings.Fields(rest)[0])
		return bytes
	}
	if plain, secure := memory(s.Client()), memory(s.secure(s.certs.Client)); secure < plain+16<<10 {
		t.Errorf("a TLS client takes %d bytes, and a plain one %d", secure, plain)
	}
}

func TestTLSPortThatIsTakenIsNamed(t *testing.T) {
	t.Parallel()
	s := tlsStart(t)
	log := servertest.StartFails(t, append(s.certs.ServerFlags(), "--tls-port", s.tlsPort)...)
	startupWantParts(t, log, `"tls-port"`, "already in use")
}
