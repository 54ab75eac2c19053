// Package pemfile reads certificates and private keys from PEM files. An error names the file, and never quotes it.
package pemfile

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
)

// maxFileBytes is several times the size of a bundle of every public authority.
const maxFileBytes = 2 << 20

// read refuses a pipe or a device, which could keep the caller waiting for ever.
func read(path string) ([]byte, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, describe(path, err)
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%q is not a regular file", path)
	case info.Size() > maxFileBytes:
		return nil, fmt.Errorf("%q is longer than the limit of %d MB", path, maxFileBytes>>20)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, describe(path, err)
	}
	return data, nil
}

func describe(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("%q: %w", path, err)
}

// KeyPair reads a certificate chain and its private key. The password is used if the key is encrypted.
func KeyPair(chainPath, keyPath, password string) (*tls.Certificate, error) {
	chain, err := read(chainPath)
	if err != nil {
		return nil, err
	}
	key, err := read(keyPath)
	if err != nil {
		return nil, err
	}
	key, err = decryptKey(key, password)
	if err != nil {
		return nil, describe(keyPath, err)
	}
	pair, err := tls.X509KeyPair(chain, key)
	if err != nil {
		return nil, fmt.Errorf("%q with the key %q: %w", chainPath, keyPath, err)
	}
	return &pair, nil
}

// AddCertificates adds the certificates in a file to a pool.
func AddCertificates(pool *x509.CertPool, path string) error {
	data, err := read(path)
	if err != nil {
		return err
	}
	if !pool.AppendCertsFromPEM(data) {
		return fmt.Errorf("%q holds no PEM certificate", path)
	}
	return nil
}

// hashedName matches the links that "openssl rehash" makes.
var hashedName = regexp.MustCompile(`^[0-9a-f]{8}\.[0-9]+$`)

// AddDirectory adds the certificates in a directory to a pool. As with OpenSSL only files with hashed names count,
// so a certificate that merely lies there is not trusted.
func AddDirectory(pool *x509.CertPool, dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return describe(dir, err)
	}
	found := false
	for _, entry := range entries {
		// A link may outlive its file.
		if hashedName.MatchString(entry.Name()) && AddCertificates(pool, filepath.Join(dir, entry.Name())) == nil {
			found = true
		}
	}
	if !found {
		return fmt.Errorf(`%q holds no certificate under a hashed name (run "openssl rehash" on it)`, dir)
	}
	return nil
}
