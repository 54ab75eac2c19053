package config

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"

	"ebb/internal/config/pemfile"
)

// tlsConfigs is what the TLS settings and their files gave when they were last read. It never changes.
type tlsConfigs struct{ server, client *tls.Config }

// ServerTLS returns the configuration for a connection to tls-port, or nil if there is no such port. It follows Set,
// and any goroutine may call it.
func (c *Config) ServerTLS() *tls.Config { return c.tls.Load().server }

// ClientTLS returns the configuration for a connection that this server makes, as to its primary, or nil unless
// tls-replication is on. It follows Set, and any goroutine may call it.
func (c *Config) ClientTLS() *tls.Config { return c.tls.Load().client }

// A SettingError is a fault that shows only when several settings are taken together.
type SettingError struct {
	Name  string // the one to look at
	Cause error
}

func (e *SettingError) Error() string { return e.Name + " " + e.Cause.Error() }

func (e *SettingError) Unwrap() error { return e.Cause }

// LoadTLS reads the files that the TLS settings name. If it fails, with a *SettingError, what was read before stays.
func (c *Config) LoadTLS() error {
	loaded, err := c.readTLS()
	if err == nil {
		c.tls.Store(loaded)
	}
	return err
}

// reloadTLS returns the configurations that are to hold once the given settings have changed.
func (c *Config) reloadTLS(changed []*Setting) (*tlsConfigs, error) {
	i := slices.IndexFunc(changed, func(s *Setting) bool { return slices.Contains(tlsSettings, s) })
	if i < 0 {
		return c.tls.Load(), nil
	}
	loaded, err := c.readTLS()
	if err != nil {
		return nil, SetFailed(changed[i].Name, fmt.Errorf("Unable to update TLS configuration: %w", err))
	}
	return loaded, nil
}

func (s *Settings) readTLS() (*tlsConfigs, error) {
	loaded := &tlsConfigs{}
	if s.TLSPort == 0 && !s.TLSReplication {
		return loaded, nil
	}
	common, err := s.tlsAlgorithms()
	if err != nil {
		return nil, err
	}
	authorities, err := s.readAuthorities()
	if err != nil {
		return nil, err
	}
	own, err := s.readKeyPair("tls-", s.TLSServer)
	if err != nil {
		return nil, err
	}
	if s.TLSPort != 0 {
		loaded.server, err = s.serverTLS(common.Clone(), own, authorities)
	}
	if s.TLSReplication && err == nil {
		loaded.client, err = s.clientTLS(common.Clone(), own, authorities)
	}
	return loaded, err
}

// readAuthorities returns nil if the settings name none.
func (s *Settings) readAuthorities() (*x509.CertPool, error) {
	if s.TLSCACertFile == "" && s.TLSCACertDir == "" {
		return nil, nil
	}
	pool := x509.NewCertPool()
	if s.TLSCACertFile != "" {
		if err := pemfile.AddCertificates(pool, s.Path(s.TLSCACertFile)); err != nil {
			return nil, &SettingError{"tls-ca-cert-file", err}
		}
	}
	if s.TLSCACertDir != "" {
		if err := pemfile.AddDirectory(pool, s.Path(s.TLSCACertDir)); err != nil {
			return nil, &SettingError{"tls-ca-cert-dir", err}
		}
	}
	return pool, nil
}

// readKeyPair returns nil if the settings that begin with prefix name no certificate.
func (s *Settings) readKeyPair(prefix string, files TLSKeyPair) (*tls.Certificate, error) {
	if files.CertFile == "" {
		return nil, nil
	}
	if files.KeyFile == "" {
		return nil, &SettingError{prefix + "cert-file", fmt.Errorf("needs %skey-file", prefix)}
	}
	pair, err := pemfile.KeyPair(s.Path(files.CertFile), s.Path(files.KeyFile), files.KeyPassword)
	if err != nil {
		return nil, &SettingError{prefix + "cert-file", err}
	}
	return pair, nil
}

func (s *Settings) serverTLS(c *tls.Config, own *tls.Certificate, authorities *x509.CertPool) (*tls.Config, error) {
	if own == nil {
		return nil, &SettingError{"tls-port", errors.New("needs tls-cert-file and tls-key-file")}
	}
	switch s.TLSAuthClients {
	case "yes":
		c.ClientAuth = tls.RequireAndVerifyClientCert
	case "optional":
		c.ClientAuth = tls.VerifyClientCertIfGiven
	}
	// Without a pool, crypto/tls would admit the holder of any public certificate.
	if c.ClientAuth != tls.NoClientCert && authorities == nil {
		const cause = `needs tls-ca-cert-file or tls-ca-cert-dir to check clients, or else "tls-auth-clients no"`
		return nil, &SettingError{"tls-port", errors.New(cause)}
	}
	c.Certificates, c.ClientCAs = []tls.Certificate{*own}, authorities
	c.SessionTicketsDisabled = !s.TLSSessionCaching
	c.DynamicRecordSizingDisabled = true // small first records help a browser, and only cost a cache time
	return c, nil
}

func (s *Settings) clientTLS(c *tls.Config, own *tls.Certificate, authorities *x509.CertPool) (*tls.Config, error) {
	shown, err := s.readKeyPair("tls-client-", s.TLSClient)
	if err != nil {
		return nil, err
	}
	if shown == nil {
		shown = own
	}
	if shown != nil {
		c.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return shown, nil }
	}
	// With the system's authorities the usual check stays, which includes the host's name.
	if authorities != nil {
		c.InsecureSkipVerify = true // VerifyConnection takes its place
		c.VerifyConnection = func(state tls.ConnectionState) error {
			return verifyChain(state.PeerCertificates, authorities)
		}
	}
	return c, nil
}

// verifyChain checks who signed a server's certificate, but not the name in it. Redis does the same, because
// Sentinel and replicas know a primary by its IP address.
func verifyChain(chain []*x509.Certificate, authorities *x509.CertPool) error {
	options := x509.VerifyOptions{Roots: authorities, Intermediates: x509.NewCertPool()}
	for _, intermediate := range chain[1:] {
		options.Intermediates.AddCert(intermediate)
	}
	_, err := chain[0].Verify(options)
	return err
}

// tlsAlgorithms returns a configuration that holds the versions and the ciphers.
func (s *Settings) tlsAlgorithms() (*tls.Config, error) {
	var versions []uint16
	for name := range strings.FieldsSeq(s.TLSProtocols) {
		switch strings.ToLower(name) {
		case "tlsv1.2":
			versions = append(versions, tls.VersionTLS12)
		case "tlsv1.3":
			versions = append(versions, tls.VersionTLS13)
		default:
			return nil, &SettingError{"tls-protocols", fmt.Errorf("may name TLSv1.2 and TLSv1.3, but not %.20q", name)}
		}
	}
	if len(versions) == 0 {
		versions = []uint16{tls.VersionTLS12, tls.VersionTLS13}
	}
	c := &tls.Config{
		MinVersion: slices.Min(versions), MaxVersion: slices.Max(versions), CipherSuites: chooseCiphers(s.TLSCiphers),
	}
	if c.MinVersion == tls.VersionTLS12 && len(c.CipherSuites) == 0 {
		return nil, &SettingError{"tls-ciphers", errors.New("leaves none of ebb's: ECDHE with AES-GCM or ChaCha20")}
	}
	if missing := missingTLS13Cipher(s.TLSCipherSuites); c.MaxVersion == tls.VersionTLS13 && missing != "" {
		return nil, &SettingError{"tls-ciphersuites", fmt.Errorf("lacks %s, which ebb cannot turn off", missing)}
	}
	return c, nil
}
