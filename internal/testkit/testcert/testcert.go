// Package testcert makes certificates for tests and benchmarks.
package testcert

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"net"
	"os"
	"path/filepath"
	"time"
)

// A Set is an authority and one certificate that it has signed, which serves a loopback server and a client alike.
type Set struct {
	CAFile, CertFile, KeyFile string
	// Client trusts the authority and shows the certificate.
	Client *tls.Config
}

// Write makes a Set, with files in dir whose names begin with name. That is also the certificate's common name.
func Write(dir, name string) (*Set, error) {
	authority, err := issue(&x509.Certificate{
		Subject: pkix.Name{CommonName: name + " authority"},
		IsCA:    true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}, nil)
	if err != nil {
		return nil, err
	}
	own, err := issue(&x509.Certificate{
		Subject:  pkix.Name{CommonName: name},
		DNSNames: []string{"localhost"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}, authority)
	if err != nil {
		return nil, err
	}
	base := filepath.Join(dir, name)
	set := &Set{
		CAFile: base + "-ca.crt", CertFile: base + ".crt", KeyFile: base + ".key",
		Client: &tls.Config{RootCAs: x509.NewCertPool(), Certificates: []tls.Certificate{*own}},
	}
	set.Client.RootCAs.AddCert(authority.Leaf)
	key, err := x509.MarshalPKCS8PrivateKey(own.PrivateKey)
	return set, errors.Join(err,
		writePEM(set.CAFile, "CERTIFICATE", authority.Leaf.Raw),
		writePEM(set.CertFile, "CERTIFICATE", own.Leaf.Raw),
		writePEM(set.KeyFile, "PRIVATE KEY", key))
}

// ServerFlags returns the flags that give ebb or redis-server the files.
func (s *Set) ServerFlags() []string {
	return []string{"--tls-cert-file", s.CertFile, "--tls-key-file", s.KeyFile, "--tls-ca-cert-file", s.CAFile}
}

// ToolFlags returns the flags that have redis-cli or redis-benchmark use TLS with the files.
func (s *Set) ToolFlags() []string {
	return []string{"--tls", "--cert", s.CertFile, "--key", s.KeyFile, "--cacert", s.CAFile}
}

// issue makes a key and its certificate, which is self-signed if signer is nil.
func issue(template *x509.Certificate, signer *tls.Certificate) (*tls.Certificate, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	if signer == nil {
		signer = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	der, err := x509.CreateCertificate(rand.Reader, template, signer.Leaf, key.Public(), signer.PrivateKey)
	if err != nil {
		return nil, err
	}
	leaf, err := x509.ParseCertificate(der)
	return &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key, Leaf: leaf}, err
}

func writePEM(path, kind string, der []byte) error {
	return os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600)
}
